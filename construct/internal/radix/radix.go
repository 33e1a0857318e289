// Package radix sorts items with 64-bit keys within the cache.
package radix

import "math/bits"

// An Item is a key and what it belongs to.
type Item[V comparable] struct {
	Key   uint64
	Value V
}

const (
	insertionLimit = 24
	maxDigitBits   = 11
)

// A Sorter keeps its counters between calls. The zero value is ready.
type Sorter[V comparable] struct{ counters []int32 }

// Sort orders fewer than 2³¹ items by key, and keeps equal ones in their order.
// temp must be at least as long.
func (s *Sorter[V]) Sort(items, temp []Item[V]) {
	if len(items) > insertionLimit {
		s.spread(items, temp[:len(items)], 0)
	}
	// spread leaves only short stretches unsorted.
	for i := 1; i < len(items); i++ {
		item := items[i]
		if item.Key >= items[i-1].Key {
			continue
		}
		j := i
		for ; j > 0 && item.Key < items[j-1].Key; j-- {
			items[j] = items[j-1]
		}
		items[j] = item
	}
}

// spread deals the items by the top bits of where their keys lie between the least and the
// greatest, so that bits which all keys share cost nothing. Its counters start at base.
func (s *Sorter[V]) spread(items, temp []Item[V], base int) {
	least, greatest := items[0].Key, items[0].Key
	for i := range items {
		least, greatest = min(least, items[i].Key), max(greatest, items[i].Key)
	}
	if least == greatest {
		return
	}
	shift := max(0, bits.Len64(greatest-least)-min(maxDigitBits, bits.Len(uint(len(items))))) & 63
	digits := int((greatest-least)>>shift) + 1
	if missing := base + digits - len(s.counters); missing > 0 {
		s.counters = append(s.counters, make([]int32, missing)...)
	}
	ends := s.counters[base:][:digits]
	clear(ends)
	for i, item := range items {
		ends[(item.Key-least)>>shift]++
		temp[i] = item
	}
	var sum, largest int32
	for digit, count := range ends {
		ends[digit], sum, largest = sum, sum+count, max(largest, count)
	}
	for _, item := range temp[:len(items)] {
		digit := (item.Key - least) >> shift
		items[ends[digit]] = item
		ends[digit]++
	}
	if shift == 0 || largest <= insertionLimit {
		return
	}
	var start int32
	for _, end := range ends {
		if end-start > insertionLimit {
			s.spread(items[start:end], temp, base+digits)
		}
		start = end
	}
}
