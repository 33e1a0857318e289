package stream

// A run or a cycle can be longer than any window. A survey notes how they cross the borders of the
// stretches, so that a scout which looks ahead for an end never reads beyond one stretch.

import (
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/internal/store"
)

// A scout is a small view for looking ahead. It remembers the last run and cycle that it followed.
type scout struct {
	*view
	runFrom int64
	run     run
	// The cycle that holds cycleFrom ends before cycleEnd, with lastSymbol.
	cycleFrom, cycleEnd int64
	lastSymbol          uint64
}

func (s *sorter) newScout(g *shuffle.Stage, depth int) *scout {
	return &scout{view: s.newView(g, depth, min(s.plan.Window, scoutWindow), 0), run: run{Last: -1}}
}

const scoutWindow = 4 << 10

// followRun returns the run that holds a position, if it ends before limit.
func (c *scout) followRun(position, limit int64) (r run, ends bool) {
	for lo := position &^ 63; position < limit; lo, position = c.next(), c.next() {
		c.load(lo, limit)
		for index := int(position - c.origin); index < c.end; index = index | 63 + 1 {
			less, equal := c.compare(index / 64)
			if last := index + bits.TrailingZeros64(^equal>>(index&63)); last < min(c.end, index|63+1) {
				return run{Last: c.position(last), IsS: less>>(last&63)&1 != 0}, true
			}
		}
	}
	return run{}, false
}

// runAt returns the run that holds a position of the text.
func (c *scout) runAt(position int64) run {
	if position < c.runFrom || position > c.run.Last {
		next := &c.Stretches[c.stretchAt(position)+1]
		r, ends := c.followRun(position, next.Start)
		if !ends {
			r = next.Run
		}
		c.runFrom, c.run = position, r
	}
	return c.run
}

// nextCycle returns where the first cycle from a position on begins, or limit if that is not before it.
func (c *scout) nextCycle(position, limit int64) int64 {
	for lo := position &^ 63; position < limit; lo, position = c.next(), c.next() {
		c.load(lo, limit)
		if index := c.starts.Next(int(position-c.origin), c.end); index < c.end {
			return c.position(index)
		}
	}
	return limit
}

// endOfCycle returns the position after the cycle that holds a position, and the cycle's last symbol.
func (c *scout) endOfCycle(position int64) (end int64, last uint64) {
	if position < c.cycleFrom || position >= c.cycleEnd {
		next := &c.Stretches[c.stretchAt(position)+1]
		if end = next.NextCycle; next.Open.Start > position {
			end = c.nextCycle(position+1, next.Start)
		}
		if c.span == 0 || end <= c.origin || end > c.position(c.span) {
			c.load((end-1)&^63, end)
		}
		c.cycleFrom, c.cycleEnd, c.lastSymbol = position, end, c.symbol(int(end-1-c.origin))
	}
	return c.cycleEnd, c.lastSymbol
}

// lastCycle returns the last cycle that begins in [first, limit), where one begins at first.
func (c *scout) lastCycle(first, limit int64) (last cycle) {
	// Usually it is in the last window. Otherwise the stretch is read through, since tapes read best forward.
	for _, from := range []int64{max(first, limit-int64(c.window)+64), first} {
		found := false
		for lo := from &^ 63; lo < limit; lo = c.next() {
			c.load(lo, limit)
			if index := c.starts.Prev(c.end-1, margin); index >= 0 && c.position(index) >= first {
				last, found = c.cycleAt(index), true
			}
		}
		if found {
			break
		}
	}
	return last
}

// survey fills in the runs and cycles at the borders of a level's stretches.
func (s *sorter) survey(g *shuffle.Stage, depth int) {
	l := s.Levels[depth]
	type finding struct {
		runEnds, hasCycle bool
		last              cycle
	}
	found := make([]finding, l.stretches())
	shuffle.EachWith(g, l.stretches(), func(int) *scout { return s.newScout(g, depth) }, func(c *scout, i int) {
		own, f := &l.Stretches[i], &found[i]
		lo, hi := l.bounds(i)
		if own.Run, f.runEnds = c.followRun(lo, hi); s.Manifest.Kind == store.BWT { // which is one cycle
			hi = min(hi, 1)
		}
		own.NextCycle = c.nextCycle(lo, hi)
		if f.hasCycle = lo < hi && own.NextCycle < hi; f.hasCycle {
			f.last = c.lastCycle(own.NextCycle, hi)
		}
	})
	l.Stretches[l.stretches()].NextCycle = l.Size
	for i := l.stretches() - 1; i >= 0; i-- {
		if !found[i].runEnds {
			l.Stretches[i].Run = l.Stretches[i+1].Run
		}
		if !found[i].hasCycle {
			l.Stretches[i].NextCycle = l.Stretches[i+1].NextCycle
		}
	}
	for i, f := range found {
		if l.Stretches[i+1].Open = l.Stretches[i].Open; f.hasCycle {
			l.Stretches[i+1].Open = f.last
		}
	}
}
