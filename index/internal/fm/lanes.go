package fm

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/succinct"
	"github.com/bwtforge/bwtforge/workers"
)

// lanes are the walks that one worker has in flight.
type lanes struct {
	rows    []int64
	letters []uint32 // that they last passed
	walks   []walk
	marks   []mark
	rooms   []stretch // what each lane has left of the trail, if one is laid
	round   int64     // the steps taken together so far
}

// A walk is what a lane works on.
type walk struct {
	task  int64
	due   int64 // measuring: the round in which it began; marking: that in which it reaches its next mark
	value int64 // measuring: the row where it began; marking: the position of its next mark
}

func newLanes(budget *extmem.Budget, n int64) lanes {
	return lanes{rows: extmem.MustAlloc[int64](budget, n)[:0], letters: extmem.MustAlloc[uint32](budget, n), walks: extmem.MustAlloc[walk](budget, n), marks: extmem.MustAlloc[mark](budget, min(n, residentLanes))[:0]}
}

func (l *lanes) free(budget *extmem.Budget) {
	extmem.Free(budget, l.rows)
	extmem.Free(budget, l.letters)
	extmem.Free(budget, l.walks)
	extmem.Free(budget, l.marks)
	extmem.Free(budget, l.rooms)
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
	if l.rooms != nil {
		l.rooms[i], l.rooms[last] = l.rooms[last], l.rooms[i]
	}
}

// A course is one call of drive.
type course struct {
	tasks, pitch int64
	taken        atomic.Int64
	begin        func(l *lanes, task int)
	inspect      func(l *lanes)
}

// refill begins tasks on the free lanes, if enough are free, and reports whether any task is left.
func (c *course) refill(l *lanes) (more bool) {
	free := int64(cap(l.rows) - len(l.rows))
	if l.round%c.pitch != 0 || free <= int64(cap(l.rows)/32) {
		return true
	}
	end := c.taken.Add(free)
	for task := end - free; task < min(end, c.tasks); task++ {
		c.begin(l, int(task))
	}
	return end < c.tasks
}

// drive runs so many tasks on all workers' lanes. begin may add a walk, in a round that pitch
// divides, and after each step of all walks, inspect drops those that have ended.
func (w *walker) drive(ctx context.Context, tasks int, pitch int64, begin func(l *lanes, task int), inspect func(l *lanes)) error {
	const reportSteps = 1 << 20
	c := &course{tasks: int64(tasks), pitch: pitch, begin: begin, inspect: inspect}
	if w.sweep != nil {
		return w.driveTogether(ctx, c)
	}
	return workers.Run(ctx, min(w.threads, tasks), func(ctx context.Context, worker int) error {
		l := w.teams[worker]
		var steps int64
		for more := true; more || len(l.rows) > 0; {
			more = more && c.refill(&l)
			w.resident.LFAll(l.letters, l.rows)
			if steps += int64(len(l.rows)); steps >= reportSteps {
				w.meter.Report(w.steps.Add(steps), w.plannedSteps())
				steps = 0
			}
			l.round++
			inspect(&l)
			if err := ctx.Err(); err != nil {
				return err
			}
		}
		w.deliver(l.marks)
		return nil
	})
}

// driveTogether is drive for a transform in the file. All lanes step at once, so that a step reads
// the file once, however many workers there are.
func (w *walker) driveTogether(ctx context.Context, c *course) error {
	const share = 4 << 10 // walks that are worth a worker
	teams, batches := slices.Clone(w.teams), make([]succinct.Batch, len(w.teams))
	for walks := c.tasks; walks > 0 || c.taken.Load() < c.tasks; {
		err := workers.For(ctx, int(min(int64(w.threads), walks/share+1)), len(teams), func(_, i int) error {
			l := teams[i] // a copy, since neighbours would share cache lines
			c.inspect(&l)
			c.refill(&l)
			l.round++
			teams[i], batches[i] = l, succinct.Batch{Letters: l.letters, Positions: l.rows}
			return nil
		})
		if err == nil {
			err = w.sweep.LFAll(ctx, batches)
		}
		if err != nil {
			return err
		}
		walks = 0
		for _, batch := range batches {
			walks += int64(len(batch.Positions))
		}
		w.meter.Report(w.steps.Add(walks), w.plannedSteps())
	}
	for _, l := range teams {
		w.deliver(l.marks)
	}
	return nil
}

func (w *walker) measureSeeds(ctx context.Context) error {
	return w.measure(ctx, w.links, w.trail, func(seed int) int64 { return w.seedRow(int64(seed)) })
}

// measure walks from each origin to the next seed. A walk also ends on passing a terminator, and
// where it began. LF is a permutation whatever the symbols are, so it does end. The walks extend
// t, unless it is the zero trail.
func (w *walker) measure(ctx context.Context, links []link, t trail, origin func(task int) int64) error {
	terminator, seeds := absent, int64(len(w.links))
	if w.kind.Terminated() {
		terminator = 0
	}
	return w.drive(ctx, len(links), max(1, t.pitch), func(l *lanes, task int) {
		row := origin(task)
		if t.pitch > 0 {
			t.parts[task].from = l.rooms[len(l.rows)].from
		}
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
			if t.pitch > 0 {
				t.parts[walks[i].task].to = l.rooms[i].from
			}
			l.drop(i)
		}
		if t.pitch > 0 && l.round%t.pitch == 0 {
			t.extend(l)
		}
	})
}

// markSegments walks the segments in hand, each as far as its last mark.
func (w *walker) markSegments(ctx context.Context) error {
	if err := w.markByTrail(ctx); err != nil {
		return err
	}
	err := w.drive(ctx, len(w.segments), 1, func(l *lanes, task int) {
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
				l.marks = w.deliver(l.marks)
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

// deliver hands marks to the sorter, and returns their emptied buffer.
func (w *walker) deliver(marks []mark) []mark {
	w.marks.AddShared(marks)
	return marks[:0]
}

func (w *walker) plannedSteps() int64 {
	if w.trail.pitch > 0 {
		return w.rows + w.rows/8
	}
	return 2 * w.rows
}
