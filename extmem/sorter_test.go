package extmem_test

import (
	"cmp"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/workers"
)

// sortWithin sorts while the budget has only so much left for the buffer.
func sortWithin(t *testing.T, items []extmem.Item[int], room int64, fsys extmem.FS) (sorted []extmem.Item[int], err error) {
	budget, dir := extmem.NewBudget(1<<30), t.TempDir()
	all := budget.Available()
	sorter := extmem.NewSorter[int](t.Context(), budget, extmem.Resources{Threads: 4, TempDir: dir, FS: fsys})
	err = workers.Guard(func() error {
		defer sorter.Close()
		workers.Check(budget.Reserve(all - room))
		sorter.Add(items...)
		workers.Check(budget.Reserve(room - all))
		room = all
		sorter.Drain(func(part []extmem.Item[int]) { sorted = append(sorted, part...) })
		return nil
	})
	if left, _ := os.ReadDir(dir); len(left) > 0 || budget.Available() != room {
		t.Errorf("%d files and %d bytes of memory are left over", len(left), room-budget.Available())
	}
	return sorted, err
}

func TestSorterIsStableInMemoryAndOnDisk(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{0, 1, 255, 3000, 70_000} { // the last takes more than one round of merging
		items := make([]extmem.Item[int], n)
		for i := range items {
			items[i] = extmem.Item[int]{Key: random.Uint64() & 0x8100_0030_0000_0F05, Value: i}
		}
		want := slices.SortedStableFunc(slices.Values(items), func(a, b extmem.Item[int]) int { return cmp.Compare(a.Key, b.Key) })
		for _, room := range []int64{80 << 10, 1 << 26} {
			if got, err := sortWithin(t, items, room, nil); err != nil || !slices.Equal(got, want) {
				t.Errorf("%d items in %d bytes are not sorted: %v", n, room, err)
			}
		}
	}
}

func TestSorterReportsAFullDisk(t *testing.T) {
	full := &testenv.FaultyFS{Fault: testenv.DiskFull, FailAt: 2}
	if _, err := sortWithin(t, make([]extmem.Item[int], 5000), 80<<10, full); err == nil {
		t.Error("no error")
	}
}

func TestSorterReportsAFaultAtAnyCall(t *testing.T) {
	items := make([]extmem.Item[int], 150_000) // three runs, and enough for a team
	for i := range items {
		items[i].Key = uint64(i) * 0x9E3779B97F4A7C15
	}
	for _, fault := range []testenv.Fault{testenv.IOError, testenv.ShortWrite} {
		for failAt := int64(1); ; failAt += 1 + failAt/8 {
			fsys := &testenv.FaultyFS{Fault: fault, FailAt: failAt}
			sorted, err := sortWithin(t, items, 4<<20, fsys)
			if err == nil && (len(sorted) != len(items) || !slices.IsSortedFunc(sorted, func(a, b extmem.Item[int]) int { return cmp.Compare(a.Key, b.Key) })) {
				t.Fatalf("a fault at call %d goes unnoticed", failAt)
			}
			if !fsys.Struck() {
				break
			}
		}
	}
}
