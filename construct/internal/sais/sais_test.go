package sais

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/lms"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify/naive"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// problem lays records out as the sorter wants them, and sorts them naively.
func problem[S uint8 | uint16 | uint32](kind naive.Kind, records [][]S) (Text[S], naive.Result[S]) {
	var text Text[S]
	if kind == naive.EBWT { // the sorter takes Lyndon words, in any order
		var words [][]S
		for _, record := range records {
			words = append(words, naive.LyndonFactors(record)...)
		}
		records = words
		text.Starts = make(bitset.Set, bitset.Words(len(slices.Concat(words...))))
		text.Starts.Add(0)
	}
	for _, record := range records {
		text.Symbols = append(text.Symbols, record...)
		switch kind {
		case naive.Multi:
			text.Symbols, text.Separated = append(text.Symbols, 0), true
		case naive.EBWT:
			text.Starts.Add(len(text.Symbols))
		}
	}
	text.Alphabet = int(slices.Max(append([]S{0}, text.Symbols...))) + 1
	return text, naive.Transform(kind, records, 0)
}

func sorted[I Index, S lms.Symbol](t rapid.TB, text Text[S], options Options) []int64 {
	options.Budget = extmem.NewBudget(1 << 30)
	defer options.Budget.Close()
	sa, rows := make([]I, len(text.Symbols)), make([]int64, len(text.Symbols))
	for i := range sa {
		sa[i] = I(i*7 - 3) // the sorter may not count on zeros
	}
	text.Symbols = slices.Clone(text.Symbols)
	if err := Sort(context.Background(), text, sa, options); err != nil {
		t.Fatalf("%s", testenv.Explain(err))
	}
	if left := extmem.Usable(1<<30) - options.Budget.Available(); left != 0 {
		t.Fatalf("%d bytes were not given back", left)
	}
	if most := Overhead[I](int64(len(sa)), int64(text.Alphabet), max(1, options.Threads)); options.Budget.Peak() > most {
		t.Fatalf("drew %d bytes, more than the stated %d", options.Budget.Peak(), most)
	}
	for i, entry := range sa {
		rows[i] = int64(entry)
	}
	return rows
}

func check[I Index, S uint8 | uint16 | uint32](t rapid.TB, kind naive.Kind, records [][]S, options Options) {
	text, want := problem(kind, records)
	if got := sorted[I](t, text, options); !slices.Equal(got, want.SA) {
		t.Fatalf("%s of %v: rows\n%v, want\n%v", kind, records, got, want.SA)
	}
	options.Preceding = true
	for row, got := range sorted[I](t, text, options) {
		var expected int64
		if position := want.SA[row]; kind == naive.EBWT {
			expected = int64(want.BWT[row]) + 1
		} else if position > 0 {
			expected = int64(text.Symbols[position-1]) + 1
		}
		if got != expected {
			t.Fatalf("%s of %v: row %d is preceded by %d, want %d", kind, records, row, got, expected)
		}
	}
}

func TestSmallInputsOnEveryPath(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for range 6 {
			kind := rapid.SampledFrom([]naive.Kind{naive.BWT, naive.Multi, naive.EBWT}).Draw(t, "kind")
			records := testenv.Records(t, 1+bitset.Bit(kind != naive.BWT)*7)
			options := Options{
				Threads: rapid.SampledFrom([]int{1, 2, 3, 9, 64}).Draw(t, "threads"),
				Tuning: Tuning{
					Grain: 64, Team: rapid.SampledFrom([]int{2, 3, 9}).Draw(t, "team"),
					Share:      rapid.SampledFrom([]int{3, 16, 64}).Draw(t, "share"),
					Dense:      rapid.SampledFrom([]int{0, 4, 512}).Draw(t, "dense"),
					HashFrom:   rapid.SampledFrom([]int{1, 1 << 20}).Draw(t, "hash from"),
					HashSlots:  rapid.SampledFrom([]int{0, 24, 1024}).Draw(t, "slots"),
					Dictionary: rapid.SampledFrom([]int{0, 1000}).Draw(t, "dictionary"),
					Leaf:       rapid.SampledFrom([]int{1, 5, 1024}).Draw(t, "leaf"),
				},
			}
			if kind == naive.Multi {
				records = testenv.Without(records, 0)
			}
			switch rapid.IntRange(0, 3).Draw(t, "types") {
			case 0:
				check[int32](t, kind, records, options)
			case 1:
				check[int64](t, kind, records, options)
			case 2:
				check[int32](t, kind, dense[uint16](records, kind == naive.Multi), options)
			default:
				check[int64](t, kind, dense[uint32](records, kind == naive.Multi), options)
			}
		}
	})
}

// dense replaces each symbol by its rank among those that occur, from 0 or from 1.
func dense[S uint16 | uint32](records [][]byte, fromOne bool) [][]S {
	alphabet := slices.Compact(slices.Sorted(slices.Values(slices.Concat(records...))))
	out := make([][]S, len(records))
	for i, record := range records {
		for _, symbol := range record {
			out[i] = append(out[i], S(slices.Index(alphabet, symbol)+bitset.Bit(fromOne)))
		}
	}
	return out
}

func TestLargerInputsWithTheTunedSizes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, alphabet := range []int{3, 20, 255} {
		text := make([]byte, 0, 300_000)
		for len(text) < 200_000 {
			if from := random.IntN(len(text) + 1); random.IntN(40) == 0 {
				text = append(text, text[from:min(len(text), from+random.IntN(60))]...)
			}
			text = append(text, byte(1+random.IntN(alphabet)))
		}
		for _, kind := range []naive.Kind{naive.BWT, naive.EBWT} {
			check[int32](t, kind, [][]byte{text}, Options{Threads: 2})
		}
		check[int32](t, naive.Multi, slices.Collect(slices.Chunk(text, 50)), Options{Threads: 2})
	}
}

func TestCancelledSortStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	err := Sort(ctx, Text[byte]{Symbols: []byte("banana"), Alphabet: 256}, make([]int32, 6), Options{Budget: extmem.NewBudget(1 << 30)})
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
}
