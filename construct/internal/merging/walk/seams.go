package walk

import "github.com/bwtforge/bwtforge/construct/internal/merging/lastfirst"

// Where a row of the guest comes to lie beside one of the host, the LCP array needs their common
// prefix. A walk carries both such values along. When it puts c in front of a string, its new
// neighbour in the host is c followed by the nearest row that ends in c, and the common prefix
// with that row is the least LCP value on the way there. So no symbols are compared, and a step
// costs the logarithm of that distance however long the repeat is.

// A seamFinder steps a batch's ranks and seams together.
type seamFinder struct {
	minima  *minimaReader
	rows    int64  // of the host
	touched uint32 // keeps loads that only fetch from being compiled away

	from, to [lanes]int64 // a bound before and after the step
	// The nearest row that ends in the symbol is more than near rows away, and at most far.
	near, far     [lanes]int64
	distant, open [lanes]int // lanes whose row is not nearby, and is not found yet
	distance      [lanes]int64
	probe         [lanes]int64
	code          [lanes]uint32
}

func (s *seamFinder) extend(b *batch, exact bool) {
	codes := b.code[:b.n]
	s.move(b.host, b.lo[:b.n], codes)
	s.carry(b.host, codes, b.before[:b.n], -1)
	if !exact {
		s.move(b.host, b.hi[:b.n], codes)
	}
	s.carry(b.host, codes, b.after[:b.n], +1)
}

func (s *seamFinder) move(host lastfirst.Stepper, bounds []int64, codes []uint32) {
	if cells := s.minima.cells; cells != nil {
		var touched uint32
		for _, bound := range bounds { // so that their misses overlap
			touched += cells[max(0, bound-2)] + cells[min(s.rows-1, bound+1)]
		}
		s.touched = touched
	}
	copy(s.from[:], bounds)
	host.Extend(bounds, codes)
	copy(s.to[:], bounds)
}

// carry steps the common prefixes with the neighbours in one direction.
func (s *seamFinder) carry(host lastfirst.Stepper, codes []uint32, prefixes []int64, direction int64) {
	distant := s.distant[:0]
	for i, prefix := range prefixes {
		// A cell cannot tell whether it is less than a prefix beyond saturation.
		if s.minima.hasCodes && prefix <= saturated {
			if next, found := s.minima.nearby(s.from[i], direction, codes[i], uint32(prefix)); found {
				prefixes[i] = int64(next)
				continue
			}
		}
		distant = append(distant, i)
	}
	s.findNearest(host, codes, distant, direction)
	for _, i := range distant {
		switch from, far := s.from[i], s.far[i]; {
		case far == 0:
			prefixes[i] = 0
		case direction < 0:
			prefixes[i] = 1 + s.minima.least(from-far+1, from, prefixes[i])
		default:
			prefixes[i] = 1 + s.minima.least(from+1, from+far, prefixes[i])
		}
	}
}

// nearbyRows are looked at one by one, before rank takes over the search.
const nearbyRows = 128

// nearby returns the new prefix, if a row that ends in code is near the bound.
func (m *Minima) nearby(bound, direction int64, code, prefix uint32) (uint32, bool) {
	if direction < 0 {
		cells := m.cells[max(0, bound-nearbyRows):bound]
		for i := len(cells) - 1; i >= 0; i-- {
			if cells[i]&0xFF == code {
				return prefix + 1, true
			}
			prefix = min(prefix, cells[i]>>8)
		}
		return 0, false
	}
	for i, cell := range m.cells[bound:min(int64(len(m.cells)), bound+nearbyRows)] {
		if i > 0 {
			prefix = min(prefix, cell>>8)
		}
		if cell&0xFF == code {
			return prefix + 1, true
		}
	}
	return 0, false
}

// findNearest sets far to the least distance by which a bound must move to pass a row that ends
// in its symbol, or to 0 if there is none. The given lanes gallop and then bisect together.
func (s *seamFinder) findNearest(host lastfirst.Stepper, codes []uint32, given []int, direction int64) {
	open := append(s.open[:0], given...)
	for _, i := range open {
		s.near[i], s.far[i] = 0, 0
	}
	for len(open) > 0 {
		n := 0
		for _, i := range open {
			if distance := s.nextDistance(i, direction); distance > s.near[i] {
				open[n], s.distance[n], s.probe[n], s.code[n] = i, distance, s.from[i]+direction*distance, codes[i]
				n++
			}
		}
		open = open[:n]
		host.Extend(s.probe[:n], s.code[:n])
		for k, i := range open {
			if s.probe[k] == s.to[i] {
				s.near[i] = s.distance[k]
			} else {
				s.far[i] = s.distance[k]
			}
		}
	}
}

// nextDistance returns the distance to try, which is near itself once the search is over.
func (s *seamFinder) nextDistance(i int, direction int64) int64 {
	switch {
	case s.far[i] > 0:
		return (s.near[i] + s.far[i]) / 2
	case direction < 0:
		return min(2*s.near[i]+1, s.from[i])
	}
	return min(2*s.near[i]+1, s.rows-s.from[i])
}
