package shape

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/construct/shape"
	"github.com/bwtforge/bwtforge/internal/shapes"
	"github.com/bwtforge/bwtforge/internal/shapes/dynamic"
	"github.com/bwtforge/bwtforge/workers"
)

func randomWalk(random *rand.Rand, n int) []float64 {
	walk := make([]float64, n)
	for i := 1; i < n; i++ {
		walk[i] = walk[i-1] + float64(random.IntN(2001)-1000)
	}
	return walk
}

func distancesOf(values []float64) []shapes.Symbol {
	e := shapes.NewEncoder(nil, true)
	for _, value := range values {
		e.Value(shapes.FloatValue(value))
	}
	return e.Finish()[:len(values)]
}

// BenchmarkWalk measures single operations on a random walk of ten million values.
func BenchmarkWalk(b *testing.B) {
	const n, length = 10_000_000, 20
	random, dir := rand.New(rand.NewPCG(1, 2)), filepath.Join(b.TempDir(), "walk")
	walk := randomWalk(random, n)
	var text []byte
	for _, value := range walk {
		text = append(strconv.AppendInt(text, int64(value), 10), ' ')
	}
	settings := shape.Settings{NoSync: true, Stdin: strings.NewReader(string(text))}
	workers.Must(shape.Build(b.Context(), []string{"-"}, dir, shape.Options{Settings: settings, Kind: shape.KindCBWT}))
	x := workers.Must(Load(b.Context(), dir, OpenOptions{}))
	defer x.Close()

	b.Run("count", func(b *testing.B) {
		patterns := make([]Pattern, 1<<15)
		for i := range patterns {
			patterns[i] = workers.Must(x.Parse([]byte(strings.Trim(fmt.Sprint(walk[random.IntN(n-length):][:length]), "[]"))))
		}
		for i := 0; b.Loop(); i++ {
			if workers.Must(x.Count(b.Context(), patterns[i%len(patterns)]))[0] == 0 {
				b.Fatal("a part of the walk is not found")
			}
		}
	})
	b.Run("scan", func(b *testing.B) { // of distances that are ready, leaving each offset at its first mismatch
		distances := distancesOf(walk)
		for b.Loop() {
			pattern, count := distancesOf(walk[random.IntN(n-length):][:length]), 0
			for i := range n - length + 1 {
				k := 1
				for k < length && min(distances[i+k], shapes.Number+uint32(k)+1) == pattern[k] {
					k++
				}
				count += k / length
			}
			if count == 0 {
				b.Fatal("a part of the walk is not found")
			}
		}
	})
	b.Run("add-and-remove-1000", func(b *testing.B) {
		d := NewCartesian(false)
		d.index, d.present = dynamic.New(shapes.Cartesian), []bool{true}
		x.build.EachRows(b.Context(), d.index.LoadRows)
		d.index.LoadRecord(int(x.build.Starts[0].Row), n)
		for b.Loop() {
			workers.Must(0, d.Remove(workers.Must(d.Add(randomWalk(random, 1000)))))
		}
	})
}
