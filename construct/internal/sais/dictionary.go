package sais

// A transform needs no positions, so where phrases repeat, it is induced in a dictionary of the
// distinct ones instead of the text. That is small enough for the cache.
//
// The next level yields the phrase before each seed, and a seed becomes the end of that phrase in
// the dictionary. Inducing follows a phrase back to its start, an LMS position, but cannot tell
// what is before that. These rows are in the order of the seeds, though, which do know.

import (
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/lms"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

const (
	// border stands before each phrase. It is above any symbol of type S, and so stops the scan.
	border = 255
	// lmsRow is what that scan leaves in a row, above 1 plus any symbol.
	lmsRow = border + 2
)

// A dictionary starts with what comes before the first LMS position, and ends as the text does.
type dictionary[S lms.Symbol, I Index] struct {
	symbols []S
	ends    []I // where the last symbol of each phrase is, by its name plus 1; 0 is for the start
	singles [256]int
}

// newDictionary returns nil where a dictionary does not apply, or would be too large.
func (t *phraseTable[S, I]) newDictionary(ranks []I) *dictionary[S, I] {
	if !t.preceding || t.Separated || extmem.SizeOf[S]() > 1 {
		return nil
	}
	n, phrases := len(t.Symbols), t.first[:len(ranks)]
	var start int
	if t.Starts == nil {
		start = t.lms.Next(0, n) + 1
	}
	size := start
	for _, o := range phrases {
		size += int(o.end-o.start) + 1 + bitset.Bit(o.last >= 0)
	}
	total := size + (len(ranks)+1)*extmem.SizeOf[I]()
	spare := t.Budget.Available() + int64(n/8) - Overhead[I](int64(n), 256, t.Threads)
	if total > n*t.Tuning.Dictionary/100 || int64(total) > spare || int(I(size)) != size {
		return nil
	}
	d := &dictionary[S, I]{symbols: alloc[S](t.job, size), ends: alloc[I](t.job, len(ranks)+1)}
	d.ends[0] = I(copy(d.symbols, t.Symbols[:start]) - 1)
	for number, o := range phrases {
		end := size // of the phrase that ends the text
		if o.last >= 0 {
			end = start + 1 + int(o.end-o.start)
			start = end + 1
		}
		d.ends[ranks[number]+1] = I(end)
	}
	t.each(len(phrases), func(_, lo, hi int) {
		for number, o := range phrases[lo:hi] {
			end := d.ends[ranks[lo+number]+1]
			first := end - (o.end - o.start)
			d.symbols[first-1] = border
			if copy(d.symbols[first:end], t.Symbols[o.start:]); o.last >= 0 {
				d.symbols[end] = t.Symbols[o.last]
			}
		}
	})
	t.eachSingle(func(position int) { d.singles[t.Symbols[position]]++ })
	return d
}

// induceInDictionary sorts the rows from the names before the seeds. It overwrites the text.
func (l *level[S, I]) induceInDictionary(meter workers.Meter) {
	d, seeds := l.dictionary, l.sa[:l.seeds()]
	defer extmem.Free(l.Budget, d.symbols)
	before := l.Symbols[:len(seeds)]
	l.each(len(seeds), func(_, lo, hi int) {
		Lookup(seeds[lo:hi], d.ends, seeds[lo:hi], 0)
		Lookup(before[lo:hi], d.symbols, seeds[lo:hi], 1)
	})
	extmem.Free(l.Budget, d.ends)
	l.Symbols, l.cycles = d.symbols, nil
	l.induceDense(meter)

	offsets := l.job.offsets(len(l.sa), func(lo, hi int) (n int) {
		for _, entry := range l.sa[lo:hi] {
			n += bitset.Bit(entry == lmsRow)
		}
		return n
	})
	l.each(len(l.sa), func(_, lo, hi int) {
		piece := lo / l.Tuning.Grain
		fillLMSRows(l.sa[lo:hi], before[offsets[piece]:offsets[piece+1]])
	})
}

func fillLMSRows[S lms.Symbol, I Index](rows []I, before []S) {
	for i, taken := 0, 0; taken < len(before); i++ {
		isLMS := bitset.Bit(rows[i] == lmsRow)
		rows[i] += (I(before[taken]) + 1 - lmsRow) & -I(isLMS)
		taken += isLMS
	}
}

// eachSingle visits the cycles of one symbol.
func (l *level[S, I]) eachSingle(visit func(position int)) {
	for w := range max(0, len(l.Starts)-1) {
		for word := l.Starts[w] & l.Starts.From(w<<6+1); word != 0; word &= word - 1 {
			visit(w<<6 + bits.TrailingZeros64(word))
		}
	}
}
