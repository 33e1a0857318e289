package stream

import (
	"math"
	"math/bits"

	"github.com/bwtforge/bwtforge/extmem"
)

// A merger names the keys of one part.
type merger[N name] struct {
	drive    *extmem.Drive
	fan      int
	next     N // the name of the next distinct key
	distinct int64
	report   func(next N)
}

// name consumes sorted tapes of tallies, and returns for each a tape with the name of each tally.
// Too many tapes are merged in groups first.
func (m *merger[N]) name(runs []*extmem.Tape) []*extmem.Tape {
	if len(runs) <= m.fan {
		names := extmem.NewWriter[N](m.drive)
		var last key
		route := mergeRuns(m.drive, runs, func(k key, count uint32) {
			// A key whose count is too large for one tally comes again.
			if k != last || m.distinct == 0 {
				if m.distinct++; m.distinct&0xFFFF == 0 {
					m.report(m.next)
				}
				names.Put(m.next)
			} else {
				names.Put(names.Block[names.Used-1])
			}
			last, m.next = k, m.next+N(count)
		})
		return dealNames[N](m.drive, names.Close(), route, len(runs))
	}
	size := ceilDiv(len(runs), ceilDiv(len(runs), m.fan))
	var merged, routes, named []*extmem.Tape
	for lo := 0; lo < len(runs); lo += size {
		tallies := extmem.NewWriter[tally](m.drive)
		routes = append(routes, mergeRuns(m.drive, runs[lo:min(len(runs), lo+size)], func(k key, count uint32) {
			tallies.Put(newTally(k, count))
		}))
		merged = append(merged, tallies.Close())
	}
	for group, names := range m.name(merged) {
		named = append(named, dealNames[N](m.drive, names, routes[group], min(size, len(runs)-group*size))...)
	}
	return named
}

// A contender is the first key that is left of a run.
type contender struct{ high, low, run uint64 }

// mergeRuns consumes runs through a tree of losers, and yields their keys in order, equal ones
// added up. It returns the route: for each tally, twice its run, plus 1 if it began a new sum.
func mergeRuns(d *extmem.Drive, runs []*extmem.Tape, yield func(k key, count uint32)) *extmem.Tape {
	route, leaves := extmem.NewWriter[uint16](d), uint64(len(runs))
	if leaves == 0 {
		return route.Close()
	}
	readers, losers := make([]extmem.Reader[tally], leaves), make([]contender, leaves)
	first := func(run uint64) contender {
		if r := &readers[run]; len(r.Block) > 0 || r.Fill() {
			k := r.Block[0].key()
			return contender{k.high, k.low, run}
		}
		return contender{math.MaxUint64, math.MaxUint64, run} // no key starts with so many ones
	}
	var play func(node uint64) contender
	play = func(node uint64) contender {
		if node >= leaves {
			readers[node-leaves] = *extmem.NewReader[tally](d, runs[node-leaves], extmem.Consume)
			return first(node - leaves)
		}
		a, b := play(2*node), play(2*node+1)
		losers[node] = b
		return challenge(a, &losers[node])
	}

	var current key
	var sum uint64
	for winner := play(1); winner.high&winner.low != math.MaxUint64; {
		r, k := &readers[winner.run], key{winner.high, winner.low}
		count, step := uint64(r.Block[0].count), uint16(2*winner.run)
		if k != current || sum == 0 || sum+count > math.MaxUint32 {
			if sum > 0 {
				yield(current, uint32(sum))
			}
			current, sum, step = k, 0, step+1
		}
		if !route.TryPut(step) {
			route.Put(step)
		}
		sum, r.Block = sum+count, r.Block[1:]
		node := (leaves + winner.run) / 2
		for winner = first(winner.run); node > 0; node /= 2 {
			winner = challenge(winner, &losers[node])
		}
	}
	if sum > 0 {
		yield(current, uint32(sum))
	}
	return route.Close()
}

// challenge returns the smaller of two, and leaves the other in held. It has no branch.
func challenge(c contender, held *contender) contender {
	_, less := bits.Sub64(held.low, c.low, 0)
	_, less = bits.Sub64(held.high, c.high, less)
	high, low, run := (c.high^held.high)&-less, (c.low^held.low)&-less, (c.run^held.run)&-less
	*held = contender{held.high ^ high, held.low ^ low, held.run ^ run}
	return contender{c.high ^ high, c.low ^ low, c.run ^ run}
}

// dealNames follows the route of a merge back: it gives each run the names of its tallies.
func dealNames[N name](d *extmem.Drive, names, route *extmem.Tape, runs int) []*extmem.Tape {
	writers, r := newWriters[N](d, runs), extmem.NewReader[N](d, names, extmem.Consume)
	defer r.Close()
	var name N
	for steps := range extmem.NewReader[uint16](d, route, extmem.Consume).Blocks() {
		for _, step := range steps {
			if step&1 != 0 {
				name = r.Get()
			}
			if w := &writers[step/2]; !w.TryPut(name) {
				w.Put(name)
			}
		}
	}
	return closeAll(writers)
}

func newWriters[T comparable](d *extmem.Drive, n int) []extmem.Writer[T] {
	writers := make([]extmem.Writer[T], n)
	for i := range writers {
		writers[i].Open(d)
	}
	return writers
}

func closeAll[T comparable](writers []extmem.Writer[T]) []*extmem.Tape {
	tapes := make([]*extmem.Tape, len(writers))
	for i := range writers {
		tapes[i] = writers[i].Close()
	}
	return tapes
}
