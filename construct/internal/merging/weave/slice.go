package weave

import (
	"context"
	"iter"

	"github.com/bwtforge/bwtforge/internal/store"
)

// A Slice is a range of the merged rows that is made apart from the others. It must be the
// first, or follow a row of the host. The job's marks cover just its rows.
type Slice struct {
	// From is the first row that it takes of the host, and of the guest.
	From [2]int64

	// The rest is filled in. Read has, for each file, what was read of the host's and of the
	// guest's: only all slices together can be compared with the checksums.
	Read map[string][]store.FileInfo
	// Ends are the first and the last symbol, and Symbols all that occur.
	Ends    [2]uint32
	Symbols iter.Seq[uint32]
}

// MergeSlice is Merge for one slice. It leaves out the file starts, and counts the slice's runs.
func (j *Job) MergeSlice(ctx context.Context, first, second, guest *store.Build, s *Slice) error {
	j.slice, s.Read = s, map[string][]store.FileInfo{}
	if err := j.mergeRows(ctx, first, second, guest); err != nil {
		return err
	}
	s.Ends, s.Symbols = j.ends, j.alphabet.All
	return nil
}
