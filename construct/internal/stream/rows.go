package stream

// The rows of the top level of bytes arrive a bucket at a time, upward from its start or downward
// from its end. A goroutine of its own writes them to their places in the files.

import (
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// A place is where a row goes in the transform and among the positions. The two differ in the kind
// bwt, whose transform has the terminator's row, but not that of the whole text.
type place struct{ symbol, position int64 }

// rowOutput is the files that inducing fills.
type rowOutput struct {
	*sorter
	symbolFile, positionFile *output // the latter is nil if positions are not wanted
	terminators              int64
	lows, highs              [256]place // the next row of each bucket from its start, and after it from its end
}

func (s *sorter) newRowOutput(l *level, open func(name string) *output) *rowOutput {
	m := s.Manifest
	o := &rowOutput{sorter: s, symbolFile: open(store.BWTFile)}
	if s.positionWidth() > 1 {
		o.positionFile = open(s.positionsName())
	}
	var at place
	first := []byte{0}
	if m.Kind.Terminated() && m.Rows > 0 {
		o.terminators, at = m.Records, place{m.Records, m.Records}
	}
	if m.Kind == store.BWT && m.Rows > 0 {
		at.position = 0
		workers.Check(extmem.ReadAt(s.text, first, 0))
		store.NewCoder[byte](m.Order()).Encode(first)
	}
	for c, rows := range l.Rows {
		o.lows[c], at = at, place{at.symbol + rows, at.position + rows}
		if m.Kind == store.BWT && c == int(first[0]) {
			at.symbol--
		}
		o.highs[c] = at
	}
	return o
}

// pause closes the files after the upward pass, and says what they hold.
func (o *rowOutput) pause() map[string]unfinished {
	symbols, positions := unfinished{Info: o.symbolFile.info}, unfinished{}
	var start place
	for c, end := range o.lows {
		symbols.add(start.symbol, end.symbol)
		positions.add(start.position, end.position)
		start = o.highs[c]
	}
	files := map[string]unfinished{store.BWTFile: symbols}
	if o.closeOutput(o.symbolFile); o.positionFile != nil {
		o.closeOutput(o.positionFile)
		positions.Info = o.positionFile.info
		files[o.positionFile.name] = positions
	}
	return files
}

// finish closes the files and lists them.
func (o *rowOutput) finish() {
	countRuns[byte](o.sorter, o.symbolFile)
	o.finishFiles(o.symbolFile, o.positionFile)
}

// A rowBatch is rows in the order of their arrival, and the place of the lowest. A place of -1 is none.
type rowBatch[P position] struct {
	symbols    []byte
	positions  []P
	count      int
	at         place
	descending bool
}

type rowWriter[P position] struct {
	*rowOutput
	conveyor[*rowBatch[P]]
	rowBatch[P] // the one being filled
	held        *rowBatch[P]
	cursor      *place
	meter       workers.Meter
	memory      []byte
}

func newRowWriter[P position](o *rowOutput, g stage) *rowWriter[P] {
	size, width := min(4*o.plan.Block, 1<<18), extmem.SizeOf[P]()
	w := &rowWriter[P]{rowOutput: o, cursor: &place{}, meter: g.meter, memory: alloc[byte](o.sorter, conveyorBatches*(width+1)*size)}
	rest := w.memory
	w.conveyor = newConveyor(g.ctx, func() *rowBatch[P] {
		batch := &rowBatch[P]{symbols: rest[:size], positions: extmem.Cast[P](rest[size:][:width*size])}
		rest = rest[(width+1)*size:]
		return batch
	})
	w.held = w.take(w.empty)
	w.rowBatch = *w.held
	return w
}

func (w *rowWriter[P]) free() { extmem.Free(w.Budget, w.memory) }

func (w *rowWriter[P]) startBucket(c int, descending bool) {
	w.flush(true, true)
	if w.cursor, w.descending = &w.lows[c], descending; descending {
		w.cursor = &w.highs[c]
	}
}

// room returns space for at least one row. The caller adds to count.
func (w *rowWriter[P]) room() (symbols []byte, positions []P) {
	if w.count == len(w.symbols) {
		w.flush(true, true)
	}
	return w.symbols[w.count:], w.positions[w.count:]
}

func (w *rowWriter[P]) put(symbol byte, at P) {
	symbols, positions := w.room()
	symbols[0], positions[0] = symbol, at
	w.count++
}

// putTerminator takes the row of a terminator. These come before any bucket.
func (w *rowWriter[P]) putTerminator(symbol byte, at P) {
	if w.put(symbol, at); w.Manifest.Kind == store.BWT {
		w.flush(true, false)
	}
}

// putFirst takes the row of a record's first position, which follows a terminator.
func (w *rowWriter[P]) putFirst(at P) {
	if w.Manifest.Kind == store.Multi {
		w.put(0, at)
		return
	}
	w.flush(true, true)
	w.put(0, at)
	w.flush(false, true)
	if w.Primary = w.cursor.position; w.descending {
		w.Primary++
	}
}

func (w *rowWriter[P]) flush(symbols, positions bool) {
	if w.count == 0 {
		return
	}
	advance := func(cursor *int64, wanted bool) int64 {
		switch {
		case !wanted:
			return -1
		case w.descending:
			*cursor -= int64(w.count)
			return *cursor
		}
		*cursor += int64(w.count)
		return *cursor - int64(w.count)
	}
	w.at = place{advance(&w.cursor.symbol, symbols), advance(&w.cursor.position, positions)}
	*w.held = w.rowBatch
	w.full <- w.held
	w.held = w.take(w.empty)
	w.rowBatch = rowBatch[P]{symbols: w.held.symbols, positions: w.held.positions, descending: w.descending}
}

func (w *rowWriter[P]) close() {
	w.flush(true, true)
	close(w.full)
}

// drain writes the batches until close.
func (w *rowWriter[P]) drain() {
	coder, done := store.NewCoder[byte](w.Manifest.Order()), int64(0)
	for batch := w.take(w.full); batch != nil; batch = w.take(w.full) {
		if symbols := batch.symbols[:batch.count]; batch.at.symbol >= 0 {
			if coder.Decode(symbols); batch.descending {
				slices.Reverse(symbols)
			}
			writeEntriesAt(w.symbolFile, symbols, batch.at.symbol)
		}
		if positions := batch.positions[:batch.count]; batch.at.position >= 0 && w.positionFile != nil {
			if batch.descending {
				slices.Reverse(positions)
			}
			writeEntriesAt(w.positionFile, positions, batch.at.position)
		}
		done += int64(batch.count)
		w.meter.Report(done, w.Top.Size/2) // about a pass's share
		w.empty <- batch
	}
}
