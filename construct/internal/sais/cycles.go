package sais

import (
	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/extmem"
)

const zoneBits = 10

// Cycles finds the cycle around a position in constant time. It keeps the nearest starts for each
// zone of positions. That table stays in the cache, and it alone answers where cycles are long.
type Cycles[I Index] struct {
	starts bitset.Set
	zones  []zone[I]
	budget *extmem.Budget
}

// A zone holds the cycle that covers its first position.
type zone[I Index] struct{ start, end I }

// NewCycles indexes the starts of a text of n symbols. Bits 0 and n must be set.
func NewCycles[I Index](budget *extmem.Budget, starts bitset.Set, n int) (*Cycles[I], error) {
	zones, err := extmem.Alloc[zone[I]](budget, n>>zoneBits+2)
	if err != nil {
		return nil, err
	}
	var start, end int
	for z := range zones {
		if first := z << zoneBits; first >= n {
			start, end = n, n
		} else if end <= first {
			start, end = starts.Prev(first, end), starts.Next(first+1, n)
		}
		zones[z] = zone[I]{I(start), I(end)}
	}
	return &Cycles[I]{starts, zones, budget}, nil
}

// Free returns the table to the budget.
func (c *Cycles[I]) Free() { extmem.Free(c.budget, c.zones) }

// IsStart reports whether a cycle starts at position.
func (c *Cycles[I]) IsStart(position int) bool {
	z := c.zones[position>>zoneBits]
	if I(position) < z.end {
		return I(position) == z.start
	}
	return c.starts.Has(position)
}

// Start returns the first position of the cycle that holds position.
func (c *Cycles[I]) Start(position int) int {
	z := c.zones[position>>zoneBits]
	if I(position) < z.end {
		return int(z.start)
	}
	return c.starts.Prev(position, 0)
}

// End returns the position after the last of the cycle that holds position.
func (c *Cycles[I]) End(position int) int {
	if end := int(c.zones[position>>zoneBits].end); position < end {
		return end
	}
	return c.laterEnd(position)
}

func (c *Cycles[I]) laterEnd(position int) int {
	next := c.zones[position>>zoneBits+1]
	if int(next.start) <= position {
		return int(next.end)
	}
	return c.starts.Next(position+1, int(next.start))
}
