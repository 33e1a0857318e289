// Package sais sorts the rotations of a set of Lyndon words, or the suffixes of a text, in memory:
// circular induced sorting (Bannai, Kärkkäinen, Köppl and Piątkowski, Section 3).
//
// A level takes these passes, all of them parallel. A phrase runs from one LMS position to the next.
//
//  1. classify: mark the LMS positions (one scan);
//  2. name the phrases, by hashing where few are distinct (hash.go), else by sorting (windows.go);
//  3. sort the text of names at the next level, leaving out what is already in place (reduce.go);
//  4. put the sorted LMS positions, the seeds, at the ends of their buckets (one random read each);
//  5. induce the L rows upward and the S rows downward (dense.go, sparse.go). This is the costly
//     pass: one random read of the text for each row, and with many buckets a random write too.
//     A transform without positions reads a dictionary of the phrases instead (dictionary.go).
//
// Deeper levels live in the unused parts of the suffix array. Beside it and the text, the sorter
// needs about 0.3 bytes a symbol for bit vectors: see Overhead. The dictionary takes up to 0.1
// more, if the budget has that to spare.
package sais

import (
	"context"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/lms"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/workers"
)

// Index holds positions. Its sign is used as a mark.
type Index interface{ int32 | int64 }

// Text is what is sorted.
type Text[S lms.Symbol] struct {
	Symbols []S
	// Alphabet is above every symbol. If it is above 256, every smaller symbol must occur.
	Alphabet int
	// Starts, if not nil, cuts the text into Lyndon words, whose rotations are sorted in ω-order,
	// equal ones by position. Bit len(Symbols) is set too. If it is nil, suffixes are sorted.
	Starts bitset.Set
	// Separated makes each 0 a terminator, below all later ones. The last symbol must be one.
	Separated bool
}

// Options say how to sort.
type Options struct {
	Threads int
	Budget  *extmem.Budget
	Meter   workers.Meter
	Tuning  Tuning
	// Preceding asks for the transform in place of the positions: each row gets 1 plus the symbol
	// before its position, or 0 for the suffix that has none. The text may be overwritten.
	Preceding bool
}

// Tuning holds the sizes at which methods change. The zero value is the tuned one;
// tests shrink them so that small inputs reach every path.
type Tuning struct {
	Grain      int // symbols or rows in one task; a multiple of 64
	Share      int // rows that a worker takes in one step of inducing
	Team       int // the most workers that induce together
	Dense      int // the largest alphabet for which each worker keeps all bucket heads
	HashFrom   int // the fewest phrases that are worth hashing
	HashSlots  int // 0 chooses by the number of phrases
	Dictionary int // the largest dictionary of phrases, in per cent of the text
	Leaf       int // the most phrases that are sorted in one buffer
}

func (t Tuning) orDefault() Tuning {
	if t != (Tuning{}) {
		return t
	}
	// More members than CPUs would spin while those they wait for cannot run.
	return Tuning{Grain: 1 << 16, Share: 1 << 13, Team: workers.Count(0), Dense: 512, HashFrom: 1 << 12, Dictionary: 10, Leaf: 1 << 16}
}

// Overhead returns how much Sort draws from the budget for a text of n symbols. If alphabet is n,
// that is a bound. Otherwise a contrived text, with LMS positions as dense as can be and few
// repeats, can need up to one more word for every second symbol.
func Overhead[I Index](n, alphabet int64, threads int) int64 {
	width := int64(extmem.SizeOf[I]())
	size := n*3/10 + int64(threads)*min(width<<19+1<<17, 1<<16+32*width*n)
	if alphabet > 256 {
		size += width*alphabet + n
	}
	return size
}

// Sort writes the position of each row to sa, which must be as long as the text.
func Sort[S lms.Symbol, I Index](ctx context.Context, text Text[S], sa []I, options Options) error {
	if len(sa) == 0 {
		return nil
	}
	options.Tuning = options.Tuning.orDefault()
	options.Threads = workers.Count(options.Threads)
	return workers.Guard(func() error {
		top := &level[S, I]{Text: text, sa: sa, job: &job{ctx, options}, meter: options.Meter, preceding: options.Preceding}
		top.countBuckets()
		top.sort()
		return nil
	})
}

// A job is what all levels share. Its methods abort the worker when they fail.
type job struct {
	ctx context.Context
	Options
}

// each calls work for the pieces of [0, n) in parallel. A piece starts at a multiple of the grain.
func (j *job) each(n int, work func(worker, lo, hi int)) {
	workers.Check(workers.Ranges(j.ctx, j.Threads, n, j.Tuning.Grain, func(worker, lo, hi int) error {
		work(worker, lo, hi)
		return nil
	}))
}

// offsets returns, for each piece of [0, n) and then for the end, the sum of count over those before.
func (j *job) offsets(n int, count func(lo, hi int) int) []int {
	grain := j.Tuning.Grain
	sums := make([]int, (n+grain-1)/grain+1)
	j.each(n, func(_, lo, hi int) { sums[lo/grain+1] = count(lo, hi) })
	for i := 1; i < len(sums); i++ {
		sums[i] += sums[i-1]
	}
	return sums
}

// team runs work on at most size workers, but fewer if n items would give each less than a grain.
func (j *job) team(size, n int, work func(m *workers.Member)) {
	workers.Check(workers.Lockstep(j.ctx, j.teamSize(size, n), work))
}

func (j *job) teamSize(size, n int) int {
	return max(1, min(size, j.Threads, j.Tuning.Team, n/j.Tuning.Grain))
}

func alloc[T comparable](j *job, n int) []T { return extmem.MustAlloc[T](j.Budget, n) }

func (j *job) newSet(n int) bitset.Set { return alloc[uint64](j, bitset.Words(n)) }

func (j *job) freeSet(s bitset.Set) { extmem.Free(j.Budget, s) }

// Lookup sets out[i] to values[indexes[i]-offset], or to the first value where that is before it.
// out may be indexes itself.
func Lookup[O, V lms.Symbol | Index, I Index](out []O, values []V, indexes []I, offset I) {
	for lo := 0; lo < len(indexes); lo += prefetch.Step {
		if from, to := prefetch.Due(lo, len(indexes)); from < to {
			prefetch.Fields(values, indexes[from:to], &indexes[from], int(offset))
		}
		part := indexes[lo:min(lo+prefetch.Step, len(indexes))]
		room := out[lo:][:len(part)]
		for i, index := range part {
			index -= offset
			room[i] = O(values[index&^sign(index)])
		}
	}
}

func fill[T comparable](j *job, values []T, value T) {
	j.each(len(values), func(_, lo, hi int) {
		var zero T
		if value == zero {
			clear(values[lo:hi])
			return
		}
		for i := lo; i < hi; i++ {
			values[i] = value
		}
	})
}
