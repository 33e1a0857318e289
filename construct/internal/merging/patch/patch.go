// Package patch lets processes on many machines write one file, each a range of it.
//
// A network file system may write back whole pages, so no two processes may write into the same
// one. Each writes only the whole blocks of its range, and sets aside the edges, which one process
// puts in place once all have ended.
package patch

import (
	"errors"
	"io"
	"os"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

// Block is a multiple of every page size.
const Block = 64 << 10

// A Span is the bytes of a file from Lo up to Hi, with the size of a block.
type Span struct{ Lo, Hi, Block int64 }

// inner returns the part of the span that is whole blocks.
func (s Span) inner() (lo, hi int64) {
	lo = min(s.Hi, (s.Lo+s.Block-1)/s.Block*s.Block)
	return lo, max(lo, s.Hi/s.Block*s.Block)
}

// A Writer writes a span in order.
type Writer struct {
	// Written is the size and checksum of all that it was given.
	Written store.FileInfo

	span  Span
	file  extmem.File
	edges io.Writer
	sync  bool
}

// Create opens the file at path, which others may be writing too. The edges go to their writer.
func Create(fsys extmem.FS, path string, span Span, edges io.Writer, sync bool) (*Writer, error) {
	file, err := fsys.OpenFile(path, os.O_WRONLY|os.O_CREATE)
	if err != nil {
		return nil, err
	}
	return &Writer{span: span, file: file, edges: edges, sync: sync}, nil
}

func (w *Writer) Write(data []byte) (int, error) {
	lo, hi := w.span.inner()
	offset, size := w.span.Lo+w.Written.Size, int64(len(data))
	from, to := min(size, max(0, lo-offset)), min(size, max(0, hi-offset))
	w.Written.Append(data)
	_, err := w.edges.Write(data[:from])
	if err == nil && from < to {
		err = extmem.WriteAt(w.file, data[from:to], offset+from)
	}
	if err == nil {
		_, err = w.edges.Write(data[to:])
	}
	if err != nil {
		return 0, err
	}
	return len(data), nil
}

// Close flushes the file, if Create was asked to, and closes it. It may be called again.
func (w *Writer) Close() (err error) {
	file := w.file
	if w.file = nil; file == nil {
		return nil
	}
	if w.sync {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// Mend puts the edges of a span in place.
func Mend(file extmem.File, span Span, edges io.Reader) error {
	lo, hi := span.inner()
	for _, edge := range [][2]int64{{span.Lo, lo}, {hi, span.Hi}} {
		data := make([]byte, edge[1]-edge[0])
		if len(data) == 0 {
			continue
		}
		if _, err := io.ReadFull(edges, data); err != nil {
			return err
		}
		if err := extmem.WriteAt(file, data, edge[0]); err != nil {
			return err
		}
	}
	return nil
}
