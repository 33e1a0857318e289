package index_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/index"
)

// indexed builds some FASTA records with an index, in a temporary directory.
func indexed(fasta string, t index.Type) (dir string, remove func()) {
	scratch, err := os.MkdirTemp("", "example")
	check(err)
	dir = filepath.Join(scratch, "genomes")
	_, err = construct.Build(context.Background(), []string{"-"}, dir, construct.Options{
		Input:  construct.Input{Format: construct.FormatFASTA, Stdin: strings.NewReader(fasta)},
		Finish: index.Finisher(index.Options{Type: t}),
	})
	check(err)
	return dir, func() { check(os.RemoveAll(scratch)) }
}

// must returns the result of an operation that has succeeded.
func must[T comparable](result T, err error) T {
	check(err)
	return result
}

// With at most one mismatch, one half of the pattern is exact. A search starts with that half, so
// that few occurrences are left when it comes to try other symbols.
func ExampleBidirectionalIndex_oneMismatch() {
	dir, remove := indexed(">one\nGATTACAGATTTCA\n>two\nCCATTACAGGTTAGA\n", index.Bidirectional)
	defer remove()
	b := must(index.OpenBidirectional(dir, index.OpenOptions{}))
	defer b.Close()

	const pattern = "GATTACA"
	const half = len(pattern) / 2
	// grow extends w, which stands for pattern[lo:hi], to the right and then to the left.
	var grow func(w index.Interval, lo, hi, mismatches int, mayDiffer func(at int) bool)
	grow = func(w index.Interval, lo, hi, mismatches int, mayDiffer func(at int) bool) {
		if hi-lo == len(pattern) {
			if mismatches == 1 || mayDiffer(0) { // only one search reports the exact matches
				check(w.Locate(context.Background(), func(p index.Place) error {
					_, err := fmt.Printf("record %d, offset %d: %d wrong\n", p.Record, p.Offset, mismatches)
					return err
				}))
			}
			return
		}
		at, enumerate, extend := hi, w.EnumerateRight, w.ExtendRight
		if hi == len(pattern) {
			at, enumerate, extend = lo-1, w.EnumerateLeft, w.ExtendLeft
		}
		symbols, err := enumerate(nil)
		check(err)
		for _, s := range symbols {
			if s == index.Symbol(pattern[at]) {
				grow(must(extend(s)), min(lo, at), max(hi, at+1), mismatches, mayDiffer)
			} else if s != index.Terminator && mismatches == 0 && mayDiffer(at) {
				grow(must(extend(s)), min(lo, at), max(hi, at+1), 1, mayDiffer)
			}
		}
	}
	grow(b.Root(), half, half, 0, func(at int) bool { return at < half })
	grow(b.Root(), 0, 0, 0, func(at int) bool { return at >= half })
	// Output:
	// record 1, offset 1: 1 wrong
	// record 0, offset 0: 0 wrong
	// record 0, offset 7: 1 wrong
}

// The longest common substring of two records is the label of the deepest node with a leaf of each.
// Some two neighbouring leaves below that node are of different records.
func ExampleTree_longestCommonSubstring() {
	dir, remove := indexed(">one\nCCGATTACATT\n>two\nTTTATTACAGG\n", index.CST)
	defer remove()
	tree := must(index.OpenTree(dir, index.OpenOptions{}))
	defer tree.Close()

	var length int64
	var where index.Place
	for row := int64(1); row < tree.Leaves(); row++ {
		above, leaf := must(tree.Leaf(row-1)), must(tree.Leaf(row))
		if place := must(leaf.Place()); place.Record != must(above.Place()).Record {
			if shared := must(must(leaf.LCA(above)).StringDepth()); shared > length {
				length, where = shared, place
			}
		}
	}
	check(tree.Extract(context.Background(), os.Stdout, where.Record, where.Offset, where.Offset+length))
	// Output: ATTACA
}
