package stream

// Once the rows are sorted, an array by rows is made from one by positions: each row's position
// is dealt to the chunk of the table that holds it, and the answers are collected (package shuffle).

import (
	"encoding/binary"
	"os"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// A column has a value for each row, to be read by stretches of rows.
type column struct {
	stretches, tapes int
	// newReader returns one worker's way to visit the values of a stretch, some at a time.
	// It holds at most so many tapes. visit may change the values.
	newReader func(g *shuffle.Stage) columnReader
}

type columnReader func(stretch int, visit func(firstRow int64, values []uint64))

// fileRows is the most values that are visited at once.
const fileRows = 1 << 13

// newColumn returns a column whose values are read by a function that each worker opens.
func (s *sorter) newColumn(tapes int, open func(g *shuffle.Stage) func(stretch int, firstRow int64, values []uint64)) column {
	rows, stretches := s.Manifest.Rows, s.plan.stretches(s.Manifest.Rows)
	return column{stretches, tapes, func(g *shuffle.Stage) columnReader {
		read, buffer := open(g), shuffle.Take[uint64](g, s.rowsAtOnce())
		return func(stretch int, visit func(int64, []uint64)) {
			for row, limit := cutOf(rows, stretch, stretches), cutOf(rows, stretch+1, stretches); row < limit; row += int64(len(buffer)) {
				values := buffer[:min(int64(len(buffer)), limit-row)]
				read(stretch, row, values)
				visit(row, values)
			}
		}
	}}
}

func (s *sorter) rowsAtOnce() int { return int(min(fileRows, int64(s.plan.Window), s.Manifest.Rows)) }

// positions returns the sorter's own position of each row.
func (s *sorter) positions() column {
	name := s.positionsName()
	file, width := s.openFile(s.path(name), os.O_RDONLY), s.entryWidth(name)
	return s.newColumn(0, func(g *shuffle.Stage) func(int, int64, []uint64) {
		data := shuffle.Take[byte](g, s.rowsAtOnce()*width)
		return func(_ int, row int64, values []uint64) {
			readAt(g.Drive, file, data[:len(values)*width], row*int64(width))
			store.DecodeEntries(values, data[:len(values)*width], width)
		}
	})
}

// scanColumn is a stage that reads a column on all workers. Each makes its own visitor.
func scanColumn(g *shuffle.Stage, c column, newVisitor func(worker int) func(firstRow int64, values []uint64)) {
	type tools struct {
		read  columnReader
		visit func(int64, []uint64)
	}
	shuffle.EachWith(g, c.stretches, func(worker int) *tools { return &tools{c.newReader(g), newVisitor(worker)} },
		func(t *tools, stretch int) { t.read(stretch, t.visit) })
}

// newEntryWriter returns one worker's way to write the values of a visit to an output, which may be nil.
func (s *sorter) newEntryWriter(g *shuffle.Stage, o *output) func(first int64, values []uint64) {
	if o == nil {
		return func(int64, []uint64) {}
	}
	data := shuffle.Take[byte](g, s.rowsAtOnce()*o.width)
	return func(first int64, values []uint64) { o.writeAt(store.EncodeEntries(data, values, o.width), first) }
}

// A table has a value for each position, and is made a chunk at a time.
type table struct {
	chunk int64
	// fill makes the values from a position on. It may hold one tape.
	fill func(d *extmem.Drive, values []uint64, first int64)
}

// lookUp calls use with the column of each row's value in a table.
func (s *sorter) lookUp(meter workers.Meter, name string, t table, use func(column)) {
	rows, size := s.positions(), s.Manifest.Rows
	chunks, width := int(max(1, ceilDiv(size, t.chunk))), shuffle.Width(t.chunk-1)
	crew, answers := s.crew, shuffle.NewAnswers(rows.stretches, chunks)
	crew.Checkpoints = false // the answers do not outlive this step
	var bins []shuffle.Bin
	crew.For(rows.stretches).Run(meter.Part(0, 0.5), name, chunks+1, func(g *shuffle.Stage) {
		deal := (&shuffle.Deal{Limit: chunks, Answers: answers}).Open(g)
		type tools struct {
			read columnReader
			*pairDealer
		}
		shuffle.EachWith(g, rows.stretches, func(worker int) *tools {
			return &tools{rows.newReader(g), newPairDealer(g, deal.Dealer(worker), t.chunk, 0)}
		}, func(w *tools, stretch int) {
			w.dealer.Stretch(stretch, func() { w.read(stretch, func(_ int64, positions []uint64) { w.deal(positions, nil) }) })
		})
		bins = deal.Close()
	})
	crew.For(chunks).Run(meter.Part(0.5, 1), name, 2, func(g *shuffle.Stage) {
		type tools struct{ values, requests []uint64 }
		shuffle.EachWith(g, chunks, func(int) *tools {
			return &tools{shuffle.Take[uint64](g, int(min(t.chunk, size))), shuffle.Take[uint64](g, shuffle.BatchRecords)}
		}, func(w *tools, chunk int) {
			first := int64(chunk) * t.chunk
			values := w.values[:min(t.chunk, size-first)]
			t.fill(g.Drive, values, first)
			answers.Bins[chunk] = answer(g, &bins[chunk], width, values, w.requests)
		})
	})
	use(s.newColumn(chunks+1, func(g *shuffle.Stage) func(int, int64, []uint64) {
		c, current := answers.NewCollector(g.Drive), -1
		return func(stretch int, _ int64, values []uint64) {
			if stretch != current {
				c.Start(stretch)
			}
			current = stretch
			c.Read(values)
		}
	}))
	crew.Scratch.Drop(answers.Tapes()...)
}

// answer consumes a bin of requests of a width, and answers each with its entry of values.
func answer(g *shuffle.Stage, bin *shuffle.Bin, width int, values, buffer []uint64) shuffle.BinAnswers {
	var a shuffle.BinAnswers
	if len(values) > 0 {
		a.Base = slices.Min(values)
		a.Width = shuffle.Width(slices.Max(values) - a.Base)
	}
	w := shuffle.NewResult[byte](g)
	bin.Blocks(g.Drive, extmem.Consume, func(block []byte) {
		for part := range slices.Chunk(block, len(buffer)*width) {
			requests := store.DecodeEntries(buffer, part, width)
			for lo := 0; lo < len(requests); lo += prefetch.Step {
				hi := prefetch.Ahead(values, requests, lo)
				for i := lo; i < hi; i++ {
					requests[i] = values[requests[i]] - a.Base
				}
			}
			shuffle.WriteNumbers(w, requests, a.Width)
		}
	})
	a.Tape = w.Close()
	return a
}

// A pairFormat is that of records of an index within a chunk, and a value beside it or none.
type pairFormat struct {
	chunk                  int64
	indexWidth, valueWidth int
}

func pairsOf(chunk int64, valueWidth int) pairFormat {
	return pairFormat{chunk, shuffle.Width(chunk - 1), valueWidth}
}

// read visits the pairs of a bin, at most a batch at a time. Each index counts within the chunk.
func (f pairFormat) read(d *extmem.Drive, bin *shuffle.Bin, mode extmem.ReadMode, visit func(indexes, values []uint64)) {
	var indexes, values [shuffle.BatchRecords]uint64
	size := f.indexWidth + f.valueWidth
	indexMask, valueMask := ^uint64(0)>>(64-8*f.indexWidth), ^uint64(0)>>(64-8*f.valueWidth)
	bin.Blocks(d, mode, func(block []byte) {
		for at := 0; at < len(block); at += len(indexes) * size {
			data, n := block[at:len(block)+shuffle.Slack], min(len(indexes), (len(block)-at)/size)
			for i := range n {
				indexes[i] = binary.LittleEndian.Uint64(data[i*size:]) & indexMask
				values[i] = binary.LittleEndian.Uint64(data[i*size+f.indexWidth:]) & valueMask
			}
			visit(indexes[:n], values[:n])
		}
	})
}

// A pairDealer deals pairs to the chunks that hold their indexes.
type pairDealer struct {
	pairFormat
	dealer *shuffle.Dealer
	batch  *shuffle.Batch
}

func newPairDealer(g *shuffle.Stage, dealer *shuffle.Dealer, chunk int64, valueWidth int) *pairDealer {
	return &pairDealer{pairsOf(chunk, valueWidth), dealer, shuffle.NewBatch(g)}
}

// deal takes indexes and as many values, or none.
func (f *pairDealer) deal(indexes, values []uint64) {
	b, size, chunk := f.batch, f.indexWidth+f.valueWidth, uint64(f.chunk)
	for lo := 0; lo < len(indexes); lo += shuffle.BatchRecords {
		part := indexes[lo:min(len(indexes), lo+shuffle.BatchRecords)]
		for i, index := range part {
			bin, record := index/chunk, b.Data[i*size:i*size+16]
			binary.LittleEndian.PutUint64(record, index-bin*chunk)
			if values != nil {
				binary.LittleEndian.PutUint64(record[f.indexWidth:], values[lo+i])
			}
			b.Bins[i], b.Offsets[i+1] = uint16(bin), uint32((i+1)*size)
		}
		b.Count = len(part)
		f.dealer.Put(b)
	}
}
