package stream

// Preparing cuts the input into cycles. It keeps a few windows of the text, whatever the size of
// a Lyndon factor or a record.

import (
	"github.com/bwtforge/bwtforge/construct/internal/lyndon"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// A span is where a record ends, terminator included, and how it was turned.
type span struct{ end, shift, period int64 }

func prepare[T store.Symbol](s *sorter) {
	m := s.Manifest
	t := &top{Size: m.Rows}
	if m.Kind == store.BWT && m.Rows > 0 {
		t.Size++
	}
	s.run(s.Meter.Part(0, 0.01), "prepare", 3, func(g stage) {
		switch {
		case m.Kind == store.BBWT:
			t.Starts = factor[T](s, g)
		case m.Kind == store.EBWT:
			turnRecords[T](s, g, t)
		case m.Kind == store.Multi && s.DA:
			spans, end := extmem.NewWriter[span](g.drive), int64(0)
			workers.Check(s.Lengths(func(length int64) {
				end += length + 1
				spans.Put(span{end: end})
			}))
			t.Records = spans.Close()
		}
	})
	if s.Top = t; m.SymbolWidth > 1 {
		nameTokens[T](s)
	} else {
		s.Levels = []*level{{Size: t.Size}}
	}
}

// factor returns the starts of the Lyndon factors.
func factor[T store.Symbol](s *sorter, g stage) *extmem.Tape {
	text, free := windowed[T](s, g)
	defer free()
	starts := bitWriter{words: extmem.NewWriter[uint64](g.drive)}
	text.Powers(0, s.Manifest.Rows, func(p lyndon.Power) {
		for k := range p.Count {
			starts.add(uint64(p.Start+k*p.Length), 1)
		}
		s.Factors, s.DistinctFactors = s.Factors+p.Count, s.DistinctFactors+1
	})
	return starts.close(s.Manifest.Rows)
}

// turnRecords copies each record from its least rotation on, and cuts it into copies of its root.
func turnRecords[T store.Symbol](s *sorter, g stage, t *top) {
	text, free := windowed[T](s, g)
	defer free()
	starts := bitWriter{words: extmem.NewWriter[uint64](g.drive)}
	turned, spans := extmem.NewWriter[T](g.drive), extmem.NewWriter[span](g.drive)
	transfer := func(lo, hi int64) {
		for lo < hi {
			symbols := text(lyndon.Ahead, lo)
			symbols = symbols[:min(int64(len(symbols)), hi-lo)]
			turned.Write(symbols)
			lo += int64(len(symbols))
		}
	}
	var lo int64
	workers.Check(s.Lengths(func(length int64) {
		record := span{end: lo + length}
		if length > 0 {
			record.shift, record.period = text.LeastRotation(lo, record.end)
			transfer(lo+record.shift, record.end)
			transfer(lo, lo+record.shift)
		}
		for ; lo < record.end; lo += record.period {
			starts.add(uint64(lo), 1)
		}
		spans.Put(record)
	}))
	t.Starts, t.Turned, t.Records = starts.close(t.Size), turned.Close(), spans.Close()
}

// windowed returns the input's codes. Each cursor keeps two windows, since it may go back and
// forth between the end of a circular record and its start.
func windowed[T store.Symbol](s *sorter, g stage) (text lyndon.Text[T], free func()) {
	type window struct {
		from    int64
		symbols []T
	}
	codes, n := codesOf[T](s), s.Manifest.Rows
	size := min(int64(s.plan.Window), n)
	memory := alloc[T](s, 4*int(size))
	var windows [2][2]window
	for i := range int64(4) {
		windows[i/2][i%2].symbols = memory[i*size : i*size : (i+1)*size]
	}
	holds := func(w *window, position int64) bool { return uint64(position-w.from) < uint64(len(w.symbols)) }
	return func(cursor lyndon.Cursor, position int64) []T {
		pair := &windows[cursor]
		w := &pair[0]
		if !holds(w, position) {
			if pair[0], pair[1] = pair[1], pair[0]; !holds(w, position) {
				w.from = max(0, position-size/4)
				w.symbols = w.symbols[:min(size, n-w.from)]
				codes(g.drive, w.symbols, w.from)
				g.meter.Report(position, n)
			}
		}
		return w.symbols[position-w.from:]
	}, func() { extmem.Free(s.Budget, memory) }
}
