package store

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/internal/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func TestPiecesInAnyOrderGiveTheFilesChecksum(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var want FileInfo
		pieces := rapid.SliceOf(rapid.SliceOf(rapid.Byte())).Draw(t, "pieces")
		offsets, order := make([]int64, len(pieces)), make([]int, len(pieces))
		for i, piece := range pieces {
			offsets[i], order[i] = want.Size, i
			want.Append(piece)
		}
		got := FileInfo{Size: want.Size}
		for _, i := range rapid.Permutation(order).Draw(t, "order") {
			got.Place(pieces[i], offsets[i])
		}
		if got != want {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	})
}
