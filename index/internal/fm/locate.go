package fm

import (
	"context"
	"errors"
	"sort"

	"github.com/bwtforge/bwtforge/index/internal/engine"
	"github.com/bwtforge/bwtforge/workers"
)

// locateGrain is how many hits make a task.
const locateGrain = 16 << 10

// A match is the rows of one pattern. All hits of a query are numbered in a row.
type match struct {
	lo      int64 // the first row
	hitsEnd int64 // the number after that of its last hit
}

var errUnmarked = errors.New("a walk reaches no sampled row")

func (x *index) Locate(ctx context.Context, threads int, patterns [][]uint32, report func([]engine.Hit)) error {
	matches := make([]match, len(patterns))
	x.searchAll(patterns, func(pattern int, lo, hi int64) { matches[pattern] = match{lo, hi - lo} })
	var hits int64
	for i := range matches {
		hits += matches[i].hitsEnd
		matches[i].hitsEnd = hits
	}
	grain := int(min(locateGrain, max(int64(x.lanes), hits/int64(threads)+1)))
	finders := make([]*finder, threads)
	return workers.Ranges(ctx, threads, int(hits), grain, func(worker, lo, hi int) error {
		if finders[worker] == nil {
			finders[worker] = newFinder(x, int(min(hits, int64(x.lanes))))
		}
		return finders[worker].run(ctx, matches, int64(lo), int64(hi), report)
	})
}

// A finder walks from the rows of hits to marked rows, many at a time.
type finder struct {
	*index

	rows    []int64
	walks   []engine.Hit // with the steps taken in place of the position
	found   []int64
	passed  []uint32
	arrived []engine.Hit
}

func newFinder(x *index, lanes int) *finder {
	return &finder{
		index: x, rows: make([]int64, 0, lanes), walks: make([]engine.Hit, 0, lanes),
		found: make([]int64, lanes), passed: make([]uint32, lanes), arrived: make([]engine.Hit, lanes),
	}
}

// run reports the hits numbered from next up to end.
func (f *finder) run(ctx context.Context, matches []match, next, end int64, report func([]engine.Hit)) error {
	pattern := sort.Search(len(matches), func(i int) bool { return matches[i].hitsEnd > next })
	for next < end || len(f.rows) > 0 {
		for ; next < end && len(f.rows) < cap(f.rows); next++ {
			for matches[pattern].hitsEnd <= next {
				pattern++
			}
			row := matches[pattern].lo + next
			if pattern > 0 {
				row -= matches[pattern-1].hitsEnd
			}
			f.rows, f.walks = append(f.rows, row), append(f.walks, engine.Hit{Pattern: pattern})
		}
		if hits := f.settle(); len(hits) > 0 {
			report(hits)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		f.transform.LFAll(f.passed, f.rows)
	}
	return nil
}

// settle takes out the walks that stand on a mark, and returns their hits.
func (f *finder) settle() []engine.Hit {
	f.marks.FindAll(f.found, f.rows)
	kept, done := 0, 0
	for i, walk := range f.walks {
		if mark := f.found[i]; mark >= 0 {
			f.arrived[done], f.found[done] = walk, mark
			done++
			continue
		}
		if walk.Position++; walk.Position == f.sample {
			workers.Abort(engine.Damaged(errUnmarked))
		}
		f.rows[kept], f.walks[kept] = f.rows[i], walk
		kept++
	}
	f.rows, f.walks = f.rows[:kept], f.walks[:kept]
	f.positions.GetAll(f.found[:done])
	for i, position := range f.found[:done] {
		f.arrived[i].Position += position * f.unit
	}
	return f.arrived[:done]
}
