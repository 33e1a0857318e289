package fm

import (
	"context"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// lanes are the walks that one worker has in flight.
type lanes struct {
	rows    []int64
	letters []uint32 // that they last passed
	walks   []walk
	marks   []mark
	round   int64 // the steps taken together so far
}

// A walk is what a lane works on.
type walk struct {
	task  int64
	due   int64 // measuring: the round in which it began; marking: that in which it reaches its next mark
	value int64 // measuring: the row where it began; marking: the position of its next mark
}

func newLanes(budget *extmem.Budget, n int64) lanes {
	return lanes{rows: alloc[int64](budget, n)[:0], letters: alloc[uint32](budget, n), walks: alloc[walk](budget, n), marks: alloc[mark](budget, min(n, residentLanes))[:0]}
}

func (l *lanes) free(budget *extmem.Budget) {
	extmem.Free(budget, l.rows)
	extmem.Free(budget, l.letters)
	extmem.Free(budget, l.walks)
	extmem.Free(budget, l.marks)
}

func (l *lanes) add(row int64, w walk) {
	l.walks[len(l.rows)] = w
	l.rows = append(l.rows, row)
}

// drop gives lane i to the last walk.
func (l *lanes) drop(i int) {
	last := len(l.rows) - 1
	l.rows[i], l.walks[i] = l.rows[last], l.walks[last]
	l.rows = l.rows[:last]
}

// drive runs so many tasks on all workers' lanes. begin may add a walk, and after each step of
// all walks, inspect drops those that have ended.
func (w *walker) drive(ctx context.Context, tasks int, begin func(l *lanes, task int), inspect func(l *lanes)) error {
	const reportSteps = 1 << 20
	var taken atomic.Int64
	return workers.Run(ctx, min(w.threads, tasks), func(ctx context.Context, worker int) error {
		l := w.teams[worker]
		var steps int64
		for more := true; more || len(l.rows) > 0; {
			if free := int64(cap(l.rows) - len(l.rows)); more && free > int64(cap(l.rows)/32) {
				end := taken.Add(free)
				more = end < int64(tasks)
				for task := end - free; task < min(end, int64(tasks)); task++ {
					begin(&l, int(task))
				}
			}
			w.lfAll(l.letters, l.rows)
			if steps += int64(len(l.rows)); steps >= reportSteps {
				w.meter.Report(w.steps.Add(steps), 2*w.rows)
				steps = 0
			}
			l.round++
			inspect(&l)
			if err := ctx.Err(); err != nil {
				return err
			}
		}
		w.deliver(&l)
		return nil
	})
}

// measure walks from each origin to the next seed. A walk also ends on passing a terminator, and
// where it began. LF is a permutation whatever the symbols are, so it does end.
func (w *walker) measure(ctx context.Context, links []link, origin func(task int) int64) error {
	terminator, seeds := absent, int64(len(w.links))
	if w.kind.Terminated() {
		terminator = 0
	}
	return w.drive(ctx, len(links), func(l *lanes, task int) {
		row := origin(task)
		l.add(row, walk{task: int64(task), due: l.round, value: row})
	}, func(l *lanes) {
		rows := l.rows
		letters, walks := l.letters[:len(rows)], l.walks[:len(rows)]
		for i := len(rows) - 1; i >= 0; i-- {
			row := rows[i]
			seed := row >> (w.seedShift & 63)
			if w.seedRow(seed) != row || seed == seeds {
				if letters[i] != terminator && row != walks[i].value {
					continue
				}
				seed = noSeed
			} else if letters[i] == terminator {
				seed = noSeed
			}
			links[walks[i].task] = link{seed, l.round - walks[i].due}
			l.drop(i)
		}
	})
}

// markSegments walks the segments in hand, each as far as its last mark.
func (w *walker) markSegments(ctx context.Context) error {
	err := w.drive(ctx, len(w.segments), func(l *lanes, task int) {
		s := &w.segments[task]
		if next, ok := s.clip((s.position-1)/w.sample*w.sample, s.position); ok {
			l.add(s.row, walk{task: int64(task), due: l.round + s.position - next, value: next})
		}
	}, func(l *lanes) {
		for i := len(l.rows) - 1; i >= 0; i-- {
			at := &l.walks[i]
			if at.due != l.round {
				continue
			}
			if len(l.marks) == cap(l.marks) {
				w.deliver(l)
			}
			l.marks = append(l.marks, mark{Key: uint64(l.rows[i]), Value: at.value})
			if next, ok := w.segments[at.task].clip(at.value-w.sample, at.value); ok {
				at.due, at.value = at.due+at.value-next, next
			} else {
				l.drop(i)
			}
		}
	})
	w.segments = w.segments[:0]
	return err
}

// clip returns the segment's next mark below a position, given the next multiple of the
// sampling distance; or false if it has none.
func (s *segment) clip(multiple, position int64) (int64, bool) {
	if multiple >= s.last {
		return multiple, true
	}
	return s.last, s.startsCycle && position > s.last
}

func (w *walker) deliver(l *lanes) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.marks.Add(l.marks...)
	l.marks = l.marks[:0]
}
