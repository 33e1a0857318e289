package stream

// The LCP array by its irreducible values (Kärkkäinen and Kempa). Where a row and the one above
// follow the same symbol, their common prefix is that of the positions before, less one. So only
// the other rows are compared, and their lengths add up to O(n log n). The steps:
//
//  1. pair each irreducible row's position with that of the row above (one scan of the arrays);
//  2. compare the pairs, two segments of the text at a time (parallel). This reads the text once
//     for each segment: n²/memory bytes, the only part of a build that is not linear;
//  3. ask for the value of each row, from chunks that are made from the irreducible ones.

import (
	"iter"
	"math"
	"math/bits"
	"os"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/construct/internal/lyndon"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// reaches holds the irreducible values. A position's reach is where its common prefix ends.
// Reaches never fall along the text, so any position has the greatest of those up to it.
type reaches struct {
	Size     int64          // the positions of a segment, a power of two
	Segments []*extmem.Tape // pairs of position and reach
	Greatest []int64        // of each segment and those before
}

func stepOnLCP[T store.Symbol](s *sorter) {
	if s.plan.Wide || s.Manifest.Rows >= 1<<32 {
		stepOnLCPAs[T, uint64](s)
	} else {
		stepOnLCPAs[T, uint32](s)
	}
}

func stepOnLCPAs[T store.Symbol, N name](s *sorter) {
	meter, n := s.Meter.Part(s.describedShare(), 1), s.Manifest.Rows
	switch {
	case s.Answers != nil:
		writeLCP[N](s, meter.Part(0.8, 1))
		s.Answers = nil
	case s.Reaches != nil:
		s.Answers, s.Reaches = ask(s, meter.Part(0.5, 0.8), "lcp: look up", s.positions(), table[N]{
			size: n, chunk: min(s.Reaches.Size, s.plan.largestChunk(extmem.SizeOf[N]())),
			newFiller: func(d *extmem.Drive) filler[N] { return lengthFiller[N]{d, s.Reaches} },
		}), nil
	default:
		s.Reaches = findReaches[T, N](s, meter.Part(0, 0.5))
	}
}

func findReaches[T store.Symbol, N name](s *sorter, meter workers.Meter) *reaches {
	n, fan := s.Manifest.Rows, max(2, min(s.plan.Fan, s.plan.blocks()/s.plan.workers/8))
	// A worker holds a segment, and a quarter as much of the text that it is compared with.
	size := floorPower(s.plan.perWorker(int64(fan*s.plan.Block)) * 3 / 4 / int64(extmem.SizeOf[T]()))
	// Smaller segments keep more workers busy, but each pair of segments takes blocks of its own.
	wanted := min(2*int64(s.plan.workers), 1+int64(math.Sqrt(float64(n/int64(16*s.plan.Block)))))
	size = min(size, max(1<<16, floorPower(n/wanted)))
	if s.plan.Chunk > 0 {
		size = 4 * int64(s.plan.Chunk)
	}
	shift, count := bits.TrailingZeros64(uint64(size)), int(ceilDiv(n, size))
	r := &reaches{Size: size, Greatest: make([]int64, count)}
	s.run(meter.Part(0, 0.3), "lcp: pair", s.plan.Fan+1, func(g stage) {
		r.Segments = spread(g.drive, irreducible[T, N](s, g), 0, count, s.plan.Fan, func(p pair[N]) int { return int(p.a >> (shift & 63)) })
	})
	threads := min(s.plan.workers, count)
	s.run(meter.Part(0.3, 1), "lcp: compare", threads*(fan+2), func(g stage) {
		comparers := make([]*comparer[T, N], threads)
		for i := range comparers {
			comparers[i] = newComparer[T, N](s, g.drive, size)
			defer extmem.Free(s.Budget, comparers[i].memory)
		}
		var done atomic.Int64
		g.each(threads, count, func(worker, segment int) {
			r.Segments[segment], r.Greatest[segment] = comparers[worker].compareAll(r.Segments[segment], int64(segment)*size, fan)
			g.meter.Report(done.Add(1), int64(count))
		})
	})
	for i := 1; i < count; i++ {
		r.Greatest[i] = max(r.Greatest[i], r.Greatest[i-1])
	}
	return r
}

// irreducible yields the pairs to compare. The first row is paired with the end of the text.
func irreducible[T store.Symbol, N name](s *sorter, g stage) iter.Seq[[]pair[N]] {
	m, rows, transform := s.Manifest, s.positions(), s.openFile(s.path(store.BWTFile), os.O_RDONLY)
	// The kind bwt has one more symbol before the row of position 0, and none for that row.
	shifted := max(0, s.Primary-1)
	separated, terminator := m.Kind == store.Multi, T(m.Terminator)
	return func(yield func([]pair[N]) bool) {
		size := min(fileRows, m.Rows)
		symbols, pairs := make([]T, size), make([]pair[N], size)
		above, aboveSymbol, row := uint64(m.Rows), T(0), int64(0)
		for positions := range rows.read(g.drive, 0, rows.count) {
			early := min(int64(len(positions)), max(0, shifted-row))
			readSymbols(g.drive, transform, symbols[:early], row+1)
			readSymbols(g.drive, transform, symbols[early:len(positions)], row+early)
			n := 0
			for i, position := range positions {
				symbol := symbols[i]
				pairs[n] = pair[N]{N(position), N(above)}
				if symbol != aboveSymbol || separated && symbol == terminator || position == 0 || above == 0 || above == uint64(m.Rows) {
					n++
				}
				above, aboveSymbol = position, symbol
			}
			if row += int64(len(positions)); !yield(pairs[:n]) {
				return
			}
			g.meter.Report(row, m.Rows)
		}
	}
}

// A comparer finds the reaches of one segment at a time.
type comparer[T store.Symbol, N name] struct {
	*sorter
	drive  *extmem.Drive
	memory []T
	// Each holds its part of the text, and an overlap that most common prefixes end within.
	segment, other []T
	size, overlap  int64
	beyond         [2][]T
}

func newComparer[T store.Symbol, N name](s *sorter, d *extmem.Drive, size int64) *comparer[T, N] {
	c := &comparer[T, N]{sorter: s, drive: d, size: size, overlap: min(size/4, 1<<12)}
	c.memory = alloc[T](s, int(size+size/4+4*c.overlap))
	rest := c.memory
	cut := func(n int64) (part []T) {
		part, rest = rest[:n:n], rest[n:]
		return part
	}
	c.segment, c.other, c.beyond = cut(size+c.overlap), cut(size/4+c.overlap), [2][]T{cut(c.overlap), cut(c.overlap)}
	return c
}

// load returns as much of the text from a position on as fits in the buffer.
func (c *comparer[T, N]) load(buffer []T, from int64) []T {
	buffer = buffer[:min(int64(len(buffer)), c.Manifest.Rows-from)]
	readSymbols(c.drive, c.text, buffer, from)
	return buffer
}

// compareAll consumes the pairs of the segment at lo, and returns their reaches and the greatest.
func (c *comparer[T, N]) compareAll(pairs *extmem.Tape, lo int64, fan int) (tape *extmem.Tape, greatest int64) {
	shift := bits.TrailingZeros64(uint64(c.size / 4))
	all := extmem.NewReader[pair[N]](c.drive, pairs, extmem.Consume).Blocks()
	parts := spread(c.drive, all, 0, int(c.Manifest.Rows>>shift)+1, fan, func(p pair[N]) int { return int(p.b >> (shift & 63)) })
	segment, w := c.load(c.segment, lo), extmem.NewWriter[pair[N]](c.drive)
	for i, part := range parts {
		if part.Blocks == 0 {
			continue
		}
		from := int64(i) << shift
		other := c.load(c.other, from)
		for block := range extmem.NewReader[pair[N]](c.drive, part, extmem.Consume).Blocks() {
			for k, p := range block {
				if first, end := prefetch.Due(k, len(block)); k%prefetch.Step == 0 && first < end {
					prefetch.Fields(segment, block[first:end], &block[first].a, int(lo))
					prefetch.Fields(other, block[first:end], &block[first].b, int(from))
				}
				reach := int64(p.a) + c.compare(segment[int64(p.a)-lo:], other[int64(p.b)-from:], int64(p.a), int64(p.b))
				w.Put(pair[N]{p.a, N(reach)})
				greatest = max(greatest, reach)
			}
		}
	}
	return w.Close(), greatest
}

// compare returns the common prefix of two positions, given some of the text from each on.
func (c *comparer[T, N]) compare(x, y []T, a, b int64) (length int64) {
	for {
		// In steps, so that equal records are not followed far past their terminators.
		size := min(len(x), len(y), 256+int(min(length, 1<<16)))
		same := lyndon.CommonPrefix(x[:size], y[:size])
		if c.Manifest.Kind == store.Multi {
			same = indexOf(x[:same], 0, T(c.Manifest.Terminator))
		}
		if length += int64(same); same < size || max(a, b)+length == c.Manifest.Rows {
			return length
		}
		if x = x[size:]; len(x) == 0 {
			x = c.load(c.beyond[0], a+length)
		}
		if y = y[size:]; len(y) == 0 {
			y = c.load(c.beyond[1], b+length)
		}
	}
}

// A lengthFiller makes chunks of the LCP array in text order. Each lies within one segment.
type lengthFiller[N name] struct {
	drive *extmem.Drive
	*reaches
}

func (lengthFiller[N]) free() {}

func (f lengthFiller[N]) fill(lengths []N, first int64) {
	var reach N
	segment := first / f.Size
	if segment > 0 {
		reach = N(f.Greatest[segment-1])
	}
	clear(lengths)
	for block := range extmem.NewReader[pair[N]](f.drive, f.Segments[segment], extmem.Keep).Blocks() {
		for _, p := range block {
			if at := int64(p.a) - first; at < 0 {
				reach = max(reach, p.b)
			} else if at < int64(len(lengths)) {
				lengths[at] = p.b
			}
		}
	}
	for i := range lengths {
		reach = max(reach, lengths[i])
		lengths[i] = reach - N(first) - N(i)
	}
}

func writeLCP[N name](s *sorter, meter workers.Meter) {
	file := s.create(store.LCPFile)
	s.run(meter, "lcp: write", len(s.Answers.Parts)+1, func(g stage) {
		lengths := newFeed[N](s, g)
		defer lengths.free()
		g.together(func() { lengths.supply(g.drive, s.Answers, func(all []N) []N { return all }) }, func() {
			for values := lengths.next(); values != nil; values = lengths.next() {
				appendEntries(file, values)
				g.meter.Report(file.end, s.Manifest.Rows)
			}
		})
	})
	s.finishFiles(file)
}
