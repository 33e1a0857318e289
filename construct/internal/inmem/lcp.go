package inmem

// The LCP array by the Φ method: note for each position the one in the row above, and compare
// the two in text order, where a value is at least the last one less 1.

import (
	"context"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/lyndon"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/workers"
)

func (b *build[S, I]) findLCP(ctx context.Context, _ workers.Meter) error {
	n := len(b.rows)
	b.plcp = extmem.MustAlloc[I](b.Budget, n)
	b.each(ctx, n, 1<<18, func(lo, hi int) {
		above := I(n) // the first row is compared with the empty suffix
		if lo > 0 {
			above = b.rows[lo-1]
		}
		for _, position := range b.rows[lo:hi] {
			b.plcp[position], above = above, position
		}
	})
	// A piece starts comparing from nothing, so there are few of them.
	b.each(ctx, n, n/(4*b.Threads)+1, func(lo, hi int) { b.compare(ctx, lo, hi) })
	return nil
}

// compare turns plcp[lo:hi] from the positions above into the lengths of the common prefixes.
func (b *build[S, I]) compare(ctx context.Context, lo, hi int) {
	text, n := b.text.Symbols, len(b.text.Symbols)
	const step = 64
	length, expected, end := 0, -1, -1
	for ; lo < hi; lo += step {
		workers.Check(ctx.Err())
		part := b.plcp[lo:min(hi, lo+step)]
		prefetch.At(text, b.plcp[lo+len(part):min(hi, lo+2*step)])
		for i := range part {
			position, above := lo+i, int(part[i])
			if position > end {
				if end = n; b.text.Separated {
					end = position + slices.Index(text[position:], 0)
				}
			}
			// If both positions have moved on by one after a match, only its first symbol is gone.
			if above != expected {
				length += lyndon.CommonPrefix(text[position+length:end], text[min(n, above+length):])
			}
			part[i], expected = I(length), -1
			if length > 0 {
				length, expected = length-1, above+1
			}
		}
	}
}
