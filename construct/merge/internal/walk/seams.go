package walk

import "github.com/bwtforge/bwtforge/construct/merge/internal/lastfirst"

// Where a row of the guest comes to lie beside one of the host, the LCP array needs their common
// prefix. A walk carries both such values along. When it puts c in front of a string, its new
// neighbour in the host is c followed by the nearest row that ends in c, and the common prefix
// with that row is the least LCP value on the way there. So no symbols are compared, and a step
// costs the logarithm of that distance however long the repeat is.

// A seamFinder steps a batch's ranks and seams together.
type seamFinder struct {
	minima *minimaReader
	rows   int64 // of the host

	from, to [lanes]int64 // a bound before and after the step
	// The nearest row that ends in the symbol is more than near rows away, and at most far.
	near, far [lanes]int64
	open      [lanes]int
	distance  [lanes]int64
	probe     [lanes]int64
	code      [lanes]uint32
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
	copy(s.from[:], bounds)
	host.Extend(bounds, codes)
	copy(s.to[:], bounds)
}

// carry steps the common prefixes with the neighbours in one direction.
func (s *seamFinder) carry(host lastfirst.Stepper, codes []uint32, prefixes []int64, direction int64) {
	s.findNearest(host, codes, direction)
	for i := range codes {
		if s.far[i] > 1 {
			s.minima.touch(s.from[i] + direction)
		}
	}
	for i, prefix := range prefixes {
		switch from, far := s.from[i], s.far[i]; {
		case far == 0:
			prefixes[i] = 0
		case far == 1:
			prefixes[i]++
		case direction < 0:
			prefixes[i] = 1 + s.minima.least(from-far+1, from, prefix)
		default:
			prefixes[i] = 1 + s.minima.least(from+1, from+far, prefix)
		}
	}
}

// findNearest sets far to the least distance by which a bound must move to pass a row that ends
// in its symbol, or to 0 if there is none. All lanes gallop and then bisect together.
func (s *seamFinder) findNearest(host lastfirst.Stepper, codes []uint32, direction int64) {
	open := s.open[:len(codes)]
	for i := range open {
		open[i], s.near[i], s.far[i] = i, 0, 0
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
