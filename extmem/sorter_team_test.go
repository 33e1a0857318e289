package extmem

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/workers"
)

// keyShapes give key i of n. Between them they reach every shortcut of the sort, and its recursion.
var keyShapes = []func(random *rand.Rand, i, n int) uint64{
	func(random *rand.Rand, _, _ int) uint64 { return random.Uint64() },
	func(random *rand.Rand, _, _ int) uint64 { return random.Uint64N(3) << 62 },
	func(random *rand.Rand, _, _ int) uint64 { return random.Uint64() >> random.IntN(64) },
	func(random *rand.Rand, _, _ int) uint64 { return ^random.Uint64N(300) },
	func(random *rand.Rand, i, _ int) uint64 { return uint64(i + random.IntN(50)) },
	func(_ *rand.Rand, i, _ int) uint64 { return uint64(i / 700) },
	func(_ *rand.Rand, i, n int) uint64 { return uint64(n - i) },
	func(*rand.Rand, int, int) uint64 { return 7 },
}

func drawItems(t *rapid.T) []Item[int] {
	items := make([]Item[int], rapid.IntRange(0, 12).Draw(t, "thousands")*1000+rapid.IntRange(0, 999).Draw(t, "more"))
	key := keyShapes[rapid.IntRange(0, len(keyShapes)-1).Draw(t, "shape")]
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	for i := range items {
		items[i] = Item[int]{Key: key(random, i, len(items)), Value: i}
	}
	return items
}

// sortSmall drains a sorter with low thresholds that add has filled, with a run for every runLength items.
func sortSmall(t *rapid.T, dir string, add func(s *Sorter[int], runLength int)) (sorted []Item[int]) {
	threads := rapid.SampledFrom([]int{1, 2, 16, 64}).Draw(t, "threads")
	budget := NewBudget(1 << 30)
	s := NewSorter[int](context.Background(), budget, Resources{Threads: threads, TempDir: dir})
	s.sizes = sorterSizes{share: 8, block: rapid.SampledFrom([]int{136, 4096}).Draw(t, "block"), extent: 2}
	err := workers.Guard(func() error {
		s.withTeam(sorterMinItems, func(team int) {
			if team != threads {
				t.Errorf("the team has %d workers, not %d", team, threads)
			}
		})
		add(s, rapid.SampledFrom([]int{1 << 20, 3000, 1000, 300}).Draw(t, "run length"))
		s.Drain(func(window []Item[int]) { sorted = append(sorted, window...) })
		return nil
	})
	if err != nil || budget.Available() != Usable(1<<30) {
		t.Fatalf("%d bytes are left over: %v", Usable(1<<30)-budget.Available(), err)
	}
	return sorted
}

func byKey(a, b Item[int]) int { return cmp.Compare(a.Key, b.Key) }

func TestSorterEqualsAStableSortOnAnyTeam(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		items := drawItems(t)
		got := sortSmall(t, dir, func(s *Sorter[int], runLength int) {
			for part := range slices.Chunk(items, runLength) {
				if s.Add(part...); len(part) == runLength {
					s.spill()
				}
			}
		})
		if slices.SortStableFunc(items, byKey); !slices.Equal(got, items) {
			t.Fatal("the items are out of order")
		}
	})
}

func TestSorterTakesItemsFromManyWorkers(t *testing.T) {
	const threads, batch = 64, 37
	for _, room := range []int64{256 << 10, 64 << 20} { // the buffer spills, or grows
		budget, items := NewBudget(1<<30), make([]Item[int], 50_000)
		for i := range items {
			items[i] = Item[int]{Key: uint64(i/batch) * 0x9E3779B97F4A7C15, Value: i} // equal within a call only
		}
		s := NewSorter[int](t.Context(), budget, Resources{Threads: threads, TempDir: t.TempDir()})
		s.sizes.share = 8
		var got []Item[int]
		err := workers.Guard(func() error {
			workers.Check(budget.Reserve(budget.Available() - room))
			workers.Check(workers.Ranges(t.Context(), threads, len(items), batch, func(_, lo, hi int) error {
				s.AddShared(items[lo:hi])
				return nil
			}))
			s.Drain(func(window []Item[int]) { got = append(got, window...) })
			return nil
		})
		if slices.SortStableFunc(items, byKey); err != nil || !slices.Equal(got, items) {
			t.Errorf("in %d bytes the items are out of order: %v", room, err)
		}
	}
}

func BenchmarkSorter(b *testing.B) {
	items, random := make([]Item[int64], 4<<20), rand.New(rand.NewPCG(1, 2))
	for i := range items {
		items[i].Key = random.Uint64N(1 << 32)
	}
	for _, memory := range []int64{MinMemory, 512 << 20} { // on disk, and in memory
		for _, threads := range []int{1, 2, 16} {
			b.Run(fmt.Sprintf("%dMiB/threads=%d", memory>>20, threads), func(b *testing.B) {
				s := NewSorter[int64](b.Context(), NewBudget(memory), Resources{Threads: threads, TempDir: b.TempDir()})
				for b.Loop() {
					s.Expect(int64(len(items)))
					s.Add(items...)
					s.Drain(func([]Item[int64]) {})
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(items)), "ns/item")
			})
		}
	}
}
