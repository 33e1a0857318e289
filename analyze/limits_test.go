package analyze

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math/big"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/workers"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(testenv.Explain(err))
	}
	return value
}

func writeSource(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

// genome returns two records that differ from those of another seed in one base of 200.
func genome(seed uint64, n int) string {
	common, own, bases := rand.New(rand.NewPCG(0, 1)), rand.New(rand.NewPCG(seed, 2)), make([]byte, n)
	for i := range bases {
		if bases[i] = "ACGT"[common.IntN(4)]; own.IntN(400) == 0 {
			bases[i] = "ACGTN"[own.IntN(5)]
		}
	}
	return fmt.Sprintf(">a\n%s\n>b\n%s\n", bases[:n/3], bases[n/3:])
}

func openSet(t *testing.T, o Options, sources ...string) *Set {
	t.Helper()
	set := must(Open(t.Context(), sources, o))
	t.Cleanup(func() { _ = set.Close() })
	return set
}

func indexed(t *testing.T, source string) string {
	t.Helper()
	o := construct.Options{NoSync: true, Finish: index.Finisher(index.Options{NoSync: true})}
	must(construct.Build(t.Context(), []string{source}, source+".bwt", o))
	return source + ".bwt"
}

// listings are the analyses that report many results, each as some numbers.
func listings(texts []*Text, strands Strands) map[string]func(context.Context, func(...int64) error) error {
	return map[string]func(context.Context, func(...int64) error) error{
		"repeats": func(ctx context.Context, emit func(...int64) error) error {
			return Repeats(ctx, texts[0], RepeatOptions{MinLength: 7, All: true, Words: true}, func(r Repeat) error {
				return emit(r.Length, r.Count, r.Record, r.Offset, int64(r.Word[0]))
			})
		},
		"absent": func(ctx context.Context, emit func(...int64) error) error {
			return AbsentWords(ctx, texts[0], AbsentOptions{}, func(word []byte) error { return emit(int64(len(word)), int64(word[len(word)/2])) })
		},
		"mems": func(ctx context.Context, emit func(...int64) error) error {
			return Matches(ctx, texts[0], texts[1], MatchOptions{MinLength: 7, Strands: strands}, func(m Match) error {
				return emit(m.Reference.Record, m.Reference.Offset, m.Query.Record, m.Query.Offset, m.Length)
			})
		},
		"common": func(ctx context.Context, emit func(...int64) error) error {
			return CommonMatches(ctx, texts, 5, func(m CommonMatch) error { return emit(m.Length, m.Places[0].Offset, m.Places[1].Offset) })
		},
	}
}

func TestResultsDoNotDependOnThreadsMemoryOrIndex(t *testing.T) {
	a, b := writeSource(t, "a.fa", genome(1, 30_000)), writeSource(t, "b.fa", genome(2, 30_000))
	roomy := openSet(t, Options{OnlyACGT: true, Resources: extmem.Resources{Threads: 1}}, a, b)
	var spills int
	disk := &testenv.FaultyFS{Before: func(_, path string) { spills += strings.Count(path, "bwtforge-sort") }}
	tight := openSet(t, Options{OnlyACGT: true, Resources: extmem.Resources{Threads: 3, FS: disk, TempDir: t.TempDir()}}, indexed(t, a), indexed(t, b))
	if err := tight.budget.Reserve(tight.budget.Available() - 3<<20); err != nil {
		t.Fatal(err)
	}
	for name := range listings(nil, Forward) {
		var sums []string
		spills = 0
		for _, set := range []*Set{roomy, tight} {
			sum, count := sha256.New(), 0
			err := listings(set.Texts, Forward)[name](t.Context(), func(numbers ...int64) error {
				count++
				return binary.Write(sum, binary.LittleEndian, numbers)
			})
			if err != nil || count < 50 {
				t.Fatalf("%s: %d results: %s", name, count, testenv.Explain(err))
			}
			sums = append(sums, string(sum.Sum(nil)))
		}
		if sums[0] != sums[1] || spills == 0 && name != "common" {
			t.Errorf("%s: the results differ, or none went to the disk (%d calls)", name, spills)
		}
	}
}

func TestAnAnalysisEndsOnAnErrorAndGivesItsMemoryBack(t *testing.T) {
	scratch, done := t.TempDir(), 0.0
	o := Options{Resources: extmem.Resources{TempDir: scratch, Progress: func(p workers.Progress) { done = p.Done }}}
	set := openSet(t, o, writeSource(t, "a.fa", genome(1, 2000)), writeSource(t, "b.fa", genome(2, 2000)))
	before, failure := set.budget.Available(), errors.New("enough")
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, run := range listings(set.Texts, BothStrands) {
		if err := run(t.Context(), func(...int64) error { return nil }); err != nil || done != 1 {
			t.Errorf("%s: %v, with the progress at %v", name, err, done)
		}
		if err := run(t.Context(), func(...int64) error { return failure }); !errors.Is(err, failure) {
			t.Errorf("%s: got %v from a visitor that fails", name, err)
		}
		if err := run(cancelled, nil); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v once cancelled", name, err)
		}
		set.Texts[0].dropSeeds()
		set.Texts[1].dropSeeds()
		if left := must(os.ReadDir(scratch)); set.budget.Available() != before || len(left) > 0 {
			t.Errorf("%s keeps %d bytes, and the files %v", name, before-set.budget.Available(), left)
		}
	}
	if _, err := Substrings(t.Context(), set.Texts[0]); err != nil || set.Close() != nil {
		t.Fatal(err)
	}
	if _, err := Substrings(t.Context(), set.Texts[0]); !errors.Is(err, ErrClosed) {
		t.Errorf("got %v after Close", err)
	}
}

func TestEveryFailureOfTheDiskIsReported(t *testing.T) {
	a, b := writeSource(t, "a.fa", genome(1, 300)), writeSource(t, "b.fa", genome(2, 300))
	for call := int64(1); ; call++ {
		disk, scratch, count := &testenv.FaultyFS{Fault: testenv.DiskFull, FailAt: call}, t.TempDir(), 0
		set, err := Open(t.Context(), []string{a, b}, Options{Resources: extmem.Resources{FS: disk, TempDir: scratch}})
		if err == nil {
			err = errors.Join(listings(set.Texts, Reverse)["mems"](t.Context(), func(...int64) error { count++; return nil }), set.Close())
		}
		if left := must(os.ReadDir(scratch)); (err != nil) != disk.Struck() || len(left) > 0 {
			t.Fatalf("call %d: %v, and the files %v are left", call, err, left)
		} else if err == nil {
			if count == 0 || call < 10 {
				t.Errorf("%d matches after %d calls", count, call)
			}
			return
		}
	}
}

func TestLocateChoosesByTheNumberOfRows(t *testing.T) {
	text := genome(1, 3000)
	source := writeSource(t, "a.fa", text)
	must(construct.Build(t.Context(), []string{source}, source+".sa", construct.Options{SA: true, NoSync: true}))
	positions := extmem.Cast[uint32](must(os.ReadFile(filepath.Join(source+".sa", "sa"))))
	x := openSet(t, Options{}, indexed(t, source)).Texts[0]
	for _, count := range []int{20, len(positions)} {
		rows := make([]int64, count)
		for i := range rows {
			rows[i] = int64(i)
		}
		for row, place := range must(x.Locate(t.Context(), rows)) {
			if x.Position(place) != int64(positions[row]) {
				t.Fatalf("row %d is at %v, not at %d", row, place, positions[row])
			}
		}
		if inverted := x.seeds != nil; inverted != (count > 20) {
			t.Errorf("%d rows: inverted is %v", count, inverted)
		}
	}
	if _, err := x.Locate(t.Context(), []int64{x.Rows()}); err == nil {
		t.Error("a row beyond the last is located")
	}
}

func TestDamageIsNamed(t *testing.T) {
	for _, file := range []string{"bwt", "records", indexFile(index.FM)} {
		dir := writeSource(t, "a.fa", genome(1, 300))
		if file == indexFile(index.FM) {
			dir = indexed(t, dir)
		} else {
			must(construct.Build(t.Context(), []string{dir}, dir+".bwt", construct.Options{NoSync: true}))
			dir += ".bwt"
		}
		path := filepath.Join(dir, file)
		data := must(os.ReadFile(path))
		data[len(data)/2] ^= 2
		if err := os.WriteFile(path, data, 0o666); err != nil {
			t.Fatal(err)
		}
		if _, err := Open(t.Context(), []string{dir}, Options{}); err == nil || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: got %v", file, err)
		}
	}
}

func TestAnOrderTooWideForOneKey(t *testing.T) {
	set := &Set{budget: extmem.NewBudget(1 << 30)}
	defer set.budget.Close()
	r := newResults(t.Context(), set, order[[2]int64]{func(v *[2]int64) (int64, int64) { return v[0], v[1] }, 1 << 40, 1 << 40})
	defer r.close()
	var want, got [][2]int64
	for random := rand.New(rand.NewPCG(1, 1)); len(want) < 1000; {
		want = append(want, [2]int64{random.Int64N(8) << 37, random.Int64N(1 << 40)})
		r.add([]extmem.Item[[2]int64]{{Value: want[len(want)-1]}})
	}
	r.drain(workers.Meter{}, func(items []extmem.Item[[2]int64]) {
		for _, item := range items {
			got = append(got, item.Value)
		}
	})
	if slices.SortFunc(want, func(a, b [2]int64) int { return slices.Compare(a[:], b[:]) }); !slices.Equal(got, want) {
		t.Error("the values are out of order")
	}
}

func TestWideSumsAreExact(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		draw := func() int64 { return 1<<40 - rapid.Int64Range(0, 1<<40).Draw(t, "value") }
		a, b, c := draw(), draw(), draw()
		want := big.NewInt(a)
		want.Mul(want.Mul(want, big.NewInt(b)), big.NewInt(c))
		want.Add(want, new(big.Int).Binomial(a+1, 2))
		if got := (wide{}).minus(product(b, c)).plus(product(a, b).times(c)).plus(triangle(a)).plus(product(c, b)); got.big().Cmp(want) != 0 {
			t.Fatalf("got %v, want %v", got.big(), want)
		}
	})
}

func TestCellsArePairedWithLittleWaste(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var c cells
		for text := range c.of {
			for _, code := range slices.Sorted(slices.Values(rapid.SliceOfDistinct(rapid.Int64Range(0, 35), rapid.ID).Draw(t, "cells"))) {
				c.of[text] = append(c.of[text], cell{left: code / 6, right: code % 6})
			}
		}
		pairs := map[[2]cell]int{}
		c.eachPair(func(a, b *cell) { pairs[[2]cell{*a, *b}]++ })
		for _, a := range c.of[0] {
			partners := 0
			for _, b := range c.of[1] {
				if want := a.left != b.left && a.right != b.right; want != (pairs[[2]cell{a, b}] == 1) || pairs[[2]cell{a, b}] > 1 {
					t.Fatalf("%v and %v are paired %d times", a, b, pairs[[2]cell{a, b}])
				}
				partners += pairs[[2]cell{a, b}]
			}
			if len(c.runs) > partners+3 {
				t.Fatalf("%v has %d partners in %d runs", a, partners, len(c.runs))
			}
		}
	})
}
