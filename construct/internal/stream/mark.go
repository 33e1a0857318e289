package stream

// Marking finds each position's type, and the samples. Each worker takes one stretch of the text.
// It looks beyond its stretch only as far as a run of one symbol, or a phrase without an LMS, goes.

import (
	"math/bits"
	"sync"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/lms"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// strideOf returns the greatest distance between two samples: what a key and a queue's element hold.
func strideOf[S symbol]() int {
	switch extmem.SizeOf[S]() {
	case 1:
		return 6
	case 4:
		return 3
	}
	return 2
}

func mark[S symbol](s *sorter, l *level, text source[S], meter workers.Meter, name string) {
	l.Zones = s.newZones(l.Size)
	stretches := s.stretches(l.Zones)
	l.Marks, l.Singles = make(spool, stretches), make(spool, stretches)
	if extmem.SizeOf[S]() == 1 {
		l.Rows, l.Seeds = make([]int64, 256), make([]int64, 256)
	}
	var mu sync.Mutex
	s.run(meter, name, 3*stretches, func(g stage) {
		g.each(stretches, stretches, func(_, stretch int) {
			m := &marker[S]{view: newView(s, g.drive, text), scout: newView(s, g.drive, text)}
			defer m.free()
			defer m.scout.free()
			words, lones := extmem.NewWriter[marks](g.drive), extmem.NewWriter[singles](g.drive)
			lo, hi := l.Zones.stretchOf(l.Size, stretch, stretches)
			m.findDue(lo)
			for at := lo; at < hi; at = m.next() {
				m.load(at, hi)
				m.classify(m.typeAfterWindow())
				noteWindow(l.Zones, m.view, m.cut(words, lones))
				if l.Rows != nil {
					m.countBytes()
				}
				g.meter.Report(at-lo, hi-lo)
			}
			l.Marks[stretch], l.Singles[stretch] = words.Close(), lones.Close()
			mu.Lock()
			defer mu.Unlock()
			for c := range l.Rows {
				l.Rows[c] += m.rows[0][c] + m.rows[1][c] + m.rows[2][c] + m.rows[3][c]
				l.Seeds[c] += m.seeds[c]
			}
		})
	})
	l.Zones.link(l.Size)
}

func (s *sorter) stretches(z zones) int { return min(s.plan.workers, len(z.List)-1) }

// A marker marks one stretch. In its view, samples holds the anchors: where a phrase must start.
type marker[S symbol] struct {
	*view[S]
	scout *view[S]
	// The positions before runEnd that are still to come have the type runIsS.
	runEnd int64
	runIsS bool
	due    int // the offset in the next word at which the stride since the last sample is over

	rows  [4][256]int64 // four lanes keep a run from waiting on its own increments
	seeds [256]int64
}

// typeAfterWindow reports whether the position after the window is of type S.
func (m *marker[S]) typeAfterWindow() bool {
	position := m.next()
	if position >= m.size {
		return false
	}
	isS, found := lms.Resolve(m.text, m.starts, m.end, len(m.text)-1)
	if found {
		return isS
	}
	if position >= m.runEnd {
		for v := m.scout; !found; position = v.next() {
			v.load(position, m.size)
			m.runIsS, found = lms.Resolve(v.text, v.starts, margin, v.end)
			m.runEnd = position + 1
		}
	}
	return m.runIsS
}

// classify finds the types, LMS positions and anchors of the window.
func (m *marker[S]) classify(nextIsS bool) {
	words := ceilDiv(m.end, 64)
	lms.Types(m.text, m.starts, m.isS, 0, 64*words, nextIsS)
	var lastIsS, lastStarts uint64
	for w, starts := range m.starts[:words] {
		if m.terminated {
			m.isS[w] |= starts
		}
		m.lms[w] = lms.Leftmost(m.isS[w], lastIsS != 0)
		m.samples[w] = m.lms[w] | starts
		if m.terminated { // a terminator is a phrase of its own
			m.samples[w] |= starts<<1 | lastStarts
			m.lms[w] &^= starts
		}
		lastIsS, lastStarts = m.isS[w]>>63, starts>>63
	}
}

// findDue looks back from the start of the stretch for the last anchor.
func (m *marker[S]) findDue(lo int64) {
	var nextIsS bool
	for hi := lo; hi > 0; hi = m.origin + margin {
		m.load(max(0, hi-m.window), hi)
		if hi == lo {
			nextIsS = m.typeAfterWindow()
		}
		m.classify(nextIsS)
		if anchor := m.samples.Prev(m.end-1, margin); anchor >= 0 {
			stride := int64(strideOf[S]())
			m.due = int(stride - 1 - (lo-1-m.origin-int64(anchor))%stride)
			return
		}
		nextIsS = m.isS.Has(margin)
	}
}

// cut writes the marks and singles of the window, and returns the number of its samples.
func (m *marker[S]) cut(words *extmem.Writer[marks], lones *extmem.Writer[singles]) (count int) {
	stride := strideOf[S]()
	for w := margin / 64; w*64 < m.end; w++ {
		all := m.samples[w]
		near := all // the positions less than a stride after an anchor
		for k := 1; k < stride; k++ {
			near |= all << k
		}
		for cuts := (all<<stride | 1<<m.due) &^ near; cuts != 0; cuts = cuts << stride &^ near {
			all |= cuts
		}
		m.due = stride - 1 - bits.LeadingZeros64(all)
		inside := ^uint64(0) >> max(0, (w+1)*64-m.end)
		lone := m.starts[w] &^ m.isS[w] & inside
		all &= inside &^ lone
		words.Put(marks{all, m.isS[w] & inside})
		count += bits.OnesCount64(all)
		for ; lone != 0; lone &= lone - 1 {
			at := w*64 + bits.TrailingZeros64(lone)
			addSingle(lones, uint64(m.origin+int64(at)), uint64(m.text[at]))
		}
	}
	return count
}

func addSingle(w *extmem.Writer[singles], position, symbol uint64) {
	if w.Used > 0 {
		if last := &w.Block[w.Used-1]; last.symbol == symbol && last.position+last.count == position {
			last.count++
			return
		}
	}
	w.Put(singles{position, 1, symbol})
}

// countBytes counts the window's symbols, but not its terminators.
func (m *marker[S]) countBytes() {
	text := extmem.Cast[byte](m.text)
	for i, c := range text[margin:m.end] {
		m.rows[i&3][c]++
	}
	if m.terminated {
		m.rows[0][0] -= int64(m.starts.Count(margin, m.end))
	}
	for w := margin / 64; w*64 < m.end; w++ {
		for word, part := m.lms[w], (*[64]byte)(text[w*64:]); word != 0; word &= word - 1 {
			m.seeds[part[bits.TrailingZeros64(word)&63]]++
		}
	}
}

// bit returns a set's bit i as a number.
func bit(set bitset.Set, i int) uint64 { return set[i>>6] >> (i & 63) & 1 }
