package source

import (
	"context"
	"encoding/binary"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

const startsAtOnce = 1 << 12

// EachRecord calls visit for a build's records in order, each with the row that its walk starts
// from: that of its terminator, or of its position 0, or 0 if it has no rows.
// It must run under workers.Guard.
func EachRecord(ctx context.Context, fsys extmem.FS, build *store.Build, visit func(record store.Record, row int64) error) error {
	var starts *File
	if build.Kind == store.EBWT {
		var err error
		if starts, err = Open(fsys, build, store.StartsFile); err != nil {
			return err
		}
		defer starts.Close()
	}
	buffer := make([]byte, 8*min(startsAtOnce, build.Records))
	return build.EachRecord(func(record store.Record) error {
		place := record.Number % startsAtOnce
		if place == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if starts == nil {
			return visit(record, record.Number)
		}
		if place == 0 {
			starts.Read(buffer, record.Number, min(build.Records, record.Number+startsAtOnce))
		}
		row := binary.LittleEndian.Uint64(buffer[8*place:])
		if row > 0 && (record.Length == 0 || row >= uint64(build.Rows)) {
			return ErrInconsistent
		}
		return visit(record, int64(row))
	})
}
