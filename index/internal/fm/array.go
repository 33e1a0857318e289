package fm

import (
	"context"
	"os"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// arrayPiece is how many rows a worker reads at a time.
const arrayPiece = 16 << 10

// An arrayReader is a worker's buffers for a piece of sa, and of bwt.
type arrayReader struct {
	bytes     []byte
	positions []int64
	symbols   []uint32
	marks     []mark
}

// sampleFromArray reads the marks off the suffix array. A record starts where the transform has
// a terminator.
func (b *builder) sampleFromArray(ctx context.Context, meter workers.Meter) error {
	if err := b.Build.CheckFile(ctx, store.SAFile); err != nil {
		return err
	}
	var files [2]*os.File
	for i, name := range []string{store.SAFile, store.BWTFile} {
		file, err := os.Open(b.Build.Path(name))
		if err != nil {
			return err
		}
		defer file.Close()
		files[i] = file
	}
	const readerBytes = arrayPiece * (8 + 8 + 4 + 16)
	threads := int(max(1, min(int64(b.Threads), b.Budget.Available()/(4*readerBytes))))
	if err := b.reserve(int64(threads) * readerBytes); err != nil {
		return err
	}
	b.marks.Expect(b.rows/b.sample + b.Build.Records)
	readers := make([]arrayReader, threads)
	rows := b.Build.Rows
	return workers.Ordered(ctx, threads, int((rows+arrayPiece-1)/arrayPiece), func(worker, piece int) error {
		first := int64(piece) * arrayPiece
		return readers[worker].read(b, files[0], files[1], first, int(min(arrayPiece, rows-first)))
	}, func(worker, piece int) error {
		b.marks.Add(readers[worker].marks...)
		meter.Report(int64(piece)*arrayPiece, rows)
		return nil
	})
}

// read finds the marks among n entries.
func (r *arrayReader) read(b *builder, sa, bwt *os.File, first int64, n int) error {
	if len(r.positions) < n {
		r.bytes, r.positions, r.symbols = make([]byte, 8*n), make([]int64, n), make([]uint32, n)
	}
	m, multi := &b.Build.Manifest, b.kind == store.Multi
	if err := extmem.ReadAt(sa, r.bytes[:n*m.Width], first*int64(m.Width)); err != nil {
		return err
	}
	positions := store.DecodeEntries(r.positions, r.bytes[:n*m.Width], m.Width)
	if multi {
		if err := extmem.ReadAt(bwt, r.bytes[:n*m.SymbolWidth], first*int64(m.SymbolWidth)); err != nil {
			return err
		}
		store.DecodeEntries(r.symbols, r.bytes[:n*m.SymbolWidth], m.SymbolWidth)
	}
	r.marks = r.marks[:0]
	first += b.rows - m.Rows // the array of the kind bwt leaves out the terminator's row
	for i, position := range positions {
		row := first + int64(i)
		if (position%b.sample == 0 || multi && r.symbols[i] == m.Terminator) && row >= m.Records {
			r.marks = append(r.marks, mark{Key: uint64(row), Value: position})
		}
	}
	return nil
}
