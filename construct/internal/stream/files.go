package stream

import (
	"fmt"
	"iter"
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

// fileRows are read from a file, or encoded for one, at once.
const fileRows = 1 << 13

// positions reads the sorter's positions in the order of the rows.
func (s *sorter) positions() requests {
	name := s.positionsName()
	file, width := s.openFile(s.path(name), os.O_RDONLY), s.entryWidth(name)
	return requests{s.Manifest.Rows, func(d *extmem.Drive, lo, hi int64) iter.Seq[[]uint64] {
		return func(yield func([]uint64) bool) {
			size := min(int64(min(fileRows, s.plan.Window)), hi-lo)
			data, values := make([]byte, size*int64(width)), make([]uint64, size)
			for ; lo < hi; lo += size {
				piece := data[:min(size, hi-lo)*int64(width)]
				if readSymbols(d, file, piece, lo*int64(width)); !yield(store.DecodeEntries(values, piece, width)) {
					return
				}
			}
		}
	}}
}

// An output is a file that is being made. Each of its bytes is written once.
type output struct {
	name    string
	file    extmem.File
	info    store.FileInfo
	width   int
	end     int64 // of what has been appended
	encoded []byte
}

// create starts a file in the work directory.
func (s *sorter) create(name string) *output {
	count, width := s.Manifest.Rows, s.entryWidth(name)
	if name == store.StartsFile {
		count = s.Manifest.Records
	}
	file := s.openFile(s.path(name), os.O_RDWR|os.O_CREATE|os.O_EXCL)
	return &output{name: name, file: file, width: width, info: store.FileInfo{Size: count * int64(width)}}
}

// writeEntriesAt writes values from the entry of the given number on.
func writeEntriesAt[E store.Entry](o *output, values []E, first int64) {
	for len(values) > 0 {
		piece, data := values, extmem.Cast[byte](values)
		if o.width != extmem.SizeOf[E]() {
			piece = values[:min(len(values), fileRows)]
			o.encoded = slices.Grow(o.encoded, len(piece)*o.width)
			data = store.EncodeEntries(o.encoded, piece, o.width)
		}
		o.info.Place(data, first*int64(o.width))
		workers.Check(extmem.WriteAt(o.file, data, first*int64(o.width)))
		values, first = values[len(piece):], first+int64(len(piece))
	}
}

// appendEntries does nothing to a nil output.
func appendEntries[E store.Entry](o *output, values []E) {
	if o != nil {
		writeEntriesAt(o, values, o.end)
		o.end += int64(len(values))
	}
}

// finishFiles closes those that are not nil, and lists them in the state.
func (s *sorter) finishFiles(outputs ...*output) {
	for _, o := range outputs {
		if o != nil {
			s.closeOutput(o)
			s.Files[o.name] = o.info
		}
	}
}

func (s *sorter) closeOutput(o *output) {
	s.open = slices.DeleteFunc(s.open, func(file extmem.File) bool { return file == o.file })
	workers.Check(o.file.Close())
}

// An unfinished file holds some ranges of its entries, and Info their part of its checksum.
type unfinished struct {
	Info   store.FileInfo
	Ranges [][2]int64
}

func (u *unfinished) add(lo, hi int64) {
	if lo < hi {
		u.Ranges = append(u.Ranges, [2]int64{lo, hi})
	}
}

func (s *sorter) reopen(name string, info store.FileInfo) *output {
	return &output{name: name, file: s.openFile(s.path(name), os.O_RDWR), width: s.entryWidth(name), info: info}
}

// isWhole reads what has been written of a file, and compares it with its checksum.
func (s *sorter) isWhole(d *extmem.Drive, name string, u unfinished) bool {
	o, buffer := s.reopen(name, store.FileInfo{Size: u.Info.Size}), make([]byte, 128<<10)
	for _, r := range u.Ranges {
		for at, end := r[0]*int64(o.width), r[1]*int64(o.width); at < end; at += int64(len(buffer)) {
			piece := buffer[:min(int64(len(buffer)), end-at)]
			readSymbols(d, o.file, piece, at)
			o.info.Place(piece, at)
		}
	}
	s.closeOutput(o)
	return o.info == u.Info
}

// countRuns reads the finished transform for its runs, and if it is of bytes for its alphabet.
func countRuns[T store.Symbol](s *sorter, transform *output) {
	var tally store.Tally[T]
	read, err := store.Describe(s.ctx, transform.file, transform.info.Size, func(piece []byte) { tally.Add(extmem.Cast[T](piece)) })
	if workers.Check(err); read != transform.info {
		workers.Abort(fmt.Errorf("%s: %w", transform.file.Name(), extmem.ErrDamaged))
	}
	if s.Runs = tally.Runs; s.Manifest.SymbolWidth == 1 {
		if s.Alphabet = tally.DistinctBytes(); s.Manifest.Kind == store.Multi && s.Manifest.Rows > 0 {
			s.Alphabet--
		}
	}
}
