package compact

import (
	"cmp"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/lyndon"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// A word is so many copies of a string, one after the other in the text from start on. Turned left
// by shift, the string is a Lyndon word. row is that of the first copy so turned; the others' follow it.
type word struct{ start, period, copies, shift, row int64 }

const wordBytes = 40

// at returns the position of an offset of the turned string, from 0 to its length.
func (w *word) at(offset int64) int64 {
	if offset += w.shift; offset >= w.period {
		offset -= w.period
	}
	return w.start + offset
}

// read fills values from an offset of the turned string on.
func (w *word) read(t text, values []uint32, offset int64) {
	position := w.at(offset)
	part := min(int64(len(values)), w.start+w.period-position)
	if t.read(values[:part], position); part < int64(len(values)) {
		t.read(values[part:], w.start)
	}
}

// compare orders Lyndon words, and equal ones by position.
func (w *word) compare(t text, other *word) int {
	for offset, limit := int64(0), min(w.period, other.period); offset < limit; {
		a, b := w.at(offset), other.at(offset)
		part := min(limit-offset, w.start+w.period-a, other.start+other.period-b)
		if same := t.common(a, b, part); same < part {
			return cmp.Compare(t.get(a+same), t.get(b+same))
		}
		offset += part
	}
	return cmp.Or(cmp.Compare(w.period, other.period), cmp.Compare(w.start, other.start))
}

// cursors lets Duval's algorithm read the text.
func (b *build) cursors() lyndon.Text[uint32] {
	var windows [2]struct {
		start  int64
		values []uint32
		buffer [128]uint32
	}
	return func(cursor lyndon.Cursor, position int64) []uint32 {
		w := &windows[cursor]
		if uint64(position-w.start) >= uint64(len(w.values)) {
			if position>>16 != w.start>>16 {
				workers.Check(b.ctx.Err())
			}
			w.start, w.values = position, w.buffer[:min(int64(len(w.buffer)), b.Manifest.Rows-position)]
			b.text.read(w.values, position)
		}
		return w.values[position-w.start:]
	}
}

// listWords finds the cycles, and puts them in ascending order.
func (b *build) listWords() {
	if b.Manifest.Kind == store.BBWT {
		b.listFactors()
		return
	}
	b.words = alloc[word](b, len(b.ends))
	b.each(len(b.words), max(1, int(int64(b.grain())/(b.Input.longest+1))), func(lo, hi int) {
		cursors := b.cursors()
		var head [64]uint32
		for record := lo; record < hi; record++ {
			w := &b.words[record]
			var length int64
			if w.start, length = b.record(record); length == 0 {
				continue
			}
			w.shift, w.period = cursors.LeastRotation(w.start, w.start+length)
			w.copies = length / w.period
			// Until there are rows, that field holds the first symbols, which settle most comparisons.
			values := head[:min(w.period, int64(63/b.width))]
			w.read(b.text, values, 0)
			for i, value := range values {
				w.row |= int64(value) << (63 - uint64(i+1)*b.width)
			}
		}
	})
	b.words = slices.DeleteFunc(b.words, func(w word) bool { return w.copies == 0 })
	slices.SortFunc(b.words, func(x, y word) int {
		if x.row != y.row {
			return cmp.Compare(x.row, y.row)
		}
		return x.compare(b.text, &y)
	})
}

// listFactors lists the distinct Lyndon factors. Only a text that keeps falling has more than the
// plan allows for; these are counted, and listed in a second pass if there is room.
func (b *build) listFactors() {
	m := b.Manifest
	for room := min(m.Rows, usualFactors); ; room = m.DistinctLyndonFactors {
		b.words, m.LyndonFactors, m.DistinctLyndonFactors = alloc[word](b, int(room))[:0], 0, 0
		b.cursors().Powers(0, m.Rows, func(p lyndon.Power) {
			m.LyndonFactors += p.Count
			if m.DistinctLyndonFactors++; len(b.words) < cap(b.words) {
				b.words = append(b.words, word{start: p.Start, period: p.Length, copies: p.Count})
			}
		})
		if m.DistinctLyndonFactors <= room {
			slices.Reverse(b.words)
			return
		}
		extmem.Free(b.Budget, b.words)
		if b.plan = b.Job.plan(); b.need > b.Memory {
			workers.Abort(&extmem.MemoryError{Needed: extmem.LimitFor(b.need)})
		}
	}
}
