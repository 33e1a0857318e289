package index

import (
	"io"
	"testing"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

func BenchmarkFMIndex(b *testing.B) {
	const size, length, count = 32 << 20, 20, 50_000
	dir, in := largeBuild(b, store.Multi, size)
	ctx, options := b.Context(), Options{Resources: extmem.Resources{Threads: 1}, NoSync: true}
	must(b, Create(ctx, dir, options))
	x, err := Open(dir, OpenOptions{Resources: options.Resources})
	must(b, err)
	defer x.Close()
	var patterns [][]byte
	for i := range count {
		patterns = append(patterns, in.Records[0][i*(size/2/count):][:length])
	}
	measure := func(name, unit string, units int, run func() error) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				must(b, run())
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*units), "ns/"+unit)
		})
	}
	measure("Count", "symbol", count*length, func() error {
		_, err := x.Count(ctx, patterns...)
		return err
	})
	measure("Locate", "pattern", count, func() error { return x.Locate(ctx, patterns, func(Hit) error { return nil }) })
	measure("Extract", "symbol", 1<<20, func() error { return x.Extract(ctx, io.Discard, 0, 0, 1<<20) })
	measure("Create", "symbol", size, func() error { return Create(ctx, dir, options) })
}
