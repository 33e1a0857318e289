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

// EachStart calls visit with each entry of the file starts. It must run under workers.Guard.
func EachStart(ctx context.Context, fsys extmem.FS, build *store.Build, visit func(row int64) error) error {
	starts, err := Open(fsys, build, store.StartsFile)
	if err != nil {
		return err
	}
	defer starts.Close()
	buffer := make([]byte, 8*min(startsAtOnce, build.Records))
	for lo := int64(0); lo < build.Records && ctx.Err() == nil; lo += startsAtOnce {
		piece := starts.Read(buffer, lo, min(build.Records, lo+startsAtOnce))
		starts.Account(piece)
		for ; len(piece) > 0; piece = piece[8:] {
			if err := visit(int64(binary.LittleEndian.Uint64(piece))); err != nil {
				return err
			}
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return starts.Check()
}
