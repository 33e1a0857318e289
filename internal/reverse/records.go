package reverse

import (
	"context"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/succinct"
	"github.com/bwtforge/bwtforge/workers"
)

const (
	// spacing is the distance of the rows at which the walk along a record is cut into legs.
	spacing = 1 << 10
	lanes   = 128
)

// numberRecords returns the records' numbers in the order of their content, or nil if there is one.
// It follows each from its terminator's row to its start.
func numberRecords(ctx context.Context, forward *succinct.Sequence, o Options) ([]int64, error) {
	records := forward.Start(1)
	if records < 2 {
		return nil, nil
	}
	// A leg starts at each terminator's row and at every spacing-th row after these. It leads to
	// another leg, or at a record's start to that record's place in the order of content.
	next, err := extmem.Alloc[int64](o.Budget, int(records+(forward.Len()-records+spacing-1)/spacing))
	if err != nil {
		return nil, err
	}
	defer extmem.Free(o.Budget, next)
	err = workers.Ranges(ctx, o.Threads, len(next), 32*lanes, func(_, lo, hi int) error {
		walkLegs(forward, next, int64(lo), int64(hi))
		return nil
	})
	if err != nil {
		return nil, err
	}
	numbers, err := extmem.Alloc[int64](o.Budget, int(records))
	for record := range numbers {
		place := next[record]
		for place >= records {
			place = next[place]
		}
		numbers[place] = int64(record)
	}
	return numbers, err
}

func walkLegs(forward *succinct.Sequence, next []int64, lo, hi int64) {
	var rows, legs [lanes]int64
	var letters [lanes]uint32
	records := forward.Start(1)
	for active := 0; active > 0 || lo < hi; {
		for ; active < lanes && lo < hi; active, lo = active+1, lo+1 {
			legs[active], rows[active] = lo, min(lo, records)+max(0, lo-records)*spacing
		}
		forward.LFAll(letters[:active], rows[:active])
		for i := active - 1; i >= 0; i-- {
			if row := rows[i]; row < records || (row-records)%spacing == 0 {
				next[legs[i]] = min(row, records) + max(0, row-records)/spacing
				active--
				rows[i], legs[i] = rows[active], legs[active]
			}
		}
	}
}
