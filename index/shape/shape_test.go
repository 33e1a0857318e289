package shape

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/construct/shape"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/shapes"
	"github.com/bwtforge/bwtforge/internal/shapes/shapetest"
	"github.com/bwtforge/bwtforge/internal/shapes/stored"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify/naive"
	"github.com/bwtforge/bwtforge/workers"
)

func TestMain(m *testing.M) { testenv.Main(m) }

var resources = extmem.Resources{Memory: 1 << 30}

// indexOf builds a case in dir, with its records named by their numbers.
func indexOf(c shapetest.Case, dir string, sample int) *Index {
	var text strings.Builder
	for i, record := range c.Records {
		fmt.Fprintf(&text, ">%d\n%s\n", i, record)
	}
	o := shape.Options{Kind: shape.KindEPBWT, Linear: c.Linear, Input: shape.Input{Format: construct.FormatFASTA}, Settings: shape.Settings{
		Resources: resources, NoSync: true, Force: true, Stdin: strings.NewReader(text.String()), Finish: Finisher(Options{Sample: sample, NoSync: true}),
	}}
	if c.Rule == shapes.Cartesian {
		o.Kind = shape.KindCBWT
	}
	workers.Must(shape.Build(context.Background(), []string{"-"}, dir, o))
	return workers.Must(Open(dir, OpenOptions{resources}))
}

func parse(x *Index, c shapetest.Case, text string) Pattern {
	if c.Rule == shapes.Cartesian {
		text = strings.Trim(fmt.Sprint(shapetest.Numbers(text)), "[]")
	}
	return workers.Must(x.Parse([]byte(text)))
}

func TestQueriesEqualTheDefinitions(t *testing.T) {
	dir, ctx := filepath.Join(t.TempDir(), "x"), t.Context()
	rapid.Check(t, func(t *rapid.T) {
		c := shapetest.Draw(t, 5)
		x, records := indexOf(c, dir, rapid.IntRange(1, 9).Draw(t, "sample")), shapetest.Numbers(c.Records...)
		defer x.Close()
		for range 6 {
			text := c.Text(t)
			if text == "" {
				continue
			}
			pattern, numbers := parse(x, c, text), shapetest.Numbers(text)[0]
			var got, want [][2]int
			for i, record := range records {
				for _, offset := range c.Naive().Matches(record, numbers) {
					want = append(want, [2]int{i, offset})
				}
			}
			err := x.Locate(ctx, []Pattern{pattern}, func(h Hit) error {
				got = append(got, [2]int{int(h.Record), int(h.Offset)})
				return nil
			})
			if count := workers.Must(x.Count(ctx, pattern))[0]; err != nil || !slices.Equal(got, want) || int(count) != len(want) {
				t.Fatalf("%+v: %q counted %d times and found at %v (%v), want %v", c, text, count, got, err, want)
			}
			circular := rapid.Bool().Draw(t, "circular")
			right := c.Naive().Statistics(records, numbers, circular)
			for _, repeated := range []int64{math.MinInt32, 0, math.MaxInt32} { // the LCP array never, midway, and at once
				x.repeated.Store(repeated)
				if matches := workers.Must(x.Statistics(ctx, pattern, circular)); fmt.Sprint(matches) != fmt.Sprint(right) {
					t.Fatalf("%+v: %q, circular %t: statistics %v, want %v", c, text, circular, matches, right)
				}
			}
		}
		checkTable(ctx, t, c, dir)
		if c.Rule == shapes.Parameterized {
			checkInversion(ctx, t, c, dir)
		}
	})
}

func checkTable(ctx context.Context, t *rapid.T, c shapetest.Case, dir string) {
	spell := func(m naive.Mark) string {
		if m == naive.EndMark {
			return "$"
		} else if m < 0 {
			return string(rune(m - naive.StaticMark(0)))
		}
		return fmt.Sprint(int64(m))
	}
	var got, want strings.Builder
	for _, r := range c.Naive().Table(shapetest.Numbers(c.Records...)) {
		fmt.Fprintf(&want, "%d\t%d\t%s\t%s\t%d\n", r.Record, r.Offset, spell(r.First), spell(r.Last), r.Common)
	}
	if err := WriteTable(ctx, dir, &got, resources); err != nil || got.String() != want.String() {
		t.Fatalf("%+v: %v: the table is\n%swant\n%s", c, err, &got, &want)
	}
}

func checkInversion(ctx context.Context, t *rapid.T, c shapetest.Case, dir string) {
	var out strings.Builder
	if err := Invert(ctx, dir, &out, resources); err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(out.String(), "\n")
	for i, record := range c.Records {
		both := shapetest.Numbers(record, lines[2*i+1])
		if lines[2*i] != fmt.Sprint(">", i) || !slices.Equal(c.Naive().Encode(both[0]), c.Naive().Encode(both[1])) {
			t.Fatalf("%+v: inverted to %q", c, lines)
		}
	}
}

func TestDamageIsAnErrorOrHarmless(t *testing.T) {
	c, dir := shapetest.Case{Records: []string{"Bab", "ABBA", "CAbBB"}}, filepath.Join(t.TempDir(), "x")
	if err := indexOf(c, dir, 2).Close(); err != nil {
		t.Fatal(err)
	}
	for _, entry := range workers.Must(os.ReadDir(dir)) {
		path := filepath.Join(dir, entry.Name())
		whole := workers.Must(os.ReadFile(path))
		if len(whole) == 0 {
			continue
		}
		damaged := slices.Clone(whole)
		damaged[0] ^= 3
		workers.Must(0, os.WriteFile(path, damaged, 0o666))
		err := WriteTable(t.Context(), dir, &strings.Builder{}, resources)
		if entry.Name() == stored.IndexFile {
			_, err = Open(dir, OpenOptions{resources})
		}
		if !strings.Contains(fmt.Sprint(err), "damaged") {
			t.Errorf("%s: got %v", entry.Name(), err)
		}
		workers.Must(0, os.WriteFile(path, whole, 0o666))
	}
}

func TestDynamicRefusesWhatItCannotHold(t *testing.T) {
	series, tokens := NewCartesian(false), NewParameterized(true, func(uint32) bool { return false })
	if _, err := series.Add([]float64{1, math.NaN()}); err == nil || series.Rows() != 0 {
		t.Errorf("NaN: %v, %d rows", err, series.Rows())
	}
	if _, err := tokens.Add([]uint32{MaxStatic + 1}); err == nil {
		t.Error("too great a symbol is taken")
	}
	record := workers.Must(tokens.Add([]uint32{MaxStatic, 0, MaxStatic}))
	if count := workers.Must(tokens.Count([]uint32{MaxStatic})); count != 2 {
		t.Errorf("the greatest symbol is counted %d times", count)
	}
	if first, second := tokens.Remove(record), tokens.Remove(record); first != nil || !errors.Is(second, ErrUnknownRecord) {
		t.Errorf("removing twice: %v, %v", first, second)
	}
}

func ExampleDynamic() {
	index := NewCartesian(false)
	for _, motif := range [][]float64{{5, 1, 2}, {5, 3, 6, 3}, {4, 4, 7, 8}} {
		if _, err := index.Add(motif); err != nil {
			panic(err)
		}
	}
	fmt.Println(index.Count([]float64{5, 6, 3, 4}))
	fmt.Println(index.Remove(0))
	fmt.Println(index.Count([]float64{5, 6, 3, 4}))
	// Output:
	// 2 <nil>
	// <nil>
	// 1 <nil>
}
