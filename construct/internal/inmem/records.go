package inmem

import (
	"context"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/layout"
	"github.com/bwtforge/bwtforge/construct/internal/lyndon"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// listRecords makes the table that finds the record of a position.
func (b *build[S, I]) listRecords() {
	count := int(b.Manifest.Records)
	bounds := extmem.MustAlloc[I](b.Budget, count+1)[:1]
	b.turns = extmem.MustAlloc[layout.Turn[I]](b.Budget, count)
	workers.Check(b.Lengths(func(length int64) {
		if b.text.Separated {
			length++
		}
		bounds = append(bounds, bounds[len(bounds)-1]+I(length))
	}))
	b.router = layout.NewRouter(bounds, extmem.MustAlloc[I](b.Budget, count+min(len(b.rows), 1024)+3))
}

// turnRecords cuts each circular record into copies of its root, and turns each into a Lyndon word.
func (b *build[S, I]) turnRecords(ctx context.Context) {
	text, bounds := b.text.Symbols, b.router.Bounds
	// The rows are not in use yet, and hold at least as much as the text.
	temp := extmem.Cast[S](b.rows)
	b.each(ctx, len(text), 1<<18, func(lo, hi int) {
		r, _ := slices.BinarySearch(bounds, I(lo))
		for ; int(bounds[r]) < hi; r++ {
			start, end := int(bounds[r]), int(bounds[r+1])
			if start == end {
				continue
			}
			shift, period := lyndon.Slice(text).LeastRotation(int64(start), int64(end))
			b.turns[r] = layout.Turn[I]{Shift: I(shift), Period: I(period)}
			// Turning the whole record by the shift turns each copy.
			record, moved := text[start:end], temp[start:start+int(shift)]
			copy(moved, record)
			copy(record[copy(record, record[shift:]):], moved)
			for ; start < end; start += int(period) {
				b.text.Starts.AddShared(start)
			}
		}
	})
	b.text.Starts.Add(len(text))
}
