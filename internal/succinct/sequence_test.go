package succinct

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// skewed returns n symbols out of so many, the low ones more often, spread over the type's range.
func skewed[S Symbol](seed uint64, n, alphabet int) []S {
	random := rand.New(rand.NewPCG(seed, 0))
	text := make([]S, n)
	for i := range text {
		text[i] = ^S(random.IntN(1+random.IntN(1+random.IntN(alphabet))) * 0x01030507)
	}
	return text
}

// naiveLetters returns the letter at each position, and the symbols that occur.
func naiveLetters[S Symbol](text []S, source Source[S]) (letters []uint32, symbols []S) {
	symbols = slices.Compact(slices.Sorted(slices.Values(text)))
	for _, symbol := range text {
		i, _ := slices.BinarySearch(symbols, symbol)
		letters = append(letters, uint32(i)+uint32(source.sentinels()))
	}
	if source.Sentinel {
		letters = slices.Insert(letters, int(source.SentinelAt), 0)
	}
	return letters, symbols
}

func checkSequence[S Symbol](t rapid.TB, s *Sequence, text []S, source Source[S]) {
	letters, symbols := naiveLetters(text, source)
	for i, symbol := range symbols {
		if letter, ok := s.Letter(uint32(symbol)); !ok || int64(letter) != int64(i)+source.sentinels() || s.Symbol(letter) != uint32(symbol) {
			t.Fatalf("symbol %d has the letter %d, %v", symbol, letter, ok)
		}
	}
	sorted, seen := slices.Sorted(slices.Values(letters)), make([]int64, s.Letters())
	var positions, rows, steps []int64
	var others []uint32
	for i, letter := range letters {
		at, other := int64(i), letters[(i*7+3)%len(letters)]
		start, _ := slices.BinarySearch(sorted, letter)
		positions, rows = append(positions, at), append(rows, int64(start)+seen[letter])
		others, steps = append(others, other), append(steps, s.Start(other)+seen[other])
		if got, rank := s.PartialRank(at); got != letter || rank != seen[letter] || s.Access(at) != letter ||
			s.Rank(other, at) != seen[other] || s.First(at) != sorted[i] || i%(1+len(letters)/999) == 0 && s.Select(letter, rank) != at {
			t.Fatalf("position %d: letter %d of rank %d, want %d of rank %d; or Rank, First or Select is wrong", i, got, rank, letter, seen[letter])
		}
		seen[letter]++
	}
	for letter, count := range seen {
		if got := s.Rank(uint32(letter), s.Len()); got != count {
			t.Fatalf("letter %d occurs %d times, want %d", letter, got, count)
		}
	}
	gotRows, gotLetters := slices.Clone(positions), make([]uint32, len(letters))
	s.LFAll(gotLetters, gotRows)
	s.StepAll(others, positions)
	if !slices.Equal(gotRows, rows) || !slices.Equal(gotLetters, letters) || !slices.Equal(positions, steps) {
		t.Fatal("a batched operation differs from the scan")
	}
	for lo := 0; lo <= len(letters); lo += 1 + len(letters)/9 {
		hi := min(len(letters), lo+lo*lo%211)
		var want []Span
		for _, letter := range slices.Compact(slices.Sorted(slices.Values(letters[lo:hi]))) {
			want = append(want, Span{letter, s.Step(letter, int64(lo)), s.Step(letter, int64(hi))})
		}
		if got := s.Distinct(nil, int64(lo), int64(hi)); !slices.Equal(got, want) {
			t.Fatalf("Distinct(%d, %d) = %v, want %v", lo, hi, got, want)
		}
	}
}

func checkSharedSweep(t *testing.T, stored *StoredSequence, positions []int64, want Batch) {
	budget := extmem.NewBudget(1 << 30)
	for _, threads := range []int{2, 16, 64} {
		sweep, err := stored.Share(budget, threads)
		if err != nil {
			t.Fatal(err)
		}
		batches := make([]Batch, threads)
		for i := range batches[1:] { // the last stays empty
			batches[i] = Batch{make([]uint32, len(positions)), slices.Clone(positions)}
		}
		if err := sweep.LFAll(t.Context(), batches); err != nil {
			t.Fatal(err)
		}
		for _, got := range batches[:threads-1] {
			if !slices.Equal(got.Letters, want.Letters) || !slices.Equal(got.Positions, want.Positions) {
				t.Fatalf("a sweep of %d workers differs from that of one", threads)
			}
		}
		if sweep.Close(budget); budget.Available() != extmem.Usable(1<<30) {
			t.Error("the sweep's memory was not given back")
		}
	}
}

func checkStored[S Symbol](t *testing.T, plan *SequencePlan[S], written []uint64, want *Sequence) {
	stored, err := plan.Stored(bytes.NewReader(extmem.Cast[byte](written)))
	if err != nil {
		t.Fatal(err)
	}
	defer stored.Close(plan.budget)
	for _, n := range []int64{sparseLines / 2, 999} {
		rows, letters := make([]int64, n), make([]uint32, n)
		for i := range n {
			rows[i] = i * (want.Len() - 1) / (n - 1)
		}
		positions := slices.Clone(rows)
		stored.LFAll(letters, rows)
		checkSharedSweep(t, stored, positions, Batch{letters, rows})
		for i, position := range positions {
			letter, row := want.LF(position)
			if single, singleRow := stored.LF(position); letters[i] != letter || rows[i] != row || single != letter || singleRow != row {
				t.Fatalf("from the file, LF(%d) = %d and %d, want %d", position, rows[i], singleRow, row)
			}
		}
	}
}

func testSequence[S Symbol](t *testing.T) {
	budget := extmem.NewBudget(1 << 30)
	rapid.Check(t, func(r *rapid.T) {
		text := skewed[S](rapid.Uint64().Draw(r, "seed"), rapid.IntRange(0, 1500).Draw(r, "n"), rapid.IntRange(1, 3000).Draw(r, "alphabet"))
		source := SliceSource(text)
		source.Sentinel, source.SentinelAt = rapid.Bool().Draw(r, "sentinel"), rapid.Int64Range(0, source.Len).Draw(r, "at")
		built, err := BuildSequence(t.Context(), budget, 1, source)
		if err != nil {
			r.Fatal(err)
		}
		defer extmem.Free(budget, built.Words())
		s, err := OpenSequence(built.Words(), drawPager(r))
		if err != nil {
			r.Fatal(err)
		}
		checkSequence(r, s, text, source)
	})
	for _, alphabet := range []int{5, 900} {
		text := skewed[S](1, 2<<pageShift-1, alphabet)
		source := SliceSource(text)
		source.Sentinel, source.SentinelAt = true, 50_000
		s, err := BuildSequence(t.Context(), budget, 1, source)
		if err != nil {
			t.Fatal(err)
		}
		checkSequence(t, s, text, source)
		source.Distinct = int64(alphabet)
		plan, err := PlanSequence(t.Context(), budget, 3, source)
		if err != nil {
			t.Fatal(err)
		}
		if plan.threads != 3 {
			t.Errorf("the plan has %d workers, not three", plan.threads)
		}
		written := make(Buffer, plan.Words())
		if err := plan.writeWindows(t.Context(), written, pageLines); err != nil || !slices.Equal(written, s.Words()) {
			t.Errorf("three workers and small windows give other words: %v", err)
		}
		checkStored(t, plan, written, s)
		plan.Close()
		extmem.Free(budget, s.Words())
	}
	if left := extmem.Usable(1<<30) - budget.Available(); left != 0 {
		t.Errorf("%d bytes were not given back", left)
	}
}

func TestSequenceEqualsAScan(t *testing.T) {
	t.Run("bytes", testSequence[uint8])
	t.Run("u16", testSequence[uint16])
	t.Run("u32", testSequence[uint32])
}

func TestSteepestCountsKeepPathsWithinAWord(t *testing.T) {
	counts, total := []int64{1}, int64(1)
	for weight := int64(1); total < 1<<40; {
		weight, total, counts = total, total+7*weight, append(counts, slices.Repeat([]int64{weight}, 7)...)
	}
	nodes, err := shapeTree(extmem.NewBudget(1<<30), counts, total)
	if err != nil {
		t.Fatal(err)
	}
	s := &Sequence{starts: make([]int64, len(counts)+1), paths: make([]uint64, len(counts)), edges: make([]edge, len(nodes)*radix)}
	s.plant(nodes)
	for _, node := range nodes {
		if node.depth >= maxDepth {
			t.Fatalf("a node lies at depth %d", node.depth)
		}
	}
}

func BenchmarkSequence(b *testing.B) {
	for name, alphabet := range map[string]int{"dna": 5, "text": 60} {
		budget := extmem.NewBudget(1 << 30)
		source := SliceSource(skewed[byte](1, 1<<26, alphabet))
		s, err := BuildSequence(b.Context(), budget, 1, source)
		if err != nil {
			b.Fatal(err)
		}
		rows, letters := make([]int64, batchSize), make([]uint32, batchSize)
		for i := range rows {
			rows[i] = rand.Int64N(s.Len())
		}
		measure := func(operation string, symbols int64, run func()) {
			b.Run(name+"/"+operation, func(b *testing.B) {
				for b.Loop() {
					run()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(int64(b.N)*symbols), "ns/symbol")
			})
		}
		measure("LF", 1, func() { _, rows[0] = s.LF(rows[0]) })
		measure("LFAll", batchSize, func() { s.LFAll(letters, rows) })
		measure("StepAll", batchSize, func() {
			for i := range rows {
				rows[i] = (rows[i]*0x9E3779B1 + int64(i)) & (1<<26 - 1)
			}
			s.StepAll(letters, rows)
		})
		measure("Build", source.Len, func() {
			built, _ := BuildSequence(b.Context(), budget, 1, source)
			extmem.Free(budget, built.Words())
		})
		budget.Close()
	}
}
