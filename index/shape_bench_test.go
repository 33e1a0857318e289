package index_test

import (
	"bytes"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/index"
)

// BenchmarkSingleCount is what BenchmarkWalk/count of the package shape is held against:
// one pattern of 20 symbols at a time, in ten million random bases.
func BenchmarkSingleCount(b *testing.B) {
	const length = 20
	random, text, dir := rand.New(rand.NewPCG(1, 2)), make([]byte, 10_000_000), filepath.Join(b.TempDir(), "bases")
	for i := range text {
		text[i] = "ACGT"[random.IntN(4)]
	}
	_, err := construct.Build(b.Context(), []string{"-"}, dir, construct.Options{
		Input: construct.Input{Format: construct.FormatRaw, Stdin: bytes.NewReader(text)}, NoSync: true, Finish: index.Finisher(index.Options{NoSync: true}),
	})
	if err != nil {
		b.Fatal(err)
	}
	x, err := index.Open(dir, index.OpenOptions{})
	if err != nil {
		b.Fatal(err)
	}
	defer x.Close()
	for b.Loop() {
		if counts, err := x.Count(b.Context(), text[random.IntN(len(text)-length):][:length]); err != nil || counts[0] == 0 {
			b.Fatal(counts, err)
		}
	}
}
