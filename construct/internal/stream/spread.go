package stream

import (
	"iter"

	"github.com/bwtforge/bwtforge/extmem"
)

type pair[N name] struct{ a, b N }

// spread deals values to count tapes by their bins, which count from first. It writes to at most
// fan tapes at a time, and takes as many rounds as that needs.
func spread[T comparable](d *extmem.Drive, blocks iter.Seq[[]T], first, count, fan int, bin func(T) int) []*extmem.Tape {
	shift := 0
	for ceilDiv(count, 1<<shift) > fan {
		shift++
	}
	writers := newWriters[T](d, ceilDiv(count, 1<<shift))
	for block := range blocks {
		for _, value := range block {
			writers[(bin(value)-first)>>shift].Put(value)
		}
	}
	groups := closeAll(writers)
	if shift == 0 {
		return groups
	}
	var tapes []*extmem.Tape
	for _, group := range groups {
		values := extmem.NewReader[T](d, group, extmem.Consume).Blocks()
		tapes = append(tapes, spread(d, values, first+len(tapes), min(1<<shift, count-len(tapes)), fan, bin)...)
	}
	return tapes
}
