package inmem

import (
	"context"
	"math/bits"
	"slices"
	"sort"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// usualTokens is above the vocabulary of any language model. A plan allows for so many distinct tokens.
const usualTokens = 1 << 20

// rankTokens replaces each token by its rank among those that occur, so that no bucket is empty.
func (b *build[S, I]) rankTokens(ctx context.Context) {
	text := b.text.Symbols
	if len(text) == 0 {
		return
	}
	var rank func(token S) S
	if limit := int(slices.Max(text)) + 1; limit <= max(1<<16, len(text)) {
		seen := bitset.Set(extmem.MustAlloc[uint64](b.Budget, bitset.Words(limit)))
		defer extmem.Free(b.Budget, seen)
		b.each(ctx, len(text), 1<<18, func(lo, hi int) {
			for _, token := range text[lo:hi] {
				if atomic.LoadUint64(&seen[token>>6])>>(token&63)&1 == 0 {
					seen.AddShared(int(token))
				}
			}
		})
		b.tokens = extmem.MustAlloc[S](b.Budget, seen.Count(0, limit))[:0]
		for token := seen.Next(0, limit); token < limit; token = seen.Next(token+1, limit) {
			b.tokens = append(b.tokens, S(token))
		}
		before := extmem.MustAlloc[I](b.Budget, len(seen))
		defer extmem.Free(b.Budget, before)
		ranked := bitset.NewRanked(seen, before)
		rank = func(token S) S { return S(ranked.Rank(int(token))) }
	} else {
		b.tokens = b.distinctTokens(ctx, limit)
		rank = func(token S) S {
			at, _ := slices.BinarySearch(b.tokens, token)
			return S(at)
		}
	}
	b.text.Alphabet = len(b.tokens)
	b.each(ctx, len(text), 1<<18, func(lo, hi int) {
		for i, token := range text[lo:hi] {
			text[lo+i] = rank(token)
		}
	})
}

// distinctTokens finds the tokens by sorting a copy in the rows, which are not in use yet.
// Most duplicates drop out within their piece.
func (b *build[S, I]) distinctTokens(ctx context.Context, limit int) []S {
	text, temp, grain := b.text.Symbols, extmem.Cast[S](b.rows), b.grain(1<<18)
	pieces := make([][]S, (len(text)+grain-1)/grain)
	b.each(ctx, len(text), grain, func(lo, hi int) {
		piece := append(temp[lo:lo], text[lo:hi]...)
		slices.Sort(piece)
		pieces[lo/grain] = slices.Compact(piece)
	})
	// The pieces are joined in parts, by the top bits of their tokens.
	const partBits = 8
	shift := max(0, bits.Len32(uint32(limit-1))-partBits)
	cut := func(piece []S, part int) int {
		return sort.Search(len(piece), func(i int) bool { return int(piece[i]>>shift) >= part })
	}
	var starts [1<<partBits + 1]int
	for part := range starts {
		for _, piece := range pieces {
			starts[part] += cut(piece, part)
		}
	}
	all, parts := extmem.MustAlloc[S](b.Budget, starts[1<<partBits]), make([][]S, 1<<partBits)
	workers.Check(workers.For(ctx, b.Threads, len(parts), func(_, part int) error {
		tokens := all[starts[part]:starts[part]]
		for _, piece := range pieces {
			tokens = append(tokens, piece[cut(piece, part):cut(piece, part+1)]...)
		}
		slices.Sort(tokens)
		parts[part] = slices.Compact(tokens)
		return nil
	}))
	distinct := temp[:0]
	for _, part := range parts {
		distinct = append(distinct, part...)
	}
	extmem.Free(b.Budget, all)
	return append(extmem.MustAlloc[S](b.Budget, len(distinct))[:0], distinct...)
}
