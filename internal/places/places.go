// Package places finds the positions of rows in a transform that has no samples, by one inversion.
//
// A single walk by LF would wait for each cache miss, so it is cut at seeds, one row in each block:
//
//  1. walk from every seed, and from every record's end, to the next seed (a step for each row);
//  2. follow these links from each record's end, which gives the seeds their positions.
//
// Any row is then located by a walk to the next seed. With about as many seeds as rows are asked
// for, all of that takes time linear in the text and the answers.
package places

import (
	"context"
	"errors"
	"math/bits"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/succinct"
	"github.com/bwtforge/bwtforge/workers"
)

const (
	minShift, maxShift = 3, 9 // of the block size, where memory allows
	lanes              = 512  // walks that a worker has in flight
	linkBytes          = 16
)

// ErrInvalid reports a transform that is not that of its records.
var ErrInvalid = errors.New("the build is damaged: its transform does not spell its records; run bwtforge verify")

// A Text is a transform whose letter 0 is the terminator.
type Text struct {
	Transform *succinct.Sequence
	// Starts holds the position of each record, and then the number of rows.
	Starts  []int64
	Threads int
	Budget  *extmem.Budget
}

// Seeds are the positions of some rows.
type Seeds struct {
	Text

	shift int
	links []link  // of the seeds, then of the records' ends
	heads []int64 // the positions of the records, in the order of their content
}

// A link is the way from a row to the next seed.
type link struct {
	// next is the seed's number, or, if a record's start comes first, the complement of its place in heads.
	next int64
	// value is the number of steps, and in the end the position of the row itself.
	value int64
}

// Spacing returns the number of rows for each seed that suits so many queries.
func (t Text) Spacing(queries int64) int64 {
	rows := t.Transform.Len()
	shift := min(maxShift, max(minShift, bits.Len64(uint64(rows/max(1, queries)))-1))
	for rows>>shift*linkBytes > max(0, t.Budget.Available()/4) {
		shift++
	}
	return 1 << shift
}

// Invert finds the positions of one row in so many, a power of two.
func Invert(ctx context.Context, t Text, spacing int64, meter workers.Meter) (s *Seeds, err error) {
	s = &Seeds{Text: t, shift: bits.TrailingZeros64(uint64(spacing))}
	if s.links, err = extmem.Alloc[link](t.Budget, int(s.seeds())+s.records()); err == nil {
		s.heads, err = extmem.Alloc[int64](t.Budget, s.records())
	}
	if err == nil {
		err = s.fromAllSeeds(ctx, meter, nil, func(task int, l link) { s.links[task] = l })
	}
	if err == nil {
		err = s.resolve(ctx)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Close gives the memory back.
func (s *Seeds) Close() {
	extmem.Free(s.Budget, s.links)
	extmem.Free(s.Budget, s.heads)
	s.links, s.heads = nil, nil
}

// Spacing returns the number of rows for each seed.
func (s *Seeds) Spacing() int64 { return 1 << s.shift }

func (s *Seeds) seeds() int64 { return s.Transform.Len() >> s.shift }

func (s *Seeds) records() int { return len(s.Starts) - 1 }

// seedRow returns the seed of a block. Its place varies, so that seeds fall on all copies of a repeat.
func (s *Seeds) seedRow(seed int64) int64 {
	return seed<<(s.shift&63) | int64(uint64(seed)*0x9E3779B97F4A7C15>>1>>((63-s.shift)&63))
}

// resolve turns steps into positions.
func (s *Seeds) resolve(ctx context.Context) error {
	ends := s.links[s.seeds():]
	grain := max(1, len(ends)/(16*s.Threads))
	return workers.Ranges(ctx, s.Threads, len(ends), grain, func(_, lo, hi int) error {
		for record := lo; record < hi; record++ {
			l, position := &ends[record], s.Starts[record+1]-1
			for {
				if l.value, position = position, position-l.value; l.next < 0 {
					break
				}
				l = &s.links[l.next]
			}
			if s.heads[^l.next] = position + 1; position+1 != s.Starts[record] {
				return ErrInvalid
			}
		}
		return nil
	})
}

// LocateRows replaces each row by its position. It is safe for concurrent use.
func (s *Seeds) LocateRows(ctx context.Context, rows []int64) error {
	next := 0
	return s.follow(ctx, func() (int, int64) {
		if next++; next > len(rows) {
			return -1, 0
		}
		return next - 1, rows[next-1]
	}, nil, func(task int, l link) {
		if l.next < 0 {
			rows[task] = s.heads[^l.next] + l.value - 1
		} else {
			rows[task] = s.links[l.next].value + l.value
		}
	})
}

// Spell calls put, from all workers, with the letter at each position but those of terminators.
func (s *Seeds) Spell(ctx context.Context, meter workers.Meter, put func(position int64, letter uint32)) error {
	return s.Sweep(ctx, meter, func(_, positions []int64, letters []uint32) {
		for i, letter := range letters {
			if letter != 0 {
				put(positions[i], letter)
			}
		}
	})
}

// A Visitor gets some rows, their positions, and the letters that they start with. It must pass
// over those whose letter is 0.
type Visitor func(rows, positions []int64, letters []uint32)

// Sweep shows visit, from all workers, each row that does not start with a terminator.
func (s *Seeds) Sweep(ctx context.Context, meter workers.Meter, visit Visitor) error {
	return s.fromAllSeeds(ctx, meter, visit, func(int, link) {})
}

// fromAllSeeds walks each link. The tasks are numbered as the links are.
func (s *Seeds) fromAllSeeds(ctx context.Context, meter workers.Meter, visit Visitor, arrive func(int, link)) error {
	const grain = 256
	var taken atomic.Int64
	tasks, seeds := int64(len(s.links)), s.seeds()
	return workers.Run(ctx, s.Threads, func(ctx context.Context, _ int) error {
		var task, end int64
		return s.follow(ctx, func() (int, int64) {
			for {
				if task++; task >= end {
					task = taken.Add(grain) - grain
					end = min(task+grain, tasks)
					if task%(64*grain) == 0 {
						meter.Report(min(task, tasks), tasks)
					}
				}
				if task >= tasks {
					return -1, 0
				} else if task >= seeds {
					return int(task), task - seeds
				} else if row := s.seedRow(task); row >= int64(s.records()) { // no walk arrives at a record's end
					return int(task), row
				}
			}
		}, visit, arrive)
	})
}

// follow walks from the row of each task to the next seed, until source returns a negative task.
// LF is a permutation whatever the letters are, so a walk from a seed does end; and once the
// links are resolved, any walk.
func (s *Seeds) follow(ctx context.Context, source func() (task int, row int64), visit Visitor, arrive func(int, link)) error {
	type walk struct {
		task        int
		began, from int64 // the round, and for visit the position
	}
	var (
		rows    [lanes]int64
		letters [lanes]uint32
		walks   [lanes]walk
		reached [lanes]int64
	)
	seeds, active, more := s.seeds(), 0, true
	for round := int64(0); more || active > 0; {
		for more && active < lanes {
			task, row := source()
			if more = task >= 0; more {
				rows[active], walks[active] = row, walk{task: task, began: round}
				if visit != nil {
					walks[active].from = s.links[task].value
				}
				active++
			}
		}
		s.Transform.LFAll(letters[:active], rows[:active])
		round++
		if visit != nil {
			for i := range active {
				reached[i] = walks[i].from - (round - walks[i].began)
			}
			visit(rows[:active], reached[:active], letters[:active])
		}
		for i := active - 1; i >= 0; i-- {
			next := rows[i] >> (s.shift & 63)
			if letters[i] == 0 {
				next = ^rows[i]
			} else if s.seedRow(next) != rows[i] || next == seeds {
				continue
			}
			arrive(walks[i].task, link{next, round - walks[i].began})
			active--
			rows[i], walks[i] = rows[active], walks[active]
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}
