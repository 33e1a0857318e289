package lastfirst

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/merging/source"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/succinct"
	"github.com/bwtforge/bwtforge/workers"
)

// SavedFile is the file in which a build that many processes search has its resident table.
// Reading that is ten times faster than making it. No published build has one.
const SavedFile = "lastfirst"

// savedPiece stays in the cache between a read or write and the checksum.
const savedPiece = 256 << 10

// Save writes a build's resident table, or fails with an *extmem.MemoryError. The build must have rows.
func Save(ctx context.Context, env source.Env, build *store.Build, out io.Writer) (info store.FileInfo, err error) {
	sequence, err := makeSequence(ctx, env, build)
	if err != nil {
		return info, err
	}
	defer extmem.Free(env.Budget, sequence.Words())
	for piece := range slices.Chunk(extmem.Cast[byte](sequence.Words()), savedPiece) {
		if _, err := out.Write(piece); err != nil || ctx.Err() != nil {
			return info, errors.Join(err, ctx.Err())
		}
		info.Append(piece)
	}
	return info, nil
}

func loadSequence(ctx context.Context, env source.Env, build *store.Build) (*succinct.Sequence, error) {
	file, err := env.FS.OpenFile(build.Path(SavedFile), os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	want := build.Files[SavedFile]
	words, err := extmem.Alloc[uint64](env.Budget, int(want.Size/8))
	if err != nil {
		return nil, err
	}
	data, sums := extmem.Cast[byte](words), make([]store.FileInfo, env.Threads)
	err = workers.For(ctx, env.Threads, env.Threads, func(_, share int) error {
		offset, end := len(data)*share/env.Threads, len(data)*(share+1)/env.Threads
		for piece := range slices.Chunk(data[offset:end], savedPiece) {
			if err := errors.Join(ctx.Err(), extmem.ReadAt(file, piece, int64(offset)+sums[share].Size)); err != nil {
				return err
			}
			sums[share].Append(piece)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	var got store.FileInfo
	for _, sum := range sums {
		got.Concat(sum)
	}
	if got != want {
		return nil, fmt.Errorf("%s: the file is damaged", file.Name())
	}
	return succinct.OpenSequence(words, nil)
}
