package fm_test

import (
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/index/internal/fm"
	"github.com/bwtforge/bwtforge/index/internal/scan"
	"github.com/bwtforge/bwtforge/internal/store"
)

// drawLarge draws an input of some thousand symbols, which gives each of 64 workers words of its own.
func drawLarge(t *rapid.T) scan.Input {
	in := scan.DrawInput(t, store.Kinds...)
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	length := 9000
	if in.Kind.HasRecords() {
		length = rapid.SampledFrom([]int{20, 3000}).Draw(t, "length")
	}
	for range 9000 / length {
		text := make([]byte, length/2+random.IntN(length))
		for i := range text {
			text[i] = 'a' + byte(random.IntN(12))
		}
		if in.Kind.HasRecords() {
			in.Records = append(in.Records, text)
		} else {
			in.Records[0] = slices.Concat(in.Records[0], text)
		}
	}
	return in
}

func TestLargeTeamsMakeTheSameIndex(t *testing.T) {
	fm.LowerShares(t)
	t.Run("in memory", testLargeTeams)
	fm.StoreTransform(t)
	t.Run("in the file", testLargeTeams)
}

func testLargeTeams(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		in, layout := drawLarge(t), fm.Layout
		if in.Kind == store.BBWT {
			layout = fm.Bijective
		}
		s := scan.NewSubject(t, layout, dir, in, rapid.SampledFrom([]int64{1, 3, 12}).Draw(t, "sample"))
		want, err := s.Create(true, scan.Ample, 1)
		scan.Must(t, err)
		got, err := s.Create(rapid.Bool().Draw(t, "sa"), scan.Ample, rapid.SampledFrom([]int{16, 64}).Draw(t, "threads"))
		if scan.Must(t, err); !slices.Equal(got, want) {
			t.Fatal("one worker makes another index")
		}
		last := len(in.Records) - 1
		s.CheckSearch(t, got, []byte("a"), []byte("lb"))
		s.CheckExtract(t, got, last, 0, len(in.Records[last])/2)
	})
}

func TestAZeroedArrayIsReportedByItsChecksum(t *testing.T) {
	in := scan.Input{Kind: store.BWT, SymbolWidth: 1, Records: [][]byte{[]byte("mississippi")}}
	s := scan.NewSubject(t, fm.Layout, t.TempDir(), in, 4)
	scan.Must(t, os.WriteFile(s.Build.Path(store.SAFile), make([]byte, s.Build.Files[store.SAFile].Size), 0o666))
	if _, err := s.Create(true, scan.Ample, 2); err == nil || !strings.Contains(err.Error(), "its checksum is") {
		t.Errorf("the error is %v", err)
	}
}

func TestDividesEqualsTheRemainder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d, quotient := rapid.Uint64Range(1, 1<<24).Draw(t, "divisor"), rapid.Uint64Range(0, 1<<39).Draw(t, "quotient")
		for x := d * quotient; x < d*quotient+70; x++ {
			if fm.Divides(d, x) != (x%d == 0) {
				t.Fatalf("wrong for %d", x)
			}
		}
	})
}
