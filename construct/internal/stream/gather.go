package stream

// Gathering gives each sample, in sorted order, what inducing needs of it: the position before it,
// and the rest of the phrase that ends there, nearest symbol first.

import (
	"encoding/binary"
	"sort"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/extmem"
)

// A gatherer walks the samples of a level.
type gatherer[S symbol] struct {
	*view[S]
	level *level
	list  []int32
	// far holds the end of the cycle that covers [farFrom, farEnd).
	far             *view[S]
	farFrom, farEnd int64
}

func newGatherer[S symbol](s *sorter, d *extmem.Drive, l *level, text source[S]) gatherer[S] {
	return gatherer[S]{view: newView(s, d, text), far: newView(s, d, text), level: l, list: make([]int32, piece+1)}
}

func (g *gatherer[S]) free() {
	g.view.free()
	g.far.free()
}

// walk visits count samples from the one numbered first on, a piece at a time. list[1:] are their
// places in the view, list[0] is the sample before, and done counts those visited so far.
func (g *gatherer[S]) walk(first int64, count int, visit func(done int, list []int32)) {
	l := g.level
	z := sort.Search(len(l.Zones.List), func(i int) bool { return l.Zones.List[i].Before > first }) - 1
	skip, done := int(first-l.Zones.List[z].Before), 0
	for lo := int64(z) * l.Zones.Size; done < count; lo = g.next() {
		if skip > 0 {
			g.loadMarks(l, lo, l.Size)
			if here := g.samples.Count(margin, g.end); here <= skip {
				skip -= here
				continue
			}
		}
		g.load(lo, l.Size)
		g.loadMarks(l, lo, l.Size)
		for from := margin; from < g.end && done < count; from += piece {
			g.list[0] = int32(max(0, g.samples.Prev(from-1, 0)))
			n := len(bitset.List(g.samples, from, min(g.end, from+piece), g.list[1:]))
			skipped := min(skip, n)
			n, skip = min(n-skipped, count-done), skip-skipped
			visit(done, g.list[skipped:][:n+1])
			done += n
		}
	}
}

// tail returns a view that holds the end of the cycle at a place, and the place after that end.
func (g *gatherer[S]) tail(at int) (*view[S], int) {
	if end := g.starts.Next(at+1, len(g.text)); end < len(g.text) {
		return g.view, end
	}
	if position := g.origin + int64(at); position < g.farFrom || position >= g.farEnd {
		g.farFrom, g.farEnd = position, g.far.cycleEnd(g.level.Zones, position)
		g.far.load((g.farEnd-1)&^63, g.farEnd)
		g.far.loadMarks(g.level, (g.farEnd-1)&^63, g.farEnd)
	}
	return g.far, g.far.end
}

// An element is a position on its way through the queues, with its symbol and what is left of
// its phrase: the two symbols before it, or none.
type element[N name] struct{ position, symbol, first, second N }

// A sample of a level of names.
type sample[N name] struct {
	symbol N // with the top bit if it is of type S, but not LMS
	before element[N]
}

type nameGatherer[N name] struct{ gatherer[N] }

func gatherNames[N name](s *sorter, depth int) *answers {
	l := s.Levels[depth]
	return ask(s, s.meterOf(depth).gather, stageName(depth, "gather"), s.Order.rows(), table[sample[N]]{
		size: l.samples(), chunk: s.plan.chunk(l.samples(), extmem.SizeOf[sample[N]]()),
		newFiller: func(d *extmem.Drive) filler[sample[N]] {
			return &nameGatherer[N]{newGatherer(s, d, l, nameSource[N](l))}
		},
	})
}

func (g *nameGatherer[N]) fill(samples []sample[N], first int64) {
	g.walk(first, len(samples), func(done int, list []int32) {
		out := samples[done:][:len(list)-1]
		for i := range out {
			v, at, previous := g.view, int(list[i+1]), int(list[i])
			out[i].symbol = v.text[at] | N(bit(v.isS, at)&^bit(v.lms, at))*topBit[N]()
			if v.hasStarts && v.starts.Has(at) {
				v, at = g.tail(at)
				previous = v.samples.Prev(at-1, 0)
			}
			t, length := (*[3]N)(v.text[at-3:]), at-previous
			out[i].before = element[N]{N(v.origin) + N(at) - 1, t[2], t[1] | N((length-2)>>63), t[0] | N((length-3)>>63)}
		}
	})
}

// A phrase of bytes is a word: the number of symbols in its low byte, then up to seven of them.
// If it starts at an LMS position, it has one symbol more, which is that row's in the transform.
// It has no symbols if it is a terminator.
const (
	phraseLength = 7
	phraseIsCut  = 0x80 // in a sample: it is of type S, but not LMS
)

type byteGatherer[P position] struct{ gatherer[uint8] }

func gatherBytes[P position](s *sorter, l *level, text source[uint8]) *answers {
	return ask(s, s.meterOf(0).gather, stageName(0, "gather"), s.Order.rows(), table[byteElement[P]]{
		size: l.samples(), chunk: s.plan.chunk(l.samples(), extmem.SizeOf[byteElement[P]]()),
		newFiller: func(d *extmem.Drive) filler[byteElement[P]] { return &byteGatherer[P]{newGatherer(s, d, l, text)} },
	})
}

func (g *byteGatherer[P]) fill(samples []byteElement[P], first int64) {
	// Positions count as in the input, where terminators follow their records.
	back := int64(1 + bitset.Bit(g.terminated))
	g.walk(first, len(samples), func(done int, list []int32) {
		v, out := g.view, samples[done:][:len(list)-1]
		plainPhrases(out, v, list, P(v.origin-back))
		for i := 0; v.hasStarts && i < len(out); i++ {
			if at, previous := int(list[i+1]), int(list[i]); v.starts.Has(at) || v.starts.Has(previous) {
				phrase, end := g.atBorder(at, previous)
				out[i].set(phrase|out[i].word()&phraseIsCut, P(end-back))
			}
		}
	})
}

// plainPhrases makes the samples as if no cycle started among them.
func plainPhrases[P position](out []byteElement[P], v *view[uint8], list []int32, origin P) {
	text, isS, lms := v.text, v.isS, v.lms[:len(v.isS)]
	from := uint64(list[0]) - bit(lms, int(list[0]))
	for i, at := range list[1:][:len(out)] {
		isLMS := bit(lms, int(at))
		phrase := binary.BigEndian.Uint64(text[at-8:at])<<8 | (uint64(at)-from)&phraseLength | (bit(isS, int(at))-isLMS)*phraseIsCut
		out[i].set(phrase, origin+P(at))
		from = uint64(at) - isLMS
	}
}

func phraseBefore(v *view[uint8], at, previous int) uint64 {
	return binary.BigEndian.Uint64(v.text[at-8:at])<<8 | (uint64(at-previous) + bit(v.lms, previous))
}

// atBorder returns the phrase before the first or second sample of a cycle, and where it ends.
func (g *byteGatherer[P]) atBorder(at, previous int) (phrase uint64, end int64) {
	v, place := g.view, at
	if g.starts.Has(at) {
		v, place = g.tail(at)
		previous = v.samples.Prev(place-1, 0)
	}
	phrase, end = phraseBefore(v, place, previous), v.origin+int64(place)
	switch {
	case !v.starts.Has(previous):
	case g.terminated:
		phrase = 0
	default: // the one symbol more is the cycle's last
		v, place = g.tail(at)
		shift := 8 * (phrase & phraseLength)
		phrase = phrase&^(0xFF<<shift) | uint64(v.text[place-1])<<shift
	}
	return phrase, end
}
