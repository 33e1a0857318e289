package marks

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/bwtforge/bwtforge/extmem"
)

// collect marks the rows in random order, some of them twice. With a scratch file, it leaves so
// little memory that the set takes many rounds.
func collect(t *testing.T, rows int64, marked []int64, wide bool, scratch extmem.File) *Set {
	budget := extmem.NewBudget(extmem.MinMemory)
	t.Cleanup(budget.Close)
	c, err := NewCollector(budget, Shape{Rows: rows, SeamRows: int64(len(marked)), WideSeams: wide, Threads: 2}, scratch)
	if err != nil {
		t.Fatal(err)
	}
	order := rand.New(rand.NewPCG(3, 4)).Perm(len(marked))
	for _, i := range slices.Concat(order, order[:100]) {
		k := int64(i)
		c.Mark(i%2, []int64{k}, []int64{marked[i] - k}, []int64{2 * k}, []int64{2*k + 1})
	}
	if err := budget.Reserve(budget.Available() - 4096); err != nil {
		t.Fatal(err)
	}
	set, err := c.Finish(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func TestSetsInMemoryAndInRoundsAnswerAsAList(t *testing.T) {
	const rows = 10*Span + 17
	random := rand.New(rand.NewPCG(1, 2))
	var marked []int64
	for row := range int64(rows) {
		if row/Span != 3 && (row/Span == 5 || random.IntN(20) == 0) {
			marked = append(marked, row)
		}
	}
	file, err := os.Create(filepath.Join(t.TempDir(), "scratch"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	for i, scratch := range []extmem.File{nil, file, nil, file} {
		set := collect(t, rows, marked, i < 2, scratch)
		cursor := set.Cursor()
		for row := int64(0); row < rows; row += 7 {
			rank, isMarked := slices.BinarySearch(marked, row)
			k := row - int64(rank)
			if isMarked {
				k = int64(rank)
			}
			if cursor.Rank(row) != int64(rank) || cursor.Marked(row) != isMarked || cursor.Select(isMarked, k) != row {
				t.Fatalf("row %d (rank %d, marked %t): got the rank %d, marked %t, selected %d",
					row, rank, isMarked, cursor.Rank(row), cursor.Marked(row), cursor.Select(isMarked, k))
			}
		}
		for i, value := range set.Seams(make([]uint64, 2*len(marked)), 0, set.Count()) {
			if value != uint64(i) {
				t.Fatalf("seam value %d is %d", i, value)
			}
		}
	}
}
