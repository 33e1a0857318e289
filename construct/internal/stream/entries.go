package stream

// Once the rows are sorted, each is looked up by its position for what the sorter does not carry:
// its record, its place in that record before turning, and for tokens its symbol in the transform.

import (
	"iter"
	"sort"

	"github.com/bwtforge/bwtforge/construct/internal/layout"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// An entry describes a row. Its position and record have 40 bits each.
type entry struct {
	position, record, symbol uint32
	positionTop, recordTop   uint8
	first                    bool // the row is that of its record's first position
}

func newEntry(position, record int64, first bool) entry {
	return entry{position: uint32(position), record: uint32(record), positionTop: uint8(position >> 32), recordTop: uint8(record >> 32), first: first}
}

// entryIn returns the entry of one of the sorter's positions, which lies in the given record.
func entryIn(r span, start, record, position int64) entry {
	offset := layout.Turn[int64]{Shift: r.shift, Period: r.period}.Original(position - start)
	return newEntry(start+offset, record, offset == 0)
}

func (s *sorter) needsEntries() bool {
	return s.DA || s.Manifest.Kind == store.EBWT || s.Manifest.SymbolWidth > 1
}

func describeRows[T store.Symbol](s *sorter) {
	meter := s.Meter.Part(s.sortedShare(), s.describedShare())
	switch {
	case !s.needsEntries():
	case s.Answers != nil:
		writeEntries[T](s, meter.Part(0.6, 1), len(s.Answers.Parts)+1, func(d *extmem.Drive) func([]entry) int {
			return newCollector[entry](d, s.Answers, extmem.Keep).collect
		})
	case s.Manifest.SymbolWidth == 1 && s.recordsFit():
		describeFromMemory(s, meter)
	default:
		var rows requests
		if s.Manifest.SymbolWidth == 1 {
			rows = s.positions()
		} else {
			rows = s.Order.rows()
		}
		s.Answers, s.Order = ask(s, meter.Part(0, 0.6), "look up rows", rows, table[entry]{
			size: rows.count, chunk: s.plan.chunk(rows.count, extmem.SizeOf[entry]()),
			newFiller: func(d *extmem.Drive) filler[entry] { return newDescriber[T](s, d) },
		}), nil
		return
	}
	s.Top, s.Answers, s.Described = &top{Size: s.Top.Size}, nil, true
}

func (s *sorter) recordsFit() bool {
	if s.plan.Base > 0 {
		return s.Manifest.Records <= int64(s.plan.Base)
	}
	return s.Manifest.Records*40 <= s.plan.memory/2
}

// describeFromMemory looks the rows up in a table of all records.
func describeFromMemory(s *sorter, meter workers.Meter) {
	count, rows := int(s.Manifest.Records), s.positions()
	spans, bounds, coarse := alloc[span](s, count), alloc[int64](s, count+1), alloc[int64](s, count+1024)
	defer extmem.Free(s.Budget, spans)
	defer extmem.Free(s.Budget, bounds)
	defer extmem.Free(s.Budget, coarse)
	stop := func() {}
	defer func() { stop() }()
	writeEntries[byte](s, meter, 1, func(d *extmem.Drive) func([]entry) int {
		s.readSpans(d, spans, 0)
		for i, r := range spans {
			bounds[i+1] = r.end
		}
		router := layout.NewRouter(bounds, coarse)
		var next func() ([]uint64, bool)
		next, stop = iter.Pull(rows.read(d, 0, rows.count))
		return func(entries []entry) int {
			positions, _ := next()
			for i, position := range positions {
				r := router.Find(int64(position))
				entries[i] = entryIn(spans[r], bounds[r], int64(r), int64(position))
			}
			return len(positions)
		}
	})
}

// readSpans fills spans from the given record on. A text is one record, and has no tape of them.
func (s *sorter) readSpans(d *extmem.Drive, spans []span, first int64) {
	if s.Top.Records != nil {
		extmem.ReadTapeAt(d, s.Top.Records, spans, first)
	} else if len(spans) > 0 {
		spans[0] = span{end: s.Top.Size}
	}
}

// A describer makes the entries of consecutive positions.
type describer[T store.Symbol] struct {
	*sorter
	drive     *extmem.Drive
	near, far *view[T] // for tokens
	spans     []span
}

func newDescriber[T store.Symbol](s *sorter, d *extmem.Drive) *describer[T] {
	f := &describer[T]{sorter: s, drive: d, spans: make([]span, min(1024, s.plan.Block/8))}
	if s.Manifest.SymbolWidth > 1 {
		f.near, f.far = newView(s, d, topSource[T](s)), newView(s, d, topSource[T](s))
	}
	return f
}

func (f *describer[T]) free() {
	if f.near != nil {
		f.near.free()
		f.far.free()
	}
}

func (f *describer[T]) fill(entries []entry, first int64) {
	records := f.Manifest.Records
	if f.Top.Records == nil {
		records = 1
	}
	var start int64
	record := int64(sort.Search(int(records), func(r int) bool {
		f.readSpans(f.drive, f.spans[:1], int64(r))
		if f.spans[0].end <= first {
			start = f.spans[0].end
		}
		return f.spans[0].end > first
	}))
	for position, limit := first, first+int64(len(entries)); position < limit; {
		spans := f.spans[:min(int64(len(f.spans)), records-record)]
		f.readSpans(f.drive, spans, record)
		for _, r := range spans {
			for ; position < min(r.end, limit); position++ {
				entries[position-first] = entryIn(r, start, record, position)
			}
			start, record = r.end, record+1
		}
	}
	if f.near != nil {
		f.addTokens(entries, first)
	}
}

// addTokens gives each entry the symbol before it in its cycle. In a terminated kind it also
// moves the positions back to where terminators follow their records.
func (f *describer[T]) addTokens(entries []entry, first int64) {
	v, limit := f.near, first+int64(len(entries))
	for lo := first &^ 63; lo < limit; lo = v.next() {
		v.load(lo, limit)
		for at := int(max(lo, first) - v.origin); at < v.end; at++ {
			after, symbol := v.origin+int64(at), v.text[at-1] // the position after that symbol
			e := &entries[after-first]
			if v.starts.Has(at) {
				if end := v.starts.Next(at+1, len(v.text)); end < len(v.text) {
					after, symbol = v.origin+int64(end), v.text[end-1]
				} else {
					after = f.far.cycleEnd(f.Top.Zones, after)
					f.far.load((after-1)&^63, after)
					symbol = f.far.text[f.far.end-1]
				}
			}
			if e.symbol = uint32(symbol); v.terminated {
				e.position, e.positionTop = uint32(after-1), uint8((after-1)>>32)
			}
		}
	}
}

// writeEntries writes the files that come from the rows' entries. open returns a function that
// writes the next ones to a slice and returns their number, and opens so many tapes.
func writeEntries[T store.Symbol](s *sorter, meter workers.Meter, tapes int, open func(d *extmem.Drive) func([]entry) int) {
	m := s.Manifest
	var transform, positions, records, starts *output
	if m.SymbolWidth > 1 {
		transform = s.create(store.BWTFile)
	}
	if m.Kind == store.EBWT && s.SA {
		positions = s.create(store.SAFile)
	} else if m.SymbolWidth > 1 && (s.SA || s.LCP) {
		positions = s.create(s.positionsName())
	}
	if s.DA {
		records = s.create(store.DAFile)
	}
	var firsts *extmem.Tape
	s.run(meter, "write rows", tapes+1, func(g stage) {
		next, w := open(g.drive), extmem.NewWriter[pair[uint64]](g.drive)
		size := int(min(fileRows, s.Top.Size+1))
		entries, tokens := make([]entry, size), make([]T, 0, size)
		places, numbers := make([]int64, 0, size), make([]int64, 0, size)
		coder, skips := store.NewCoder[T](m.Order()), m.Kind == store.BWT && m.SymbolWidth > 1
		for row, n := int64(0), next(entries); n > 0; n = next(entries) {
			tokens, places, numbers = tokens[:0], places[:0], numbers[:0]
			for _, e := range entries[:n] {
				position, record := int64(e.positionTop)<<32|int64(e.position), int64(e.recordTop)<<32|int64(e.record)
				if skips && position == 0 {
					s.Primary = row
				} else {
					tokens = append(tokens, T(e.symbol))
				}
				if !skips || row > 0 {
					places, numbers = append(places, position), append(numbers, record)
				}
				if e.first && m.Kind == store.EBWT {
					w.Put(pair[uint64]{uint64(record), uint64(row)})
				}
				row++
			}
			coder.Decode(tokens)
			appendEntries(transform, tokens)
			appendEntries(positions, places)
			appendEntries(records, numbers)
			g.meter.Report(row, s.Top.Size)
		}
		firsts = w.Close()
	})
	if m.Kind == store.EBWT {
		starts = s.create(store.StartsFile)
		s.writeStarts(meter.Part(1, 1), starts, firsts)
	}
	if transform != nil {
		countRuns[T](s, transform)
	}
	s.finishFiles(transform, positions, records, starts)
}

// writeStarts writes each record's first row, from pairs of record and row.
func (s *sorter) writeStarts(meter workers.Meter, file *output, firsts *extmem.Tape) {
	count, size := s.Manifest.Records, min(s.plan.largestChunk(8), floorPower(s.plan.memory/16))
	rows := alloc[uint64](s, int(min(size, count)))
	defer extmem.Free(s.Budget, rows)
	s.run(meter, "write rows", s.plan.Fan+1, func(g stage) {
		all := extmem.NewReader[pair[uint64]](g.drive, firsts, extmem.Consume).Blocks()
		for i, part := range spread(g.drive, all, 0, int(ceilDiv(count, size)), s.plan.Fan, func(p pair[uint64]) int { return int(p.a / uint64(size)) }) {
			clear(rows)
			for block := range extmem.NewReader[pair[uint64]](g.drive, part, extmem.Consume).Blocks() {
				for _, p := range block {
					rows[p.a%uint64(size)] = p.b
				}
			}
			appendEntries(file, rows[:min(size, count-int64(i)*size)])
		}
	})
}
