package index

import (
	"context"

	"github.com/bwtforge/bwtforge/internal/succinct"
)

// Rows is an FM-index seen as sorted rows. It serves the package analyze, which is the way to use
// it: its methods check nothing, and are valid until the index is closed.
type Rows interface {
	// Transform returns the transform with rank.
	Transform() *succinct.Sequence
	// Sample returns the distance between the sampled positions.
	Sample() int64
	// LocateRows replaces each row by its position. None may be the row of a terminator.
	LocateRows(ctx context.Context, rows []int64) error
}

// Rows returns the rows of an FM-index of the kind bwt or multi that fits its memory limit, or else false.
func (x *Index) Rows() (Rows, bool) {
	rows, ok := x.engine.(Rows)
	return rows, ok && x.pager == nil && x.build.Kind.Terminated()
}
