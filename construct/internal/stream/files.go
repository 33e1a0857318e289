package stream

import (
	"context"
	"iter"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// positionsFile holds each row's position where later steps need that, but it is not the file sa.
const positionsFile = "positions"

func (s *sorter) path(name string) string { return filepath.Join(s.WorkDir, name) }

// positionsName returns the file that the sorter's own positions go to.
func (s *sorter) positionsName() string {
	if s.SA && s.Manifest.Kind != store.EBWT {
		return store.SAFile
	}
	return positionsFile
}

func (s *sorter) positionsWidth() int { return s.entryWidth(s.positionsName()) }

// entryWidth returns the bytes that a file has for each row, or the file starts for each record.
func (s *sorter) entryWidth(name string) int {
	switch name {
	case store.BWTFile:
		return s.Manifest.SymbolWidth
	case store.StartsFile:
		return 8
	case positionsFile:
		return store.DefaultWidth(s.Manifest.Rows)
	}
	return s.Manifest.Width
}

// fileRows are read from a file at once.
const fileRows = 1 << 13

// positions reads the sorter's positions in the order of the rows.
func (s *sorter) positions() requests {
	file, width, n := s.openFile(s.path(s.positionsName()), os.O_RDONLY), s.positionsWidth(), s.Manifest.Rows
	return func(d *extmem.Drive) iter.Seq[[]uint64] {
		return func(yield func([]uint64) bool) {
			size := int64(min(fileRows, s.plan.Window))
			data, values := make([]byte, min(size, n)*int64(width)), make([]uint64, min(size, n))
			for lo := int64(0); lo < n; lo += size {
				piece := data[:min(size, n-lo)*int64(width)]
				if readSymbols(d, file, piece, lo*int64(width)); !yield(store.DecodeEntries(values, piece, width)) {
					return
				}
			}
		}
	}
}

// An appender fills a file from its start. A nil one drops what it is given.
type appender struct {
	file    extmem.File
	width   int
	offset  int64
	encoded []byte
}

// newAppender starts a file, and enters it in files.
func (s *sorter) newAppender(files map[string]extmem.File, name string) *appender {
	files[name] = s.create(name)
	return &appender{file: files[name], width: s.entryWidth(name)}
}

func appendEntries[E store.Entry](a *appender, values []E) {
	for piece := range slices.Chunk(values, fileRows) {
		if a == nil {
			return
		}
		a.encoded = slices.Grow(a.encoded, len(piece)*a.width)
		data := store.EncodeEntries(a.encoded, piece, a.width)
		workers.Check(extmem.WriteAt(a.file, data, a.offset))
		a.offset += int64(len(data))
	}
}

// sealFiles reads finished files for their checksums, and the transform for its counts.
// It closes them, and lists them in the state.
func sealFiles[T store.Symbol](s *sorter, files map[string]extmem.File) {
	names := slices.Sorted(maps.Keys(files))
	infos := make([]store.FileInfo, len(names))
	var tally store.Tally[T]
	workers.Check(workers.For(s.ctx, s.Threads, len(names), func(_, i int) error {
		var visit func([]byte)
		count := s.Manifest.Rows
		switch names[i] {
		case store.BWTFile:
			visit = func(piece []byte) { tally.Add(extmem.Cast[T](piece)) }
		case store.StartsFile:
			count = s.Manifest.Records
		}
		infos[i] = s.describe(s.ctx, files[names[i]], count*int64(s.entryWidth(names[i])), visit)
		return nil
	}))
	for i, name := range names {
		s.open = slices.DeleteFunc(s.open, func(file extmem.File) bool { return file == files[name] })
		workers.Check(files[name].Close())
		s.Files[name] = infos[i]
	}
	if files[store.BWTFile] == nil {
		return
	}
	if s.Runs = tally.Runs; s.Manifest.SymbolWidth == 1 {
		if s.Alphabet = tally.DistinctBytes(); s.Manifest.Kind == store.Multi && s.Manifest.Rows > 0 {
			s.Alphabet--
		}
	}
}

func (s *sorter) describe(ctx context.Context, file extmem.File, size int64, visit func([]byte)) store.FileInfo {
	info, err := store.Describe(ctx, file, size, visit)
	workers.Check(err)
	return info
}
