package walk

import (
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/bwtforge/bwtforge/construct/internal/merging/source"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

func TestMinimaEqualAScan(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	values := make([]int64, 150_001)
	for i := range values {
		values[i] = random.Int64N(1 << 31) // mostly beyond what a cell holds
	}
	for width, resident := range map[int]bool{4: true, 5: true, 6: false} {
		data := store.EncodeEntries(make([]byte, 8*len(values)), values, width)
		build := &store.Build{Dir: t.TempDir(), Manifest: store.Manifest{
			Rows: int64(len(values)), Width: width, SymbolWidth: 1, Files: map[string]store.FileInfo{store.LCPFile: {Size: int64(len(data))}},
		}}
		if err := errors.Join(os.WriteFile(build.Path(store.LCPFile), data, 0o666), os.WriteFile(build.Path(store.BWTFile), data[:len(values)], 0o666)); err != nil {
			t.Fatal(err)
		}
		budget := extmem.NewBudget(extmem.MinMemory)
		minima, err := OpenMinima(t.Context(), source.Env{FS: extmem.OS{}, Budget: budget, Threads: 2}, build, resident)
		if err != nil || budget.Peak() != MinimaMemory(build, resident) {
			t.Fatalf("took %d bytes, want %d: %v", budget.Peak(), MinimaMemory(build, resident), err)
		}
		reader := minima.reader()
		for range 1000 {
			lo := random.Int64N(build.Rows)
			hi := min(build.Rows, lo+1+random.Int64N(1<<random.IntN(19)))
			if got, want := reader.least(lo, hi, 1<<30), min(1<<30, slices.Min(values[lo:hi])); got != want {
				t.Fatalf("width %d: the least from %d up to %d is %d, want %d", width, lo, hi, got, want)
			}
		}
		minima.Close()
	}
}
