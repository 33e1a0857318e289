package extmem

import (
	"cmp"
	"context"
	"math/bits"
	"slices"

	"github.com/bwtforge/bwtforge/workers"
)

// The buffer is sorted by a stable radix sort in four passes, each shared among the team:
//
//  1. survey: find the least and the greatest key, and stop if the items are in order;
//  2. count the top digits of the keys' distances from the least, in each worker's share;
//  3. deal the items to a bucket for each digit. This is the one pass that writes memory at random;
//  4. sort each bucket on one worker, lowest digit first and mostly within the cache.
//     A bucket that would hold the others up goes through all four passes again instead.

const (
	radixBits = 11
	// Fewer items than radixMin are compared, and fewer than radixCached need no buckets to stay in the cache.
	radixMin    = 48
	radixCached = 1 << 15
)

// digitCounts holds for each digit how many items have it, and then where the next of them goes.
type digitCounts [1 << radixBits]int

// A radixSort is one sorting of the buffer.
type radixSort[V comparable] struct {
	ctx    context.Context
	share  int
	counts []digitCounts // one for each worker
}

func (s *Sorter[V]) sortBuffer() {
	items, spare := s.buffer, s.memory[cap(s.buffer):][:len(s.buffer)]
	if len(items) < min(radixCached, 2*s.sizes.share) {
		sortByLowDigits(items, spare, false)
		return
	}
	s.withTeam(len(items), func(team int) {
		counts, err := Alloc[digitCounts](s.budget, team)
		if err != nil { // one worker's counters fit in what the budget leaves to the Go heap
			counts = make([]digitCounts, 1)
		} else {
			defer Free(s.budget, counts)
		}
		radixSort[V]{ctx: s.ctx, share: s.sizes.share, counts: counts}.sort(items, spare, false)
	})
}

// inShares cuts [0, n) into a share for each worker, in the order of the workers.
func inShares(ctx context.Context, team, n int, work func(worker, lo, hi int)) {
	workers.Check(workers.Run(ctx, team, func(_ context.Context, worker int) error {
		work(worker, n/team*worker+min(worker, n%team), n/team*(worker+1)+min(worker+1, n%team))
		return nil
	}))
}

func copyOn[T comparable](ctx context.Context, team int, to, from []T) {
	if len(from) > 0 {
		inShares(ctx, team, len(from), func(_, lo, hi int) { copy(to[lo:hi], from[lo:hi]) })
	}
}

// sort leaves the result in items, or with toSpare in spare, and overwrites the other.
func (r radixSort[V]) sort(items, spare []Item[V], toSpare bool) {
	team := max(1, min(len(r.counts), len(items)/r.share))
	least, greatest, sorted := r.survey(team, items)
	if sorted {
		if toSpare {
			copyOn(r.ctx, team, spare, items)
		}
		return
	}
	// Buckets of some thousand items sort fastest, and each worker should get several.
	width := min(radixBits, max(bits.Len(uint(len(items)))-12, bits.Len(uint(team))+3))
	shift := max(0, bits.Len64(greatest-least)-width)
	starts := r.deal(team, items, spare, least, shift, int((greatest-least)>>shift)+1)

	// The least and the greatest key are in different buckets, so the recursion ends.
	isLarge := func(size int) bool { return team > 1 && size >= 2*r.share && size > len(items)/(2*team) }
	workers.Check(workers.For(r.ctx, team, len(starts)-1, func(_, digit int) error {
		if lo, hi := starts[digit], starts[digit+1]; !isLarge(hi - lo) {
			sortByLowDigits(spare[lo:hi], items[lo:hi], !toSpare)
		}
		return nil
	}))
	for digit, hi := range starts[1:] {
		if lo := starts[digit]; isLarge(hi - lo) {
			r.sort(spare[lo:hi], items[lo:hi], !toSpare)
		}
	}
}

func (r radixSort[V]) survey(team int, items []Item[V]) (least, greatest uint64, sorted bool) {
	lows, highs, descents := make([]uint64, team), make([]uint64, team), make([]uint64, team)
	inShares(r.ctx, team, len(items), func(worker, lo, hi int) {
		last := items[max(0, lo-1)].Key // so that a descent between two shares is seen
		low, high, descended := last, last, uint64(0)
		for _, item := range items[lo:hi] {
			_, borrow := bits.Sub64(item.Key, last, 0)
			low, high, last, descended = min(low, item.Key), max(high, item.Key), item.Key, descended|borrow
		}
		lows[worker], highs[worker], descents[worker] = low, high, descended
	})
	return slices.Min(lows), slices.Max(highs), slices.Max(descents) == 0
}

// deal moves items to the buckets of their digits, and returns where each starts and the last ends.
// Within a bucket the workers' shares follow each other, which keeps equal keys in order.
func (r radixSort[V]) deal(team int, from, to []Item[V], least uint64, shift, digits int) (starts []int) {
	inShares(r.ctx, team, len(from), func(worker, lo, hi int) {
		clear(r.counts[worker][:digits])
		countDigits(&r.counts[worker], from[lo:hi], least, shift, 1<<radixBits-1)
	})
	starts = make([]int, digits+1)
	for digit := range digits {
		place := starts[digit]
		for worker := range team {
			r.counts[worker][digit], place = place, place+r.counts[worker][digit]
		}
		starts[digit+1] = place
	}
	inShares(r.ctx, team, len(from), func(worker, lo, hi int) {
		placeByDigit(&r.counts[worker], from[lo:hi], to, least, shift, 1<<radixBits-1)
	})
	return starts
}

// sortByLowDigits is radixSort.sort on one worker. It passes over the bits in which all keys agree.
func sortByLowDigits[V comparable](items, spare []Item[V], toSpare bool) {
	var differing uint64
	if len(items) < radixMin {
		slices.SortStableFunc(items, func(a, b Item[V]) int { return cmp.Compare(a.Key, b.Key) })
	} else {
		differing = differingBits(items)
	}
	var places digitCounts
	// No more digits than items, or summing the counts would cost more than moving the items.
	mask := uint64(1)<<min(radixBits, bits.Len(uint(len(items)/2))) - 1
	for ; differing != 0; items, spare, toSpare = spare, items, !toSpare {
		shift := bits.TrailingZeros64(differing)
		differing &^= mask << shift
		clear(places[:mask+1])
		countDigits(&places, items, 0, shift, mask)
		sum := 0
		for digit, count := range places[:mask+1] {
			places[digit], sum = sum, sum+count
		}
		placeByDigit(&places, items, spare, 0, shift, mask)
	}
	if toSpare {
		copy(spare, items)
	}
}

// differingBits returns the bits in which keys differ, or none if the items are in order already.
func differingBits[V comparable](items []Item[V]) uint64 {
	var differing, descended uint64
	for i := 1; i < len(items); i++ {
		_, borrow := bits.Sub64(items[i].Key, items[i-1].Key, 0)
		differing, descended = differing|(items[i].Key^items[i-1].Key), descended|borrow
	}
	return differing & -descended
}

func countDigits[V comparable](counts *digitCounts, items []Item[V], least uint64, shift int, mask uint64) {
	mask &= 1<<radixBits - 1 // spares the bounds check
	for i := range items {
		counts[(items[i].Key-least)>>(shift&63)&mask]++
	}
}

func placeByDigit[V comparable](places *digitCounts, from, to []Item[V], least uint64, shift int, mask uint64) {
	mask &= 1<<radixBits - 1
	for _, item := range from {
		place := &places[(item.Key-least)>>(shift&63)&mask]
		to[*place] = item
		*place++
	}
}
