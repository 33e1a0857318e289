package suffixtree

import (
	"bytes"
	"context"
	"flag"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/succinct"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify/naive"
	"github.com/bwtforge/bwtforge/workers"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.checks", "30")
	testenv.Main(m)
}

// withJob draws records, of which some share more symbols than a byte counts, and any number of windows.
func withJob(t *rapid.T, work func(j *Job, records [][]byte)) {
	records := testenv.Without(testenv.Records(t, 3), 0)
	if rapid.IntRange(0, 3).Draw(t, "long") == 0 {
		long := bytes.Repeat(append(records[0][:min(len(records[0]), 40):min(len(records[0]), 40)], 'a'), 300)[:290]
		records = append(records, long, append([]byte("b"), long[:270]...))
	}
	j := &Job{Resources: extmem.Resources{Threads: rapid.IntRange(1, 3).Draw(t, "threads")}, Budget: extmem.NewBudget(1 << 40), Starts: []int64{0}}
	defer j.Budget.Close()
	for i, record := range records {
		j.Starts = append(j.Starts, j.Starts[i]+int64(len(record))+1)
	}
	j.window = j.Starts[len(records)]/rapid.Int64Range(1, 4).Draw(t, "windows") + 1
	err := workers.Guard(func() (err error) {
		j.Text.Transform, err = succinct.BuildSequence(context.Background(), j.Budget, 1, succinct.SliceSource(naive.Transform(naive.Multi, records, 0).BWT))
		workers.Check(err)
		j.Text.Letters, err = PlainLetters(j.Budget, j.Text.Transform)
		return err
	})
	if err != nil {
		t.Fatal(testenv.Explain(err))
	}
	work(j, records)
}

func TestBuildInWindows(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		withJob(t, func(j *Job, records [][]byte) {
			free := j.Budget.Available()
			tree, sorted := Build(context.Background(), j, false), naive.Transform(naive.Multi, records, 0)
			for row, position := range sorted.SA {
				if got := tree.LCPAt(position); got != sorted.LCP[row] {
					t.Fatalf("row %d has the LCP value %d, want %d", row, got, sorted.LCP[row])
				}
			}
			nodes := naive.SuffixTree(records).Preorder()
			for id, v := range nodes {
				lo, hi := v.Rows()
				if got := tree.Shape.Span(int64(lo), int64(hi)); id > 0 && (got.Place+got.Depth != 2*int64(id) || got.Depth != int64(len(v.Path())-1)) {
					t.Fatalf("node %d is %+v", id, got)
				}
			}
			alone := Shape(context.Background(), j)
			if tree.Shape.Nodes() != int64(len(nodes)) || !slices.Equal(alone.Words(), tree.Shape.Words()) {
				t.Fatalf("the shapes have %d and %d nodes, want %d alike", tree.Shape.Nodes(), alone.Nodes(), len(nodes))
			}
			extmem.Free(j.Budget, alone.Words())
			if tree.Close(j.Budget); j.Budget.Available() != free {
				t.Fatalf("%d bytes were not given back", free-j.Budget.Available())
			}
		})
	})
}

func TestDistinguishingInWindows(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		withJob(t, func(j *Job, records [][]byte) {
			tau := rapid.SampledFrom([]int{1, 1, 2, 5, 5000}).Draw(t, "tau")
			ones, root := bitReader{words: Distinguishing(context.Background(), j, int64(tau))}, naive.SuffixTree(records)
			for number, record := range naive.Terminated(records) {
				for offset := range record {
					v := root.Locus(record[offset:])
					for v.Parent != nil && len(v.Places) <= tau {
						v = v.Parent
					}
					if got := ones.next() - 2*(j.Starts[number]+int64(offset)); got != int64(len(v.Label)) {
						t.Fatalf("record %d, offset %d: got %d, want %d", number, offset, got, len(v.Label))
					}
				}
			}
		})
	})
}

func TestMatcherInChunksAndBlocks(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		withJob(t, func(j *Job, records [][]byte) {
			query := slices.Concat(records[len(records)-1], testenv.Text(t), records[0])
			query = query[:min(len(query), 400)]
			tau, block := rapid.IntRange(1, 3).Draw(t, "tau"), rapid.IntRange(1, 400).Draw(t, "block")
			tree := Build(context.Background(), j, true)
			m := NewMatcher(j.Budget, &tree.Tree, tree.Seeds, int64(tau), j.Threads, 64*chunkSize)
			m.chunkSize = checkStep * rapid.IntRange(1, 3).Draw(t, "chunk")
			letters := make([]uint32, len(query))
			for i, symbol := range query {
				if letter, occurs := tree.Transform.Letter(uint32(symbol)); occurs && tree.Transform.Rank(letter, j.rows()) >= int64(tau) {
					letters[i] = letter
				}
			}
			var got []int64
			for end := len(query); end > 0; end -= block {
				got = slices.Concat(m.Prepend(context.Background(), letters[max(0, end-block):end]), got)
			}
			if want := naive.MatchingStatistics(naive.Collection[byte]{Records: records}, query, tau); !slices.Equal(got, want) {
				t.Fatalf("%q: got %v, want %v", query, got, want)
			}
		})
	})
}
