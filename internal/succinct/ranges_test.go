package succinct

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

func drawTeam(t *rapid.T) Team {
	return Team{Threads: rapid.SampledFrom([]int{1, 2, 16, 64}).Draw(t, "threads"), Share: 4, Budget: extmem.NewBudget(1 << 30)}
}

func TestPutRangesEqualsPut(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		team, width := drawTeam(r), rapid.IntRange(0, 63).Draw(r, "width")
		sizes := rapid.SliceOfN(rapid.Int64Range(0, 9000), 1, 4).Draw(r, "sizes")
		value := func(i int64) int64 { return int64(uint64(i) * 0x9E3779B97F4A7C15 >> 1 >> (63 - width)) }
		var n, done int64
		for _, size := range sizes {
			n += size
		}
		want, got := make(Buffer, PackedWords(n, width)), make(Buffer, PackedWords(n, width))
		plain, shared := NewPackedWriter(want, n, width), NewPackedWriter(got, n, width)
		for i := range n {
			plain.Put(value(i))
		}
		for _, size := range sizes {
			var ranges atomic.Int64
			err := shared.PutRanges(t.Context(), team, size, func(w *PackedWriter, lo, hi int64) {
				ranges.Add(1)
				for i := lo; i < hi; i++ {
					w.Put(value(done + i))
				}
			})
			if err != nil || ranges.Load() < min(int64(team.Threads), size/team.Share) {
				r.Fatalf("%d integers are put in %d ranges: %v", size, ranges.Load(), err)
			}
			done += size
		}
		if err := cmp.Or(plain.Close(), shared.Close()); err != nil || !slices.Equal(got, want) {
			r.Fatalf("the words differ: %v", err)
		}
	})
}

func TestPutKeysEqualsPut(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		team, random := drawTeam(r), rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 0))
		gap := rapid.SampledFrom([]int64{1, 30, 700, 200_000}).Draw(r, "gap")
		var items []extmem.Item[int64]
		limit := rapid.Int64Range(0, min(1<<21, 20_000*gap)).Draw(r, "limit")
		for x := random.Int64N(gap); x < limit; x += 1 + random.Int64N(gap) {
			items = append(items, extmem.Item[int64]{Key: uint64(x)})
		}
		n := int64(len(items))
		want, got := make(Buffer, SparseSetWords(n, limit)), make(Buffer, SparseSetWords(n, limit))
		plain, shared := NewSparseSetWriter(want, n, limit), NewSparseSetWriter(got, n, limit)
		for _, item := range items {
			plain.Put(int64(item.Key))
		}
		var err error
		for window := range slices.Chunk(items, 1+len(items)/rapid.IntRange(1, 9).Draw(r, "windows")) {
			err = cmp.Or(err, shared.PutKeys(t.Context(), team, window))
		}
		if err := cmp.Or(err, plain.Close(), shared.Close()); err != nil || !slices.Equal(got, want) {
			r.Fatalf("the words differ: %v", err)
		}
	})
}

func TestPutKeysRefusesDisorder(t *testing.T) {
	for _, items := range [][]extmem.Item[int64]{{{Key: 3}, {Key: 3}}, {{Key: 900}, {Key: 2}}, {{Key: 1}, {Key: 1000}}} {
		w := NewSparseSetWriter(make(Buffer, SparseSetWords(2, 1000)), 2, 1000)
		team := Team{Threads: 2, Share: 1, Budget: extmem.NewBudget(1 << 30)}
		if err := workers.Guard(func() error { return w.PutKeys(t.Context(), team, items) }); err == nil {
			t.Errorf("%v is taken", items)
		}
	}
}
