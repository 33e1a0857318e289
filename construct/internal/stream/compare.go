package stream

// The pairs of a segment are dealt again, by the slice of the text that holds their other position.
// Then the segment is loaded, and each slice in turn beside it. All workers share both, so the
// text is read as seldom with many workers as with one.

import (
	"bytes"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/lyndon"
	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// segmentCuts are the positions of a segment, of a slice, and of a chunk. A segment has whole chunks.
type segmentCuts struct{ segment, slice, chunk int64 }

// mostOverlap is how far a segment or slice goes on beyond its end. Most common prefixes end within it.
const mostOverlap = 1 << 12

// A comparison finds the reaches of the segment that starts at first.
type comparison struct {
	*sorter
	segmentCuts
	meter  workers.Meter
	first  int64
	pairs  *shuffle.Bin
	result *reaches
}

// bySlice consumes the pairs, and returns them for each slice, with the other position first.
func (c *comparison) bySlice() (bins []shuffle.Bin) {
	deal := &shuffle.Deal{Limit: int(c.Manifest.Rows/c.slice) + 1}
	format := pairsOf(c.segment, c.positionWidth())
	c.crew.Run(c.meter.Part(0, 0.2), "lcp: compare", deal.Limit+1, func(g *shuffle.Stage) {
		deal.Open(g)
		// The dealer of a tape is that of its number, so that the next stage has as many tapes to share out.
		g.Each(len(c.pairs.Tapes), func(_, i int) {
			dealer := newPairDealer(g, deal.Dealer(i), c.slice, format.indexWidth)
			format.read(g.Drive, c.pairs.OneTape(i), extmem.Consume, func(own, others []uint64) { dealer.deal(others, own) })
		})
		bins = deal.Close()
	})
	return bins
}

// A stretchOfText is some of the text in memory.
type stretchOfText[T store.Symbol] struct {
	first   int64
	symbols []T
}

// load reads as much of the text from a position on as fits, on all workers.
func (t *stretchOfText[T]) load(s *sorter, g *shuffle.Stage, first int64) {
	const piece = 1 << 20
	t.first, t.symbols = first, t.symbols[:min(int64(cap(t.symbols)), s.Manifest.Rows-first)]
	g.Each(ceilDiv(len(t.symbols), piece), func(_, i int) {
		readSymbols(s, g.Drive, t.symbols[i*piece:min(len(t.symbols), (i+1)*piece)], first+int64(i)*piece)
	})
}

func readSymbols[T store.Symbol](s *sorter, d *extmem.Drive, symbols []T, first int64) {
	readAt(d, s.text, extmem.Cast[byte](symbols), first*int64(extmem.SizeOf[T]()))
}

func compareAs[T store.Symbol](c *comparison) {
	n, bins := c.Manifest.Rows, c.bySlice()
	size, overlap := min(c.segment, n-c.first), min(c.slice, mostOverlap)
	deal := &shuffle.Deal{Limit: int(ceilDiv(size, c.chunk)), Lasting: true}
	format, meter := pairsOf(c.slice, shuffle.Width(c.segment-1)), c.meter.Part(0.2, 1).Named("lcp: compare")
	c.crew.Run(meter.Part(0, 0), "lcp: compare", deal.Limit+1, func(g *shuffle.Stage) {
		segment := &stretchOfText[T]{symbols: shuffle.Take[T](g, int(size+overlap))}
		segment.load(c.sorter, g, c.first)
		slice, comparers := segment, make([]*comparer[T], g.Workers)
		if size < n {
			slice = &stretchOfText[T]{symbols: shuffle.Take[T](g, int(c.slice+overlap))}
		}
		deal.Open(g)
		for i := range bins {
			first := int64(i) * c.slice
			if bins[i].Records > 0 && slice != segment {
				slice.load(c.sorter, g, first)
			}
			g.Each(len(bins[i].Tapes), func(worker, tape int) {
				if comparers[worker] == nil {
					comparers[worker] = newComparer[T](c, g, deal, worker, int(overlap))
				}
				format.read(g.Drive, bins[i].OneTape(tape), extmem.Consume, func(others, own []uint64) {
					comparers[worker].compareAll(segment.symbols, slice.symbols[first-slice.first:], first, own, others)
				})
			})
			meter.Report(int64(i+1), int64(len(bins)))
		}
		before := c.result.Before[c.first/c.chunk+1:]
		for _, r := range slices.DeleteFunc(comparers, func(r *comparer[T]) bool { return r == nil }) {
			for chunk, reach := range r.greatest {
				before[chunk] = max(before[chunk], reach)
			}
		}
		c.result.Chunks = append(c.result.Chunks, deal.Close()...)
	})
}

// A comparer is one worker of a comparison.
type comparer[T store.Symbol] struct {
	*comparison
	drive    *extmem.Drive
	dealer   *pairDealer
	beyond   [2][]T   // for what a common prefix needs beyond the overlap
	greatest []uint64 // of the reaches in each chunk
}

func newComparer[T store.Symbol](c *comparison, g *shuffle.Stage, deal *shuffle.Deal, worker, overlap int) *comparer[T] {
	return &comparer[T]{
		comparison: c, drive: g.Drive, dealer: newPairDealer(g, deal.Dealer(worker), c.chunk, c.positionWidth()),
		beyond: [2][]T{shuffle.Take[T](g, overlap), shuffle.Take[T](g, overlap)}, greatest: shuffle.Take[uint64](g, deal.Limit),
	}
}

// compareAll deals the reaches of pairs of an index of the segment and one of a slice, which starts at first.
func (c *comparer[T]) compareAll(segment, slice []T, first int64, own, others []uint64) {
	for i, index := range own {
		if i%prefetch.Step == 0 {
			prefetch.Ahead(segment, own, i)
			prefetch.Ahead(slice, others, i)
		}
		position := c.first + int64(index)
		reach := uint64(position + c.compare(segment[index:], slice[others[i]:], position, first+int64(others[i])))
		greatest := &c.greatest[index/uint64(c.chunk)]
		others[i], *greatest = reach, max(*greatest, reach)
	}
	c.dealer.deal(own, others)
}

// compare returns the common prefix of two positions, given some of the text from each on.
func (c *comparer[T]) compare(x, y []T, a, b int64) (length int64) {
	for m := c.Manifest; ; {
		// In steps, so that equal records are not followed far past their terminators.
		size := min(len(x), len(y), 256+int(min(length, 1<<16)))
		same := lyndon.CommonPrefix(x[:size], y[:size])
		if m.Kind == store.Multi {
			same = beforeFirst(x[:same], T(m.Terminator))
		}
		if length += int64(same); same < size || max(a, b)+length == m.Rows {
			return length
		}
		if x = x[size:]; len(x) == 0 {
			x = c.readBeyond(0, a+length)
		}
		if y = y[size:]; len(y) == 0 {
			y = c.readBeyond(1, b+length)
		}
	}
}

func (c *comparer[T]) readBeyond(side int, first int64) []T {
	symbols := c.beyond[side][:min(int64(len(c.beyond[side])), c.Manifest.Rows-first)]
	readSymbols(c.sorter, c.drive, symbols, first)
	return symbols
}

// beforeFirst returns the number of symbols before the first of a value, or all if there is none.
func beforeFirst[T store.Symbol](text []T, value T) int {
	var at int
	if extmem.SizeOf[T]() == 1 {
		at = bytes.IndexByte(extmem.Cast[byte](text), byte(value))
	} else {
		at = slices.Index(text, value)
	}
	if at < 0 {
		return len(text)
	}
	return at
}
