package inmem

import (
	"context"
	"io"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/sais"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// writtenRows go to the files in one piece.
const writtenRows = 1 << 17

// A piece is some rows on their way to the files.
type piece[S store.Symbol, I sais.Index] struct {
	symbols          []S
	tally            store.Tally[S]
	lengths, records []I
	encoded          [3][]byte // buffers for sa, lcp and da where the width is not that of I
	sa, lcp, da      []byte
}

// write makes the files' bytes from the rows in parallel, and writes them in order.
func (b *build[S, I]) write(ctx context.Context, meter workers.Meter) error {
	m, n, size := b.Manifest, len(b.rows), b.grain(writtenRows)
	var cycles *sais.Cycles[I]
	if b.text.Starts != nil && !b.preceding {
		var err error
		if cycles, err = sais.NewCycles[I](b.Budget, b.text.Starts, n); err != nil {
			return err
		}
	}
	var starts []int64
	if b.Starts != nil {
		starts = extmem.MustAlloc[int64](b.Budget, int(m.Records))
	}
	expect(m.Rows*int64(m.SymbolWidth), b.BWT)
	expect(m.Rows*int64(m.Width), b.SA, b.LCP, b.DA)
	var total store.Tally[S]
	kept := 0 // the first row whose memory has not been given back
	pieces := make([]*piece[S, I], b.Threads)
	prepare := func(worker, task int) error {
		if pieces[worker] == nil {
			pieces[worker] = b.newPiece(min(size, n))
		}
		p, lo := pieces[worker], task*size
		rows := b.rows[lo:min(n, lo+size)]
		b.findSymbols(p, lo, rows, cycles)
		if !b.preceding {
			b.findEntries(p, lo, rows, starts)
		}
		return nil
	}
	commit := func(worker, task int) error {
		p := pieces[worker]
		total.Join(&p.tally)
		put(b.BWT, extmem.Cast[byte](p.symbols))
		put(b.SA, p.sa)
		put(b.LCP, p.lcp)
		put(b.DA, p.da)
		// The files' pages in the cache then take the rows' place, and need not be touched afresh.
		end := min(n, (task+1)*size)
		kept = end - len(extmem.Discard(b.rows[kept:end]))
		meter.Report(int64(task*size), int64(n))
		return nil
	}
	if err := workers.Ordered(ctx, b.Threads, (n+size-1)/size, prepare, commit); err != nil {
		return err
	}
	put(b.Starts, extmem.Cast[byte](starts))

	if m.Runs, m.Alphabet = total.Runs, int64(len(b.tokens)); m.SymbolWidth == 1 {
		m.Alphabet = total.DistinctBytes()
	}
	if b.text.Separated && n > 0 {
		m.Alphabet--
	}
	return nil
}

func expect(size int64, files ...io.Writer) {
	for _, file := range files {
		if output, ok := file.(*store.Output); ok {
			output.Expect(size)
		}
	}
}

func put(file io.Writer, data []byte) {
	if file != nil {
		_, err := file.Write(data)
		workers.Check(err)
	}
}

func (b *build[S, I]) newPiece(rows int) *piece[S, I] {
	p := &piece[S, I]{symbols: extmem.MustAlloc[S](b.Budget, rows+1)}
	if b.LCP != nil {
		p.lengths = extmem.MustAlloc[I](b.Budget, rows)
	}
	if b.router != nil {
		p.records = extmem.MustAlloc[I](b.Budget, rows)
	}
	for i, file := range []io.Writer{b.SA, b.LCP, b.DA} {
		if file != nil && b.Manifest.Width != extmem.SizeOf[I]() {
			p.encoded[i] = extmem.MustAlloc[byte](b.Budget, rows*b.Manifest.Width)
		}
	}
	return p
}

// findSymbols gives the piece the part of the transform that belongs to the rows from first on.
func (b *build[S, I]) findSymbols(p *piece[S, I], first int, rows []I, cycles *sais.Cycles[I]) {
	text := b.text.Symbols
	symbols, last := p.symbols[:len(rows)], b.last
	if b.preceding {
		for i, entry := range rows {
			symbols[i] = S(entry - 1)
		}
	} else {
		sais.Lookup(symbols, text, rows, 1)
	}
	if cycles != nil {
		for i, position := range rows {
			if cycles.IsStart(int(position)) {
				symbols[i] = text[cycles.End(int(position))-1]
			}
		}
	} else if whole := slices.Index(rows, 0); whole >= 0 && b.text.Separated {
		symbols[whole] = last
	} else if whole >= 0 {
		symbols, b.Manifest.Primary = slices.Delete(symbols, whole, whole+1), int64(first+whole+1)
	}
	if b.Manifest.Kind == store.BWT && first == 0 {
		symbols = slices.Insert(symbols, 0, last) // the terminator's row
	}

	if b.tokens != nil {
		for i, rank := range symbols {
			symbols[i] = b.tokens[rank]
		}
	}
	b.coder.Decode(symbols)
	p.symbols, p.tally = symbols, store.Tally[S]{}
	p.tally.Add(symbols)
}

// findEntries gives the piece its part of each array. It turns the rows' positions back to the input's.
func (b *build[S, I]) findEntries(p *piece[S, I], first int, rows []I, starts []int64) {
	if b.LCP != nil {
		sais.Lookup(p.lengths, b.plcp, rows, 0)
		p.lcp = b.encode(p.encoded[1], p.lengths[:len(rows)])
	}
	if b.router != nil {
		for i, position := range rows {
			r := b.router.Find(position)
			start := b.router.Bounds[r]
			offset := b.turns[r].Original(position - start)
			if offset == 0 && starts != nil {
				starts[r] = int64(first + i)
			}
			rows[i], p.records[i] = start+offset, I(r)
		}
	}
	if b.DA != nil {
		p.da = b.encode(p.encoded[2], p.records[:len(rows)])
	}
	if b.SA != nil {
		p.sa = b.encode(p.encoded[0], rows)
	}
}

func (b *build[S, I]) encode(buffer []byte, values []I) []byte {
	if buffer == nil {
		return extmem.Cast[byte](values)
	}
	return store.EncodeEntries(buffer, values, b.Manifest.Width)
}
