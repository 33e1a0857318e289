package compact

import (
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// maxWriters is enough to keep a disk busy.
const maxWriters = 4

// A decoder fills the start of codes with those of the rows from lo, a multiple of the grain, up to hi.
type decoder func(worker int, codes []uint64, lo, hi int)

// writeChain writes the file bwt.
func (b *build) writeChain(c chain, meter workers.Meter) {
	b.write(int(c[0].rows), meter, func(_ int, codes []uint64, lo, hi int) {
		if len(c) == 1 {
			unpack(codes[:hi-lo], c[0].lines[lo>>lineShift:])
			return
		}
		var rows [lanes]int64
		var digits [lanes]uint8
		for ; lo < hi; lo, codes = lo+lanes, codes[lanes:] {
			some := codes[:min(lanes, hi-lo)]
			for i := range some {
				rows[i], some[i] = int64(lo+i), 0
			}
			for i := range c {
				advance(c[i], c.after(i), rows[:len(some)], digits[:], true)
				for j := range some {
					some[j] |= uint64(digits[j]) << (i * digitBits & 63)
				}
			}
		}
	})
	if b.symbols == nil {
		b.Manifest.Alphabet = countSymbols(c, 0, c[0].rows, 0, 0)
	}
}

// writeWoven writes the file bwt from the last merge of symbols of one digit, which is never held whole.
func (b *build) writeWoven(w *weaver) {
	var lines [maxWriters][]line
	for i := range min(maxWriters, b.Threads) {
		lines[i] = alloc[line](b, w.grain>>lineShift)
	}
	b.write(int(w.ones.rows+w.zeros.rows), workers.Meter{}, func(worker int, codes []uint64, lo, hi int) {
		w.fill(lines[worker], lo, hi)
		unpack(codes[:hi-lo], lines[worker])
	})
}

func unpack(codes []uint64, lines []line) {
	for i := 0; i<<6 < len(codes); i++ {
		g, some := lines[i>>1].groups[i&1], codes[i<<6:min(len(codes), i<<6+64)]
		a, b, c := g[0], g[1], g[2]
		for j := range some {
			some[j] = a&1 + b&1*2 + c&1*4
			a, b, c = a>>1, b>>1, c>>1
		}
	}
}

// countSymbols counts the distinct symbols in some rows, whose digits so far make code.
func countSymbols(c chain, lo, hi int64, code uint64, shift int) (n int64) {
	if len(c) == 0 {
		return int64(bitset.Bit(code >= firstCode))
	} else if hi-lo == 1 && code >= firstCode {
		return 1
	}
	for digit := range uint64(degree) {
		if from, to := c[0].step(digit, lo), c[0].step(digit, hi); from < to {
			n += countSymbols(c[1:], from, to, code|digit<<shift, shift+digitBits)
		}
	}
	return n
}

func (b *build) write(rows int, meter workers.Meter, decode decoder) {
	switch b.Manifest.SymbolWidth {
	case 1:
		writeAs[uint8](b, rows, meter, decode)
		b.Manifest.Alphabet = int64(len(b.symbols)) - b.terminators()
	case 2:
		writeAs[uint16](b, rows, meter, decode)
	default:
		writeAs[uint32](b, rows, meter, decode)
	}
}

// writeAs leaves out the rows of padding. Where a row follows padding, it follows a terminator.
func writeAs[S store.Symbol](b *build, rows int, meter workers.Meter, decode decoder) {
	m, grain, threads := b.Manifest, b.grain(), min(b.Threads, maxWriters)
	codes, symbols := alloc[uint64](b, threads*grain), alloc[S](b, threads*grain)
	defer extmem.Free(b.Budget, codes)
	defer extmem.Free(b.Budget, symbols)
	var table [256 + firstCode]S
	for rank, symbol := range b.symbols {
		table[uint64(rank)+b.offset] = S(symbol)
	}
	table[terminatorCode] = table[padCode]
	coder := store.NewCoder[S](m.Order())

	var total store.Tally[S]
	var tallies [maxWriters]store.Tally[S]
	var ready [maxWriters][]S
	prepare := func(worker, task int) error {
		lo, hi := task*grain, min(rows, task*grain+grain)
		own := codes[worker*grain:][:grain]
		decode(worker, own, lo, hi)
		within := func(row int64) int { return min(max(int(row), lo), hi) - lo }
		if own = own[:hi-lo]; within(m.Records) < within(m.Records+b.pads) {
			own = slices.Delete(own, within(m.Records), within(m.Records+b.pads))
		}
		if m.Kind == store.BWT {
			if at := slices.IndexFunc(own, func(code uint64) bool { return code < firstCode }); at >= 0 {
				m.Primary = max(0, int64(hi-len(own)+at)-b.pads)
				own = slices.Delete(own, at, at+1)
			}
		}
		out := symbols[worker*grain:][:len(own)]
		if b.symbols != nil {
			for i, code := range own {
				out[i] = table[code]
			}
		} else {
			for i, code := range own {
				out[i] = S(max(code, b.offset) - b.offset)
			}
			coder.Decode(out)
		}
		ready[worker], tallies[worker] = out, store.Tally[S]{}
		tallies[worker].Add(out)
		return nil
	}
	workers.Check(workers.Ordered(b.ctx, threads, (rows+grain-1)/grain, prepare, func(worker, task int) error {
		total.Join(&tallies[worker])
		meter.Report(int64(task*grain), int64(rows))
		_, err := b.Files.BWT.Write(extmem.Cast[byte](ready[worker]))
		return err
	}))
	m.Runs = total.Runs
}
