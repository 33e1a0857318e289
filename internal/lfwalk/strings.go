package lfwalk

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/bwtforge/bwtforge/internal/store"
)

// A String is a record, or one cycle of LF. It is valid until the next one is asked for.
type String[S store.Symbol] struct {
	Length int64
	// MinRow is the row of a cycle's least rotation, which starts MinOffset symbols in.
	MinRow, MinOffset int64

	walk  *Walk[S]
	chain []int64 // its pieces, last first
	whole []S     // or its symbols, if it has no pieces
}

// Each shows visit the codes from offset lo up to hi, in order, a piece at a time.
func (s *String[S]) Each(lo, hi int64, visit func([]S)) {
	if s.whole != nil && lo < hi {
		visit(s.whole[lo:hi])
	}
	for i := len(s.chain) - 1; i >= 0 && hi > 0; i-- {
		p := &s.walk.pieces[s.chain[i]]
		length := int64(p.length)
		if from, to := max(lo, 0), min(hi, length); from < to {
			visit(s.walk.text[p.offset+from : p.offset+to])
		}
		lo, hi = lo-length, hi-length
	}
}

// follow strings pieces together from first on, until a terminator, an anchor or first again.
// It returns which of them it met.
func (w *Walk[S]) follow(first int64) (s String[S], end int64) {
	s = String[S]{walk: w, chain: w.chain[:0], MinRow: math.MaxInt64}
	var stepsToMin int64
	for end = first; ; {
		p := &w.pieces[end]
		if p.minRow < s.MinRow {
			s.MinRow, stepsToMin = p.minRow, s.Length+int64(p.minAt)
		}
		s.chain, s.Length, p.taken = append(s.chain, end), s.Length+int64(p.length), true
		if end = p.next; end < w.anchors || end == first {
			s.MinOffset = s.Length - stepsToMin
			return s, end
		}
	}
}

// Chain returns a record of a kind that has terminators, whatever its length.
func (w *Walk[S]) Chain(number int64) String[S] {
	s, _ := w.follow(number)
	return s
}

// Record returns a record, which is said to be of the given length. Of a record of an eBWT,
// it returns the primitive root.
func (w *Walk[S]) Record(number, length int64) (String[S], error) {
	circular := !w.Kind.Terminated()
	if circular && length == 0 {
		return String[S]{}, nil
	}
	s, end := w.follow(number)
	switch {
	case circular && end != number:
		return s, fmt.Errorf("%w: record %d runs into record %d", ErrInvalid, number+1, end+1)
	case circular && length%s.Length != 0, !circular && length != s.Length:
		return s, fmt.Errorf("%w: record %d reads as %d symbols, not %d", ErrInvalid, number+1, s.Length, length)
	}
	return s, nil
}

// A looseCycle holds a sample, but no anchor.
type looseCycle struct{ minRow, piece int64 }

// Loose shows visit each cycle that no record starts in, by ascending MinRow.
// It is for circular kinds, and is called once, after Record was called for all records.
func (w *Walk[S]) Loose(ctx context.Context, visit func(*String[S])) error {
	sampled, unsampled := w.loose[:0], w.rows
	for id := range w.usedPieces.Load() {
		unsampled -= int64(w.pieces[id].length)
		if id >= w.anchors && !w.pieces[id].taken {
			s, _ := w.follow(id)
			sampled = append(sampled, looseCycle{s.MinRow, id})
		}
	}
	slices.SortFunc(sampled, func(a, b looseCycle) int { return cmp.Compare(a.minRow, b.minRow) })
	var s String[S]
	visitSampledBelow := func(row int64) {
		for ; len(sampled) > 0 && sampled[0].minRow < row; sampled = sampled[1:] {
			s, _ = w.follow(sampled[0].piece)
			visit(&s)
		}
	}
	for row := int64(0); unsampled > 0; row++ {
		if row%(1<<12) == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if w.table.link(row) < w.rows {
			visitSampledBelow(row)
			s = w.walkAlone(row)
			unsampled -= s.Length
			visit(&s)
		}
	}
	visitSampledBelow(w.rows)
	return nil
}

// walkAlone reads a cycle that holds no stop, and so is likely to be short, into unused pages.
func (w *Walk[S]) walkAlone(first int64) String[S] {
	at := len(w.text)
	for row := first; at == len(w.text) || row != first; {
		at--
		link := w.table.link(row)
		w.text[at] = w.table.symbol(row)
		w.table.setLink(row, w.walked())
		row = link
	}
	return String[S]{Length: int64(len(w.text) - at), MinRow: first, whole: w.text[at:]}
}
