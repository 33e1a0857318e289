package fm

import (
	"context"

	"github.com/bwtforge/bwtforge/index/internal/engine"
	"github.com/bwtforge/bwtforge/internal/succinct"
)

// Transform returns the transform with rank.
func (x *index) Transform() *succinct.Sequence { return x.transform }

// Sample returns the distance between the sampled positions.
func (x *index) Sample() int64 { return x.sample }

// LocateRows replaces each row by its position. None is the row of a terminator.
func (x *index) LocateRows(ctx context.Context, rows []int64) error {
	matches := make([]match, len(rows))
	for i, row := range rows {
		matches[i] = match{row, int64(i + 1)}
	}
	return newFinder(x, min(len(rows), x.lanes)).run(ctx, matches, 0, int64(len(rows)), func(hits []engine.Hit) {
		for _, hit := range hits {
			rows[hit.Pattern] = hit.Position
		}
	})
}
