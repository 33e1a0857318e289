package stream

// The sorted records of the top level are the rows. Each worker writes its parts to their places
// in the files. A record's payload has a column for the codes of the symbols before its rows; if
// positions are wanted, one for their low four bytes; and in a long text, one for their fifth.
//
// The kind bwt has one row more than it has symbols. The first row, the terminator's, has no
// position, and the row of the whole text has no symbol.

import (
	"cmp"
	"encoding/binary"
	"slices"
	"sort"
	"sync"

	"github.com/bwtforge/bwtforge/construct/internal/keysort"
	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

func (j *Job) wantsPositions() bool { return j.SA || j.LCP || j.needsRecords() }

// lowSize is the bytes of a position in its first column.
const lowSize = 4

// rowSize returns the bytes of a row's payload.
func (j *Job) rowSize() int {
	switch {
	case !j.wantsPositions():
		return j.Manifest.SymbolWidth
	case j.Manifest.Rows < 1<<(8*lowSize) && !j.Tuning.Wide:
		return j.Manifest.SymbolWidth + lowSize
	}
	return j.Manifest.SymbolWidth + lowSize + 1
}

// sortRows makes one pass of sorting a record for each row.
func (s *sorter) sortRows() {
	width, size := s.Manifest.SymbolWidth, s.rowSize()
	job, meter := s.jobForPositions(0, keysort.Visits, "rows", size, func(c *scanner, b *shuffle.Batch, indexes []int32) {
		for n, index := range indexes {
			var row [16]byte
			symbol, position := c.rowOf(int(index))
			binary.LittleEndian.PutUint64(row[:], symbol)
			binary.LittleEndian.PutUint64(row[width&7:], uint64(position))
			copy(b.Data[int(b.Offsets[n+1])-size:], row[:size])
		}
	}), s.meterOf(0).up
	job.Bins = shuffle.MaxBins // no answers are collected
	if s.Sorting == nil {
		s.Sorting = s.planPositions(job, 0, meter.Part(0, 0.05))
	}
	s.writeRows(job, meter.Part(0.05, 1))
}

// sortGroups makes one pass of sorting the rows in groups, or one wave of the last.
func (s *sorter) sortGroups() {
	p := s.Phrases
	job := s.jobForGroups(p, s.roomFor(0, nil))
	// The records of waves outlive their steps, and so cannot go to the memory that is lent.
	onDisk := *job
	if onDisk.Room -= s.plan.lent; !s.plan.passesInMemory() && !job.EndsWithNextPass(s.Sorting) {
		onDisk.StartWaves(s.Sorting, p.size(), s.Layout.Stripes)
	}
	w := s.Sorting.Waves
	if w != nil {
		job = &onDisk
	}
	if w != nil && w.Dealt == job.Stretches {
		workers.Check(s.crew.Scratch.Trim())
	}
	s.writeRows(job, s.meterOf(0).up.Part(0.15, 1))
	if w != nil {
		p.drop(w.Dealt)
	}
}

// writeRows goes on with a sorting of rows. At its end, the top level is done with.
func (s *sorter) writeRows(job *keysort.Job, meter workers.Meter) {
	o := &rowOutput{sorter: s, symbols: s.output(store.BWTFile)}
	if s.wantsPositions() {
		o.positions = s.output(s.positionsName())
	}
	job.NewVisitor = o.newVisitor
	if s.Sorting.Waves != nil {
		job.Wave(s.Sorting, meter)
	} else {
		job.Pass(s.Sorting, meter)
	}
	o.countAlphabet()
	if s.Sorting.Finished() {
		s.countRuns(o.symbols, meter.Part(1, 1))
		s.Levels, s.Ranks, s.Phrases, s.Sorting, s.Top = nil, nil, nil, nil, &top{Turns: s.Top.Turns}
	}
	s.closeOutputs(o.symbols, o.positions)
}

// rowOutput is the files that one pass writes to.
type rowOutput struct {
	*sorter
	symbols, positions *output // the latter is nil if positions are not wanted

	mu     sync.Mutex
	firsts []firstSymbols
}

// firstSymbols describes the symbols that the rows of a part start with, terminators aside.
type firstSymbols struct {
	row             int64
	least, greatest uint64
	distinct        int64
}

// countAlphabet adds the distinct symbols of the pass to the alphabet. Neighbouring parts may share one.
func (o *rowOutput) countAlphabet() {
	slices.SortFunc(o.firsts, func(a, b firstSymbols) int { return cmp.Compare(a.row, b.row) })
	for _, f := range o.firsts {
		if o.Alphabet > 0 && o.LastFirst == f.least {
			f.distinct--
		}
		o.Alphabet, o.LastFirst = o.Alphabet+f.distinct, f.greatest
	}
}

// A rowWriter is one worker's buffers for the rows.
type rowWriter struct {
	*rowOutput
	format keysort.Format
	decode func([]byte)
	// The buffers hold count rows, from row on, as the files will.
	symbolBytes, positionBytes []byte
	count, room                int
	row                        int64
	// For the kind bwt: pastWhole says that the rows are that of the whole text or later ones,
	// and atWhole that the first of them is.
	pastWhole, atWhole bool
}

// rowBuffer is the most bytes of a rowWriter's buffers.
const rowBuffer = 384 << 10

func (o *rowOutput) newVisitor(g *shuffle.Stage) func(*keysort.Part) {
	w := &rowWriter{rowOutput: o, decode: o.coding(decoding)}
	size := o.symbols.width
	if o.positions != nil {
		size += o.positions.width
	}
	w.room = int(min(int64(rowBuffer/size), max(keysort.MaxRows, o.Levels[0].Size)))
	w.symbolBytes = shuffle.Take[byte](g, w.room*o.symbols.width+8)
	w.positionBytes = shuffle.Take[byte](g, w.room*(size-o.symbols.width)+8)
	return w.writePart
}

func (w *rowWriter) writePart(p *keysort.Part) {
	w.format, w.row = p.Format, p.FirstRow
	whole := p.Len() // the first record that is not before the whole text
	if mark := w.Top.Whole; mark != nil {
		whole = sort.Search(p.Len(), func(rank int) bool { return p.Compare(p.Record(rank), mark) >= 0 })
	}
	var terminators int64
	if w.Manifest.Kind.Terminated() {
		terminators = w.Manifest.Records
	}
	firsts, rank, shift := firstSymbols{row: p.FirstRow}, 0, (64-8*w.symbols.width)&63
	w.pastWhole = false
	p.Records(func(record []byte) {
		rows, payload := p.Rows(record)
		if rank == whole || w.count+rows > w.room {
			w.flush()
		}
		if rank == whole {
			w.pastWhole, w.atWhole = true, p.Compare(record, w.Top.Whole) == 0
		}
		first := binary.BigEndian.Uint64(record[p.Head:]) >> shift
		if (first != firsts.greatest || firsts.distinct == 0) && w.row+int64(w.count) >= terminators {
			if firsts.distinct == 0 {
				firsts.least = first
			}
			firsts.greatest, firsts.distinct = first, firsts.distinct+1
		}
		w.add(rows, payload)
		rank++
	})
	w.flush()
	if firsts.distinct > 0 {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.firsts = append(w.firsts, firsts)
	}
}

// add takes the rows of a record.
func (w *rowWriter) add(rows int, payload []byte) {
	symbols := rows * w.symbols.width
	copy(w.symbolBytes[w.count*w.symbols.width:], payload[:symbols])
	if w.positions != nil {
		lows, highs := payload[symbols:][:rows*lowSize], payload[symbols+rows*lowSize:rows*w.format.Row]
		putPositions(w.positionBytes[w.count*w.positions.width:], w.positions.width, lows, highs)
	}
	w.count += rows
}

// putPositions writes entries of a width from their columns, of which highs may be empty. It
// overwrites up to eight bytes more.
func putPositions(entries []byte, width int, lows, highs []byte) {
	if width == lowSize {
		copy(entries, lows)
		return
	}
	for i := range len(lows) / lowSize {
		position := uint64(binary.LittleEndian.Uint32(lows[lowSize*i:]))
		if len(highs) > 0 {
			position |= uint64(highs[i]) << (8 * lowSize)
		}
		binary.LittleEndian.PutUint64(entries[i*width:], position)
	}
}

func (w *rowWriter) flush() {
	if w.count == 0 {
		return
	}
	symbols, symbolRow := w.symbolBytes[:w.count*w.symbols.width], w.row
	w.decode(symbols)
	if w.atWhole {
		w.Primary, w.atWhole, symbols = w.row, false, symbols[w.symbols.width:]
	} else if w.pastWhole {
		symbolRow--
	}
	w.symbols.writeAt(symbols, symbolRow)
	if w.positions != nil {
		positions, positionRow := w.positionBytes[:w.count*w.positions.width], w.row
		if w.Top.Whole != nil && w.row == 0 {
			positions = positions[w.positions.width:]
		} else if w.Top.Whole != nil {
			positionRow--
		}
		w.positions.writeAt(positions, positionRow)
	}
	w.row, w.count = w.row+int64(w.count), 0
}
