package sais

import (
	"context"
	"fmt"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/lms"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// A level is one text of the recursion.
type level[S lms.Symbol, I Index] struct {
	*job
	Text[S]
	sa        []I
	spare     []I // memory of the levels above that is free meanwhile
	buckets   buckets
	depth     int
	meter     workers.Meter
	preceding bool

	cycles     *Cycles[I]        // nil if suffixes are sorted
	dictionary *dictionary[S, I] // nil unless the rows are induced in one
	lms        bitset.Set
	offsets    []int // the number of LMS positions before each piece, and in all
}

func (l *level[S, I]) sort() {
	if l.Starts != nil {
		var err error
		l.cycles, err = NewCycles[I](l.Budget, l.Starts, len(l.sa))
		workers.Check(err)
		defer l.cycles.Free()
	}
	var next reduction[I]
	l.stage("name", 0, 0.2, func(workers.Meter) {
		l.classify()
		next = l.name()
	})
	l.sortSeeds(next)
	l.freeSet(l.lms)
	l.stage("induce", 0.6, 1, func(meter workers.Meter) {
		switch {
		case l.dictionary != nil:
			l.induceInDictionary(meter)
		case l.buckets.first != nil:
			l.induceDense(meter)
		default:
			l.induceSparse(meter)
		}
	})
	l.freeSet(l.buckets.marks)
}

func (l *level[S, I]) stage(name string, from, to float64, work func(workers.Meter)) {
	name = fmt.Sprintf("level %d: %s", l.depth, name)
	workers.Check(l.meter.Part(from, to).Stage(l.ctx, name, func(_ context.Context, meter workers.Meter) error {
		work(meter)
		return nil
	}))
}

// seeds returns the number of LMS positions, which is at most half the text.
func (l *level[S, I]) seeds() int { return l.offsets[len(l.offsets)-1] }

func (l *level[S, I]) classify() {
	text, n, grain := l.Symbols, len(l.Symbols), l.Tuning.Grain
	type verdict struct{ isS, found bool }
	first := make([]verdict, (n+grain-1)/grain+1) // the type at which each piece starts
	l.each(n, func(_, lo, hi int) {
		first[lo/grain].isS, first[lo/grain].found = lms.Resolve(text, l.Starts, lo, min(hi, n-1))
	})
	for piece := len(first) - 2; piece >= 0; piece-- {
		if !first[piece].found {
			first[piece] = first[piece+1]
		}
	}
	l.lms = l.newSet(n)
	l.offsets = l.job.offsets(n, func(lo, hi int) int {
		lms.Types(text, l.Starts, l.lms, lo, hi, first[lo/grain+1].isS)
		// Before an S, only a greater symbol or the end of a cycle is an L.
		previous := (lo == 0 || text[lo-1] <= text[lo]) && (l.Starts == nil || !l.Starts.Has(lo))
		for w := lo >> 6; w<<6 < hi; w++ {
			isS := l.lms[w]
			l.lms[w], previous = lms.Leftmost(isS, previous), isS>>63 != 0
		}
		return l.lms.Count(lo, hi)
	})
}

func (l *level[S, I]) name() reduction[I] {
	if l.seeds() == 0 {
		return reduction[I]{}
	}
	if next, ok := l.nameByHashing(); ok {
		return next
	}
	return l.nameBySorting()
}

// phraseEnd returns where the phrase at an LMS position ends, given the next LMS position or the
// end of the text, and the position that holds its last symbol. The two differ where it wraps
// around its cycle. The last phrase of a text without cycles has no last symbol: that is -1.
func (l *level[S, I]) phraseEnd(position, next int) (end, last int) {
	if l.cycles != nil {
		if end := l.cycles.End(position); end <= next {
			return end, l.cycles.Start(position)
		}
	} else if next == len(l.Symbols) {
		return next, -1
	}
	return next, next
}

// buckets says which rows start with which symbol.
type buckets struct {
	first []int      // for a small alphabet: each symbol's first row, and the number of rows
	marks bitset.Set // otherwise: the first rows
}

func (l *level[S, I]) countBuckets() {
	counters := max(1, min(l.Threads, len(l.sa)/l.Alphabet, len(l.sa)/l.Tuning.Grain))
	// Four counters for each byte keep a run from waiting on its own increments.
	const lanes = 4
	stride := l.Alphabet
	if extmem.SizeOf[S]() == 1 {
		stride = 256 * lanes
	}
	counts := l.sa
	if len(counts) < counters*stride {
		counts = make([]I, counters*stride)
	}
	counts = counts[:counters*stride]
	fill(l.job, counts, 0)
	workers.Check(workers.Ranges(l.ctx, counters, len(l.sa), l.Tuning.Grain, func(worker, lo, hi int) error {
		mine := counts[worker*stride:][:stride]
		if extmem.SizeOf[S]() == 1 {
			lane := (*[256 * lanes]I)(mine)
			for i, symbol := range l.Symbols[lo:hi] {
				lane[i%lanes<<8|int(uint8(symbol))]++
			}
			return nil
		}
		for _, symbol := range l.Symbols[lo:hi] {
			mine[symbol]++
		}
		return nil
	}))
	if extmem.SizeOf[S]() == 1 {
		stride = 256
	}
	l.buckets = newBuckets(l.job, len(l.sa), 0, sumRows(l.job, counts, stride)[:l.Alphabet], extmem.SizeOf[S]() == 1)
}

// sumRows adds up the rows of a table into its first.
func sumRows[I Index](j *job, table []I, width int) []I {
	j.each(width, func(_, lo, hi int) {
		for row := width; row < len(table); row += width {
			for i, count := range table[row+lo : row+hi] {
				table[lo+i] += count
			}
		}
	})
	return table[:width]
}

// newBuckets lays out n rows: first so many buckets of one row, then those of the given sizes.
func newBuckets[I Index](j *job, n, ones int, sizes []I, mayBeEmpty bool) buckets {
	if mayBeEmpty || ones+len(sizes) <= max(j.Tuning.Dense, 256) && hasEmpty(sizes) {
		first := make([]int, 1, len(sizes)+1)
		for _, size := range sizes {
			first = append(first, first[len(first)-1]+int(size))
		}
		return buckets{first: first}
	}
	marks := j.newSet(n)
	for row := range ones {
		marks.Add(row)
	}
	row := ones
	for _, size := range sizes {
		marks.Add(row)
		row += int(size)
	}
	return bucketsAt(j, n, ones+len(sizes), marks)
}

func hasEmpty[I Index](sizes []I) bool {
	for _, size := range sizes {
		if size == 0 {
			return true
		}
	}
	return false
}

// bucketsAt takes over the marks of the first rows.
func bucketsAt(j *job, n, alphabet int, marks bitset.Set) buckets {
	if alphabet > j.Tuning.Dense {
		return buckets{marks: marks}
	}
	defer j.freeSet(marks)
	return buckets{first: append(bitset.List(marks, 0, n, make([]int, alphabet, alphabet+1)), n)}
}
