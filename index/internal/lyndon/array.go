package lyndon

import (
	"cmp"
	"context"
	"os"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

const windowEntries = 8 << 10

// FromArray is Find for a build that has a suffix array: a factor starts where the array falls below
// all its earlier entries. back is LF, which takes a factor's first row to the end of its first copy.
func FromArray(ctx context.Context, build *store.Build, budget *extmem.Budget, back func(row int64) int64) ([]Factor, error) {
	file, err := os.Open(build.Path(store.SAFile))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data := make([]byte, min(windowEntries, build.Rows)*int64(build.Width))
	read := func(entries []int64, row int64) error {
		part := data[:len(entries)*build.Width]
		err := cmp.Or(ctx.Err(), extmem.ReadAt(file, part, row*int64(build.Width)))
		store.DecodeEntries(entries, part, build.Width)
		return err
	}
	factors, err := extmem.Alloc[Factor](budget, int(build.DistinctLyndonFactors))
	if err != nil {
		return nil, err
	}
	factors = factors[:0]
	window, last, end := make([]int64, min(windowEntries, build.Rows)), []int64{0}, build.Rows
	for first := int64(0); first < build.Rows && end > 0; first += windowEntries {
		window = window[:min(windowEntries, build.Rows-first)]
		if err := read(window, first); err != nil {
			return nil, err
		}
		for i, start := range window {
			if start >= end {
				continue
			}
			row := first + int64(i)
			if err := read(last, back(row)); err != nil {
				return nil, err
			}
			period := last[0] - start + 1
			if start < 0 || period < 1 || (end-start)%period != 0 || len(factors) == cap(factors) {
				return nil, ErrMismatch
			}
			factors, end = append(factors, Factor{Row: row, Copies: (end - start) / period, Start: start, Period: period}), start
		}
	}
	if end > 0 || len(factors) < cap(factors) {
		return nil, ErrMismatch
	}
	return factors, nil
}
