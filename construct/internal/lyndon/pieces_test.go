package lyndon

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify/naive"
)

func TestPiecesFindTheFactorsOrGiveUp(t *testing.T) {
	var gaveUp, found int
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
			gaveUp++
		} else if len(least) > 2 {
			found++
		}
		for i, open := range append([]int64{0}, least...)[:len(least)] {
			view.Starts(open, int64(i)*piece, min(n, int64(i+1)*piece), n, func(at int64, differs bool) { got = append(got, start{at, differs}) })
		}
		if !slices.Equal(got, want) {
			r.Fatalf("the factors of %q start at %v, not %v", text, want, got)
		}
	})
	if gaveUp == 0 || found == 0 {
		t.Errorf("pieces worked %d times, and gave up %d times", found, gaveUp)
	}
}
