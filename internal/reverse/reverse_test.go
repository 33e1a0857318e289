package reverse

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/succinct"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify/naive"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func TestEqualsTheTransformOfTheReversedRecords(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		kind, records := naive.BWT, [][]byte{testenv.Text(t)}
		if rapid.Bool().Draw(t, "multi") {
			kind, records = naive.Multi, testenv.Without(testenv.Records(t, 12), 0)
		}
		var mirrored [][]byte
		for _, record := range records {
			mirrored = append(mirrored, slices.Clone(record))
			slices.Reverse(mirrored[len(mirrored)-1])
		}
		given, want := naive.Transform(kind, records, 0), naive.Transform(kind, mirrored, 0)

		budget, source := extmem.NewBudget(256<<20), succinct.SliceSource(given.BWT)
		defer budget.Close()
		source.Sentinel, source.SentinelAt = kind == naive.BWT, given.Primary
		forward, err := succinct.BuildSequence(t.Context(), budget, 1, source)
		if err != nil {
			t.Fatal(err)
		}
		before := budget.Available()
		reversed, err := Of(t.Context(), forward, Options{Threads: rapid.IntRange(1, 3).Draw(t, "threads"), Budget: budget})
		if err != nil {
			t.Fatal(testenv.Explain(err))
		}

		result := Source[byte](reversed, source.Sentinel)
		got := make([]byte, result.Len)
		if err := result.Read(got, 0); err != nil || !slices.Equal(got, want.BWT) || result.SentinelAt != want.Primary {
			t.Fatalf("got %q, primary %d, %v; want %q, %d", got, result.SentinelAt, err, want.BWT, want.Primary)
		}
		if reversed.Close(); budget.Available() != before {
			t.Fatalf("%d bytes were not given back", before-budget.Available())
		}
	})
}
