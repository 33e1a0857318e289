// Package layout relates the positions that a sorter works with to the records of the input.
package layout

import "math/bits"

// Index holds positions.
type Index interface{ int32 | int64 }

// A Turn says how a circular record lies in the sorter's text: cut into copies of its root,
// Period symbols each, and each copy turned left by Shift. The zero Turn changes nothing.
type Turn[I Index] struct{ Shift, Period I }

// Original returns where the symbol at an offset of the sorter's record stood in the input's.
func (r Turn[I]) Original(offset I) I {
	if r.Shift == 0 {
		return offset
	}
	within := offset
	if within >= r.Period {
		within %= r.Period
	}
	if within >= r.Period-r.Shift {
		offset -= r.Period
	}
	return offset + r.Shift
}

// A Router finds which of many stretches holds a position, in constant time
// if they are of about one length, and in logarithmic time at worst.
type Router[I Index] struct {
	// Bounds holds the first position of each stretch, and the end of the last.
	Bounds []I

	shift  uint
	coarse []I // the stretch that holds every 2^shift-th position
}

// NewRouter indexes ascending bounds in coarse, which must hold at least three values.
// About as many as there are bounds suit it best.
func NewRouter[I Index](bounds, coarse []I) *Router[I] {
	last := len(bounds) - 1
	span := uint64(bounds[last] - bounds[0])
	r := &Router[I]{Bounds: bounds, shift: uint(bits.Len64(span / uint64(len(coarse)-2)))}
	r.coarse = coarse[:span>>r.shift+2]
	stretch := 0
	for i := range r.coarse {
		for stretch+1 < last && int64(bounds[stretch+1]-bounds[0]) <= int64(i)<<r.shift {
			stretch++
		}
		r.coarse[i] = I(stretch)
	}
	return r
}

// Find returns the number of the stretch that holds position. Empty stretches hold none.
func (r *Router[I]) Find(position I) int {
	zone := (position - r.Bounds[0]) >> (r.shift & 63)
	lo, hi := int(r.coarse[zone]), int(r.coarse[zone+1])
	for lo < hi {
		if middle := (lo + hi + 1) >> 1; r.Bounds[middle] <= position {
			lo = middle
		} else {
			hi = middle - 1
		}
	}
	return lo
}
