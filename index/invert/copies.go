package invert

import (
	"cmp"
	"context"
	"hash/maphash"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/lfwalk"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// A record of an eBWT that repeats its root is read from the first copy alone. The other copies
// are the cycles whose least rows come next, and must spell the same.

// A power is such a record. It still lacks the copies with least rows from next up to end.
type power struct {
	next, end int64
	hash      uint64
}

// powersMemory is what checkRecords draws from the budget.
func powersMemory(shape lfwalk.Shape) int64 {
	if shape.Kind != store.EBWT {
		return 0
	}
	return shape.Records * int64(extmem.SizeOf[power]())
}

// checkRecords makes sure that the walk spells records of the lengths that each shows,
// which add up to the transform's.
func (j job[S]) checkRecords(ctx context.Context, each func(visit func(number, length int64) error) error) error {
	var powers []power
	if j.Kind == store.EBWT {
		room, err := extmem.Alloc[power](j.budget, int(j.Records))
		if err != nil {
			return err
		}
		defer extmem.Free(j.budget, room)
		powers = room[:0]
	}
	var hash maphash.Hash
	add := func(codes []S) { _, _ = hash.Write(extmem.Cast[byte](codes)) }
	hashLeast := func(cycle *lfwalk.String[S]) uint64 {
		hash.Reset()
		cycle.Each(cycle.MinOffset, cycle.Length, add)
		cycle.Each(0, cycle.MinOffset, add)
		return hash.Sum64()
	}
	err := each(func(number, length int64) error {
		root, err := j.Record(number, length)
		if err == nil && root.Length < length {
			powers = append(powers, power{root.MinRow + 1, root.MinRow + length/root.Length, hashLeast(&root)})
		}
		return err
	})
	if err != nil || len(powers) == 0 {
		return err
	}
	slices.SortFunc(powers, func(a, b power) int { return cmp.Compare(a.next, b.next) })
	return j.Loose(ctx, func(cycle *lfwalk.String[S]) {
		if len(powers) == 0 || powers[0].next != cycle.MinRow || powers[0].hash != hashLeast(cycle) {
			workers.Abort(damaged("row %d of %d belongs to no record", cycle.MinRow, j.Symbols))
		}
		if powers[0].next++; powers[0].next == powers[0].end {
			powers = powers[1:]
		}
	})
}
