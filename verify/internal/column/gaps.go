package column

import (
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// gaps follows a stream of values, and knows for each code the least one since its last occurrence.
type gaps struct {
	now uint64
	// last holds each code's time, or 0.
	last []uint64
	// stack holds the values that are less than all later ones. Its bottom is a sentinel at time 0.
	stack []timed
}

type timed struct{ time, value uint64 }

const (
	gapBytesPerCode = 8 + 2*16
	// needed marks a time during thin.
	needed = 1 << 63
)

func newGaps(budget *extmem.Budget, codes int) *gaps {
	last, err := extmem.Alloc[uint64](budget, codes)
	workers.Check(err)
	stack, err := extmem.Alloc[timed](budget, 2*codes+2)
	workers.Check(err)
	return &gaps{last: last, stack: stack[:1]}
}

func (g *gaps) free(budget *extmem.Budget) {
	extmem.Free(budget, g.last)
	extmem.Free(budget, g.stack)
}

// push adds the next value.
func (g *gaps) push(value uint64) {
	if len(g.stack) == cap(g.stack) {
		g.thin()
	}
	top := len(g.stack)
	for top > 1 && g.stack[top-1].value >= value {
		top--
	}
	g.now++
	g.stack = g.stack[:top+1]
	g.stack[top] = timed{g.now, value}
}

// close notes that the latest value came with code. It returns the least value since the code's
// last occurrence, or 0 for its first.
func (g *gaps) close(code uint64) uint64 {
	since := g.last[code]
	g.last[code] = g.now
	if since == 0 {
		return 0
	}
	return g.stack[g.after(since)].value
}

// after returns the first place on the stack that is later than a time, or else the top.
func (g *gaps) after(time uint64) int {
	lo, hi := 0, len(g.stack)-1
	if g.stack[hi-1].time&^needed <= time {
		return hi
	}
	for hi-lo > 1 {
		if middle := (lo + hi) / 2; g.stack[middle].time&^needed > time {
			hi = middle
		} else {
			lo = middle
		}
	}
	return hi
}

// thin drops what no code can ask for, which is at least half of a full stack.
func (g *gaps) thin() {
	for _, since := range g.last {
		if since > 0 {
			g.stack[g.after(since)].time |= needed
		}
	}
	kept := g.stack[:1]
	for _, entry := range g.stack[1:] {
		if entry.time&needed != 0 {
			kept = append(kept, timed{entry.time &^ needed, entry.value})
		}
	}
	g.stack = kept
}
