package lyndon

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify/naive"
)

func TestPiecesFindTheFactorsOrGiveUp(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		text := slices.Concat(testenv.Records(r, 3)...)
		n, piece, view := int64(len(text)), int64(rapid.IntRange(1, 90).Draw(r, "piece")), narrow(r, text)
		type start struct {
			at      int64
			differs bool
		}
		var want, got []start
		var at int64
		factors := naive.LyndonFactors(text)
		for i, factor := range factors {
			want, at = append(want, start{at, i == 0 || !bytes.Equal(factor, factors[i-1])}), at+int64(len(factor))
		}
		var least []int64
		ok := true
		for lo := int64(0); lo < n && ok; lo += piece {
			at, ok = view.Least(lo, min(n, lo+piece), n)
			least = append(least, at)
		}
		if !ok || !view.Openers(least, n, n/2) {
			least, piece = []int64{0}, n
		}
		for i, open := range append([]int64{0}, least...)[:len(least)] {
			view.Starts(open, int64(i)*piece, min(n, int64(i+1)*piece), n, func(at int64, differs bool) { got = append(got, start{at, differs}) })
		}
		if !slices.Equal(got, want) {
			r.Fatalf("the factors of %q start at %v, not %v", text, want, got)
		}
	})
}

func TestPiecesGiveUpOnlyOnLongRepeats(t *testing.T) {
	for text, want := range map[string]bool{"the quick brown fox jumps over the lazy dog again": true, strings.Repeat("ab", 24): false} {
		view, n, ok := Slice([]byte(text)), int64(len(text)), true
		least := make([]int64, 4)
		for i := int64(0); i < 4 && ok; i++ {
			least[i], ok = view.Least(n*i/4, n*(i+1)/4, n)
		}
		if got := ok && view.Openers(least, n, n/2); got != want {
			t.Errorf("pieces of %q worked: %v", text, got)
		}
	}
}
