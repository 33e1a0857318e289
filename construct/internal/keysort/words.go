package keysort

import (
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/internal/prefetch"
)

// Windows are sorted by a quicksort without branches in its loops. Keys here are clustered and
// often equal, which costs a radix sort many passes that split little, and costs this sort nothing.

const (
	// fewItems are sorted by counting, if vectors do it; without, half as many.
	fewItems = 32
	// The records of nearItems are fetched together, since refining will soon want most of them.
	nearItems = 256
	// blockItems are partitioned at once.
	blockItems = 1024
)

// sortWindows sorts items by their windows, none of which is below floor, and refines each group
// of equal ones at the depth next. cached says that their records have been fetched.
func (p *Part) sortWindows(items []uint64, floor uint64, next int, cached bool) {
	for {
		if !cached && len(items) <= nearItems {
			cached = true
			p.fetch(items)
		}
		if len(items) <= fewItems/2 || hasVectors && len(items) <= fewItems {
			break
		}
		pivot := p.choosePivot(items) &^ numberMask
		if pivot == floor { // so those that are not above it are equal
			n := p.partition(items, pivot|numberMask)
			p.refine(items[:n], next)
			items = items[n:]
			continue
		}
		n := p.partition(items, pivot-1)
		p.sortWindows(items[:n], floor, next, cached)
		items, floor = items[n:], pivot
	}
	if len(items) < 2 {
		return
	}
	// Bit i of ties is set where items i and i+1 have the same window.
	for ties := sortFew(items); ties != 0; {
		first := bits.TrailingZeros64(ties)
		last := first + bits.TrailingZeros64(^(ties >> (first & 63)))
		p.refine(items[first:last+1], next)
		ties &^= 1<<(last&63) - 1
	}
}

// fetch asks the processor for the records of at most nearItems.
func (p *Part) fetch(items []uint64) {
	offsets := p.near[:len(items)]
	for i, item := range items {
		offsets[i] = p.offsets[item&numberMask]
	}
	prefetch.At(p.data, offsets)
}

// choosePivot returns the median of three items at random, so that no order of the input is slow.
func (p *Part) choosePivot(items []uint64) uint64 {
	p.random = p.random*6364136223846793005 + 1442695040888963407
	n, r := uint64(len(items)), p.random
	a, b, c := items[(r>>48)*n>>16], items[(r>>32&0xFFFF)*n>>16], items[(r>>16&0xFFFF)*n>>16]
	return max(min(a, b), min(max(a, b), c))
}

// partition moves the items that are not above limit to the front, and returns their number.
// Each block is partitioned alone, and its lesser items change places with greater ones of earlier blocks.
func (p *Part) partition(items []uint64, limit uint64) (n int) {
	if !hasVectors {
		return partitionInGo(items, limit)
	}
	for lo := 0; lo < len(items); lo += blockItems {
		block := items[lo:min(len(items), lo+blockItems)]
		lesser := partitionBlock(block, limit, &p.spare)
		if moved := min(lesser, lo-n); moved > 0 {
			early, late := items[n:n+moved], block[lesser-moved:lesser]
			copy(p.spare[:], early)
			copy(early, late)
			copy(late, p.spare[:])
		}
		n += lesser
	}
	return n
}

// partitionInGo is partition without vectors. Every item changes places with the first of the
// greater ones, whether or not it must.
func partitionInGo(items []uint64, limit uint64) (n int) {
	for i, item := range items {
		items[i] = items[n]
		items[n] = item
		n += bitset.Bit(item <= limit)
	}
	return n
}

// sortFew sorts from two to fewItems items, which all differ, by counting the smaller ones of each.
// It returns a bit for each item that has the window of the next.
func sortFew(items []uint64) (ties uint64) {
	switch {
	case len(items) == 2:
		a, b := items[0], items[1]
		items[0], items[1] = min(a, b), max(a, b)
		return uint64(bitset.Bit(a^b <= numberMask))
	case hasVectors:
		return sortFewInVectors(items)
	}
	return sortFewInGo(items)
}

func sortFewInGo(items []uint64) (ties uint64) {
	var sorted [fewItems]uint64
	for _, item := range items {
		var smaller uint64
		for _, other := range items {
			_, less := bits.Sub64(other, item, 0)
			smaller += less
		}
		sorted[smaller%fewItems] = item
	}
	for i := range items {
		items[i] = sorted[i%fewItems]
	}
	for i := 1; i < len(items); i++ {
		ties |= uint64(bitset.Bit(items[i-1]^items[i] <= numberMask)) << ((i - 1) & 63)
	}
	return ties
}
