package stream

import (
	"encoding/binary"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

// A key sorts as its phrase does: by its symbols, padded with the greatest value, and then by the
// type of the last, L before S. A phrase that stops short ends in an LMS position. A longer one with
// the same start has an L there, followed by a symbol below the padding, and so rightly sorts first.
type key struct{ high, low uint64 }

// The last byte of the key of a phrase of bytes is its length if it ends in a terminator, which is
// padded with zeros. Otherwise it is this, plus 1 for the type S.
const tagL = 8

// keyOf returns the key of the phrase text[:length+1]. text must hold at least eight symbols.
func keyOf[S symbol](text []S, length int, endsInS uint64) key {
	switch t := (*[8]S)(text); extmem.SizeOf[S]() {
	case 1:
		word := binary.BigEndian.Uint64(extmem.Cast[byte](t[:]))
		return key{high: (word|^uint64(0)>>((8*length+8)&63))&^0xFF | tagL | endsInS}
	case 4:
		padding := ^uint64(0) >> (uint(length-1) * 32)
		return key{uint64(t[0])<<32 | uint64(t[1]), uint64(t[2])<<32 | uint64(t[3])<<1 | endsInS | padding}
	default: // three names of 42 bits
		padding := uint64(1<<44-1) * uint64(2-length)
		return key{uint64(t[0])<<22 | uint64(t[1])>>20, uint64(t[1])<<44 | uint64(t[2])<<1 | endsInS | padding}
	}
}

// terminatorKey sorts below all others, by position.
func terminatorKey(position int64) key { return key{low: uint64(position)} }

// piece is the number of positions whose keys are made at once.
const piece = 2048

// parse hands the phrases of one stretch of a level to runs.
func parse[S symbol](s *sorter, d *extmem.Drive, l *level, text source[S], stretch, stretches int, runs *runWriter) {
	lo, hi := l.Zones.stretchOf(l.Size, stretch, stretches)
	if lo >= hi {
		return
	}
	p := &parser[S]{view: newView(s, d, text), list: make([]int32, piece+1), keys: make([]key, piece)}
	defer p.free()
	if start := l.Zones.List[lo/l.Zones.Size].LastStart; start >= 0 {
		p.load(start&^63, start+1)
		p.first = p.text[start-p.origin]
	}
	for at := lo; at < hi; at = p.next() {
		p.load(at, hi)
		p.loadMarks(l, at, hi)
		for w := range len(p.text) / 64 {
			p.samples[w] |= p.starts[w] // now: wherever a phrase ends
		}
		for from := margin; from < p.end; from += piece {
			runs.add(p.keysOf(from, min(p.end, from+piece)))
		}
		runs.meter.Report(at-lo, hi-lo)
	}
}

type parser[S symbol] struct {
	*view[S]
	first   S // the symbol that the current cycle starts with
	list    []int32
	keys    []key
	leaders []int32
}

// keysOf returns the keys of the phrases that start in a piece, and which of them start cycles.
func (p *parser[S]) keysOf(from, to int) (keys []key, leaders []int32) {
	list := bitset.List(p.samples, from, to, p.list)
	list = append(list, int32(p.samples.Next(to, len(p.text))))
	text, isS, keys, n := p.text, p.isS, p.keys, 0
	p.leaders = p.leaders[:0]
	for i, end := range list[1:] {
		start, end := int(list[i]), int(end)
		if p.hasStarts && bit(p.starts, start)|bit(p.starts, end) != 0 {
			n += p.atBorder(n, start, end)
			continue
		}
		keys[n] = keyOf(text[start:], end-start, bit(isS, end))
		n++
	}
	return keys[:n], p.leaders
}

// atBorder makes key n from the first or last phrase of a cycle. It returns 0 for a single, else 1.
func (p *parser[S]) atBorder(n, start, end int) int {
	if p.starts.Has(start) {
		if !p.isS.Has(start) {
			return 0
		}
		p.first, p.leaders = p.text[start], append(p.leaders, int32(n))
	}
	var phrase [8]S
	length := copy(phrase[:], p.text[start:end])
	switch {
	case p.terminated && p.starts.Has(start):
		p.keys[n] = terminatorKey(p.origin + int64(start))
	case p.terminated:
		p.keys[n] = key{high: keyOf(phrase[:], strideOf[S](), 0).high&^0xFF | uint64(length)}
	case p.starts.Has(end):
		phrase[length] = p.first
		p.keys[n] = keyOf(phrase[:], length, 1)
	default:
		p.keys[n] = keyOf(p.text[start:], length, bit(p.isS, end))
	}
	return 1
}

// nameTokens makes the top level from tokens, by naming each as a phrase of its own.
func nameTokens[T store.Symbol](s *sorter) {
	t, text := s.Top, topSource[T](s)
	t.Zones = s.newZones(t.Size)
	named := s.nameKeys(t.Size, -1, s.Meter.Part(0.01, 0.02), func(d *extmem.Drive, stretch, stretches int, runs *runWriter) {
		v, keys, leaders := newView(s, d, text), make([]key, piece), make([]int32, piece)
		defer v.free()
		lo, hi := t.Zones.stretchOf(t.Size, stretch, stretches)
		for at := lo; at < hi; at = v.next() {
			v.load(at, hi)
			noteWindow(t.Zones, v, 0)
			for from := margin; from < v.end; from += piece {
				tokens := v.text[from:min(v.end, from+piece)]
				for i, token := range tokens {
					keys[i] = key{high: uint64(token) + 1}
				}
				starts := bitset.List(v.starts[from/64:], 0, len(tokens), leaders)
				for _, i := range starts {
					if v.terminated {
						keys[i] = terminatorKey(v.origin + int64(from) + int64(i))
					}
				}
				runs.add(keys[:len(tokens)], starts)
			}
			runs.meter.Report(at-lo, hi-lo)
		}
	})
	t.Zones.link(t.Size)
	if s.Levels, s.Alphabet = []*level{named.level}, named.distinct; text.terminated {
		s.Alphabet -= min(s.Manifest.Records, t.Size)
	}
}
