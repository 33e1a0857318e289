package stream

// The LCP array by its irreducible values (Kärkkäinen and Kempa). Where a row and the one above
// follow the same symbol, their common prefix is that of the positions before, less one. So only
// the other rows are compared, and their lengths add up to O(n log n). The steps:
//
//  1. pair each irreducible row's position with that of the row above, and deal the pairs to the
//     segments of the text that hold the former (one scan of the arrays);
//  2. compare the pairs of one segment at a time (compare.go). All workers share the segment, and the
//     text is read once for each: n²/memory bytes, the only part of a build that is not linear;
//  3. look up the value of each row, in chunks that are made from the irreducible ones.

import (
	"os"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// reaches holds the irreducible values. A position's reach is where its common prefix ends.
// Reaches never fall along the text, so any position has the greatest of those up to it.
type reaches struct {
	// Chunks holds pairs of position and reach, for so many positions each.
	Chunks []shuffle.Bin
	Chunk  int64
	// Before holds the greatest reach before each chunk.
	Before []uint64
}

// positionWidth returns the bytes of a position in a pair, which may be the end of the text.
func (s *sorter) positionWidth() int { return shuffle.Width(s.Manifest.Rows) }

func (s *sorter) findReaches() {
	meter, cuts := s.Meter.Part(s.describedShare(), 1).Part(0, 0.55), s.plan.segments()
	pairs := s.pairIrreducible(meter.Part(0, 0.3), cuts.segment)
	chunks := ceilDiv(s.Manifest.Rows, cuts.chunk)
	r := &reaches{Chunk: cuts.chunk, Before: make([]uint64, chunks+1)}
	compare := map[int]func(*comparison){1: compareAs[uint8], 2: compareAs[uint16], 4: compareAs[uint32]}[s.Manifest.SymbolWidth]
	for i := range pairs {
		share := meter.Part(0.3, 1).Part(float64(i)/float64(len(pairs)), float64(i+1)/float64(len(pairs)))
		compare(&comparison{sorter: s, segmentCuts: cuts, meter: share, first: int64(i) * cuts.segment, pairs: &pairs[i], result: r})
	}
	for i := range chunks {
		r.Before[i+1] = max(r.Before[i+1], r.Before[i])
	}
	s.Reaches = r
}

// pairIrreducible returns the pairs to compare, for each segment of a size. The first row is
// paired with the end of the text.
func (s *sorter) pairIrreducible(meter workers.Meter, segment int64) (pairs []shuffle.Bin) {
	rows, deal := s.positions(), &shuffle.Deal{Limit: int(ceilDiv(s.Manifest.Rows, segment))}
	files := [...]extmem.File{s.openFile(s.path(store.BWTFile), os.O_RDONLY), s.openFile(s.path(s.positionsName()), os.O_RDONLY)}
	s.crew.For(rows.stretches).Run(meter, "lcp: pair", deal.Limit, func(g *shuffle.Stage) {
		deal.Open(g)
		scanColumn(g, rows, func(worker int) func(int64, []uint64) {
			n := s.rowsAtOnce() + 1
			p := &pairer{
				sorter: s, drive: g.Drive, transform: files[0], positions: files[1], dealer: newPairDealer(g, deal.Dealer(worker), segment, s.positionWidth()),
				data: shuffle.Take[byte](g, n*s.Manifest.SymbolWidth), symbols: shuffle.Take[uint32](g, n), aboves: shuffle.Take[uint64](g, n), next: -1,
			}
			return p.pair
		})
		pairs = deal.Close()
	})
	return pairs
}

// A pairer finds the irreducible rows.
type pairer struct {
	*sorter
	drive                *extmem.Drive
	transform, positions extmem.File
	dealer               *pairDealer
	data                 []byte
	symbols              []uint32
	aboves               []uint64
	// above and aboveSymbol are those of the row before next.
	next        int64
	above       uint64
	aboveSymbol uint32
}

// readSymbols returns the symbols before the positions of so many rows.
func (p *pairer) readSymbols(row int64, n int) []uint32 {
	// The kind bwt has one more symbol before the row of position 0, and none for that row.
	width := int64(p.Manifest.SymbolWidth)
	early, data := min(int64(n), max(0, p.Primary-1-row))*width, p.data[:int64(n)*width]
	readAt(p.drive, p.transform, data[:early], (row+1)*width)
	readAt(p.drive, p.transform, data[early:], row*width+early)
	return store.DecodeEntries(p.symbols, data, int(width))
}

func (p *pairer) pair(row int64, positions []uint64) {
	m, end := p.Manifest, uint64(p.Manifest.Rows)
	if row == 0 {
		p.above = end
	} else if row != p.next {
		var entry [8]byte
		width := p.entryWidth(p.positionsName())
		readAt(p.drive, p.positions, entry[:width], (row-1)*int64(width))
		p.above, p.aboveSymbol = store.DecodeEntries(p.aboves, entry[:], 8)[0], p.readSymbols(row-1, 1)[0]
	}
	separated, terminator := m.Kind == store.Multi, m.Terminator
	above, aboveSymbol, n := p.above, p.aboveSymbol, 0
	for i, symbol := range p.readSymbols(row, len(positions)) {
		position := positions[i]
		positions[n], p.aboves[n] = position, above
		atBorder := separated && symbol == terminator || position == 0 || above == 0 || above == end
		n += bitset.Bit(symbol != aboveSymbol) | bitset.Bit(atBorder)
		above, aboveSymbol = position, symbol
	}
	p.next, p.above, p.aboveSymbol = row+int64(len(positions)), above, aboveSymbol
	p.dealer.deal(positions[:n], p.aboves[:n])
}

func (s *sorter) writeLCP() {
	meter, r := s.Meter.Part(s.describedShare(), 1).Part(0.55, 1), s.Reaches
	format := pairsOf(r.Chunk, s.positionWidth())
	s.lookUp(meter.Part(0, 0.7), "lcp: look up", table{r.Chunk, func(d *extmem.Drive, lengths []uint64, first int64) {
		if len(lengths) == 0 {
			return
		}
		clear(lengths)
		format.read(d, &r.Chunks[first/r.Chunk], extmem.Keep, func(positions, reaches []uint64) {
			for i, position := range positions {
				lengths[position] = reaches[i]
			}
		})
		reach := r.Before[first/r.Chunk]
		for i := range lengths {
			reach = max(reach, lengths[i])
			lengths[i] = reach - uint64(first) - uint64(i)
		}
	}}, func(c column) { s.writeColumn(meter.Part(0.7, 1), "lcp: write", c, store.LCPFile) })
	s.Reaches = nil
}
