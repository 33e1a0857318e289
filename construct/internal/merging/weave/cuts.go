package weave

import "math/bits"

// A Range is the numbers from Lo up to Hi.
type Range struct{ Lo, Hi int64 }

// Cuts renumbers the numbers below a limit once some ranges have been cut out.
type Cuts struct {
	cuts []cut // ascending, and last one that is never reached
	// first[v>>shift] is the first cut that may end after v.
	first []int32
	shift int
}

type cut struct {
	Range
	before int64 // how many numbers the earlier cuts take
}

const bucketBits = 14

// CutsMemory bounds the size of Cuts of so many ranges.
func CutsMemory(ranges int) int64 { return 24*int64(ranges+1) + 4<<bucketBits }

// NewCuts takes ranges below limit that ascend and do not overlap.
func NewCuts(ranges []Range, limit int64) *Cuts {
	c := &Cuts{cuts: make([]cut, 0, len(ranges)+1), shift: max(0, bits.Len64(uint64(limit))-bucketBits)}
	var taken int64
	for _, r := range ranges {
		c.cuts = append(c.cuts, cut{r, taken})
		taken += r.Hi - r.Lo
	}
	c.cuts = append(c.cuts, cut{Range{1 << 62, 1 << 62}, taken})
	c.first = make([]int32, limit>>c.shift+2)
	var next int32
	for bucket := range c.first {
		for c.cuts[next].Hi <= int64(bucket)<<c.shift {
			next++
		}
		c.first[bucket] = next
	}
	return c
}

// Renumber returns what becomes of a number, and whether it is kept.
func (c *Cuts) Renumber(value int64) (int64, bool) {
	// A damaged file may hold anything. Its checksum will tell.
	bucket := min(uint64(value)>>c.shift, uint64(len(c.first)-2))
	lo, hi := c.first[bucket], c.first[bucket+1]
	for lo < hi {
		if middle := lo + (hi-lo)/2; c.cuts[middle].Hi <= value {
			lo = middle + 1
		} else {
			hi = middle
		}
	}
	return value - c.cuts[lo].before, value < c.cuts[lo].Lo
}

// Keeps reports whether a number is in none of the ranges.
func (c *Cuts) Keeps(value int64) bool {
	_, kept := c.Renumber(value)
	return kept
}
