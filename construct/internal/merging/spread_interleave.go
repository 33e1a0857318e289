package merging

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"io"
	"os"
	"path/filepath"

	"github.com/bwtforge/bwtforge/construct/internal/merging/gaps"
	"github.com/bwtforge/bwtforge/construct/internal/merging/marks"
	"github.com/bwtforge/bwtforge/construct/internal/merging/patch"
	"github.com/bwtforge/bwtforge/construct/internal/merging/source"
	"github.com/bwtforge/bwtforge/construct/internal/merging/walk"
	"github.com/bwtforge/bwtforge/construct/internal/merging/weave"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// A Piece is what Interleave tells Join of its range. What may be large goes into its notes: the
// edges of each file, the symbols that occur, and the new rows of the records that start in it.
type Piece struct {
	// From and To bound the rows that it has of the host, and of the guest.
	From, To [2]int64
	// Read has the checksums of those rows in each file, and Written that of the result's.
	Read    map[string][]store.FileInfo
	Written map[string]store.FileInfo
	// Runs and Symbols count the runs and the different symbols. Ends are the first and last symbol.
	Runs, Symbols int64
	Ends          [2]uint32
}

// span returns the bytes that a piece has of one of the result's files.
func (s *Spread) span(piece *Piece, name string) patch.Span {
	width := int64(s.Host.Width)
	if name == store.BWTFile {
		width = int64(s.Host.SymbolWidth)
	}
	return patch.Span{Lo: (piece.From[0] + piece.From[1]) * width, Hi: (piece.To[0] + piece.To[1]) * width, Block: cmp.Or(s.Tuning.PatchBlock, patch.Block)}
}

// Interleave writes one range of the result's files in dir, given the files that Rank has written
// for all of the guest's records.
func (s *Spread) Interleave(ctx context.Context, index int, rankFiles []string, dir string, notes io.Writer) (piece *Piece, err error) {
	err = workers.NewMeter(s.Progress).Stage(ctx, "interleave", func(ctx context.Context, meter workers.Meter) error {
		var files []extmem.File
		for _, path := range rankFiles {
			file, err := s.FS.OpenFile(path, os.O_RDONLY)
			if err != nil {
				return err
			}
			defer file.Close()
			files = append(files, file)
		}
		layout := s.layout()
		sum := gaps.NewSum(layout, files, index)
		piece = &Piece{From: [2]int64{layout.Start(index), sum.Before}, To: [2]int64{layout.Start(index + 1), sum.Before + sum.Count}}
		w, err := s.start(s.interleavePlan(len(files), piece.To[0]-piece.From[0], sum.Count), nil, nil)
		if err != nil {
			return err
		}
		defer w.Close()
		w.Shape.Threads = 1 // the marks come from one worker
		if err := w.Mark(ctx, sum.Count, func(sink walk.Sink) error { return sum.Emit(ctx, sink) }); err != nil {
			return err
		}
		buffered := bufio.NewWriter(notes) // it keeps its first error for Flush
		if err := s.writePiece(ctx, w, piece, dir, buffered, meter); err != nil {
			return err
		}
		if err := s.noteStarts(ctx, w.marks.Cursor(), piece, buffered); err != nil {
			return err
		}
		return buffered.Flush()
	})
	return piece, err
}

func (s *Spread) writePiece(ctx context.Context, w *Work, piece *Piece, dir string, notes *bufio.Writer, meter workers.Meter) error {
	writers := map[string]*patch.Writer{}
	defer func() {
		for _, writer := range writers {
			_ = writer.Close() // open only after a failure
		}
	}()
	m, slice := s.result(), weave.Slice{From: piece.From}
	job := w.weaveInto(&m, func(name string) (io.WriteCloser, error) {
		writer, err := patch.Create(s.FS, filepath.Join(dir, name), s.span(piece, name), notes, !s.NoSync)
		if err == nil {
			writers[name] = writer
		}
		return writer, err
	}, meter)
	first, second := s.inOrder()
	if err := job.MergeSlice(ctx, first, second, s.Guest, &slice); err != nil {
		return err
	}
	piece.Read, piece.Ends, piece.Runs, piece.Written = slice.Read, slice.Ends, m.Runs, map[string]store.FileInfo{}
	for name, writer := range writers {
		piece.Written[name] = writer.Written
	}
	for symbol := range slice.Symbols {
		piece.Symbols++
		note(notes, int64(symbol))
	}
	return nil
}

// note appends a number. The writer keeps an error for its Flush.
func note(notes *bufio.Writer, value int64) {
	_, _ = notes.Write(binary.AppendUvarint(notes.AvailableBuffer(), uint64(value)))
}

func (s *Spread) noteStarts(ctx context.Context, cursor *marks.Cursor, piece *Piece, notes *bufio.Writer) error {
	return s.eachStart(ctx, func(side int, row int64) error {
		if piece.From[side] <= row && row < piece.To[side] {
			note(notes, cursor.Select(side == 1, row-piece.From[side]))
		}
		return nil
	})
}

// eachStart calls visit for each circular record in order, with its side (1 for the guest) and
// the row that it starts at there. An empty record is taken to start at some row, if there is one.
func (s *Spread) eachStart(ctx context.Context, visit func(side int, row int64) error) error {
	if s.Host.Kind != store.EBWT {
		return nil
	}
	first, second := s.inOrder()
	for _, build := range []*store.Build{first, second} {
		side := 0
		if build == s.Guest {
			side = 1
		}
		if err := source.EachStart(ctx, s.FS, build, func(row int64) error { return visit(side, row) }); err != nil {
			return err
		}
	}
	return nil
}
