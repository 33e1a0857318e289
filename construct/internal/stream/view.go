package stream

import (
	"bytes"
	"encoding/binary"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

const (
	// margin is how many positions a view holds on either side of its window.
	margin = 64
	// viewTapes is the most tapes that a view holds.
	viewTapes = 2
)

// A view holds a window of a level's text, and its margins. Index i stands for the position
// origin + i. Outside the text, symbols and bits are 0.
type view struct {
	*level
	// terminated says that each cycle starts with a terminator, which reads as 0. Terminators sort
	// below all symbols, 0 included, and among themselves by position.
	terminated bool
	// read fills the indexes from first up to last.
	read   func(first, last int)
	window int
	spools []*spoolReader

	origin int64
	end    int // the index after the window, which starts at margin
	span   int // the index after the right margin
	// bytes holds the symbols big-endian, so that a key is a copy of some of them.
	bytes  []byte
	starts bitset.Set // of cycles; the end of the text counts as one
	unique bitset.Set // the names that occur once
}

// newView returns a view of the level at depth. It requests so many blocks before it needs them.
func (s *sorter) newView(g *shuffle.Stage, depth, window, ahead int) *view {
	l := s.Levels[depth]
	window = int(min(int64(window), l.Size|63+1))
	size := window + 2*margin
	v := &view{
		level: l, terminated: depth == 0 && s.Manifest.Kind.Terminated(), window: window,
		bytes: shuffle.Take[byte](g, (size+64)*l.Width+vectorSlack), starts: takeSet(g, size), unique: takeSet(g, size),
	}
	open := func(tapes spool) *spoolReader {
		v.spools = append(v.spools, &spoolReader{drive: g.Drive, tapes: tapes, ahead: ahead})
		return v.spools[len(v.spools)-1]
	}
	if depth > 0 {
		names, raw := open(l.Names), shuffle.Take[byte](g, (size+64)*nameWidth(l.Alphabet)+vectorSlack)
		v.read = func(first, last int) { v.readNames(names, raw, first, last) }
	} else {
		turned, starts := open(s.Top.Turned), open(s.Top.Starts)
		codes := s.codesOf(g.Drive)
		if s.Manifest.Kind == store.EBWT {
			codes = func(data []byte, position int64) { turned.readAt(data, position*int64(l.Width)) }
		}
		v.read = func(first, last int) { v.readInput(codes, starts, s.Manifest.Kind, first, last) }
	}
	return v
}

// close gives the view's blocks back before its stage ends. It can be loaded again.
func (v *view) close() {
	for _, r := range v.spools {
		r.close()
	}
}

func takeSet(g *shuffle.Stage, n int) bitset.Set { return shuffle.Take[uint64](g, bitset.Words(n)) }

// load moves the view to the window from lo up to limit at most. At the top level, lo must be a
// multiple of 64. What the view shares with the window before is kept, so a scan reads in order.
func (v *view) load(lo, limit int64) {
	origin, kept := lo-margin, 0
	if shift := origin - v.origin; shift > 0 && shift < int64(v.span) && shift%64 == 0 {
		kept = v.span - int(shift)
		copy(v.bytes, v.bytes[int(shift)*v.Width:v.span*v.Width])
		copy(v.starts, v.starts[shift/64:v.span/64])
		copy(v.unique, v.unique[shift/64:v.span/64])
	}
	v.origin, v.end = origin, margin+int(min(int64(v.window), limit-lo))
	v.span = (v.end+63)&^63 + margin
	kept = min(kept, v.span)
	clear(v.starts[kept/64:])
	clear(v.unique[kept/64:])
	first := max(kept, int(max(0, -origin)))
	last := max(first, int(min(int64(v.span), v.Size-origin)))
	clear(v.bytes[kept*v.Width : first*v.Width])
	if first < last {
		v.read(first, last)
	}
	clear(v.bytes[last*v.Width : v.span*v.Width])
	if end := v.Size - origin; end < int64(v.span) {
		v.starts.Add(int(end))
	}
}

// next returns the position after the window.
func (v *view) next() int64 { return v.position(v.end) }

func (v *view) position(index int) int64 { return v.origin + int64(index) }

func (v *view) symbol(index int) uint64 {
	return binary.BigEndian.Uint64(v.bytes[index*v.Width:]) >> ((64 - 8*v.Width) & 63)
}

// putSymbol writes a symbol as keys and views hold it. It overwrites eight bytes.
func putSymbol(to []byte, symbol uint64, width int) {
	binary.BigEndian.PutUint64(to, symbol<<((64-8*width)&63))
}

// cycleAt describes the cycle that starts at an index, but for its rank.
func (v *view) cycleAt(index int) cycle {
	return cycle{Start: v.position(index), Symbol: v.symbol(index), Unique: v.unique.Has(index)}
}

// compare tells for the 64 indexes of a word whether each symbol is less than the next, or equal.
// A cycle's last symbol is neither, since the first of a Lyndon word is below it. A terminator is less.
func (v *view) compare(word int) (less, equal uint64) {
	less, equal = compareSymbols(v.bytes[64*word*v.Width:], v.Width)
	if v.terminated {
		less, equal = less|v.starts[word], equal&^v.starts[word]
	}
	lasts := v.starts.From(64*word + 1)
	return less &^ lasts, equal &^ lasts
}

// readInput reads the top level. In a terminated kind, each record follows its terminator, to make
// a Lyndon word. That moves every symbol one position on: the records AG and C read as $AG$C.
func (v *view) readInput(codes func(data []byte, position int64), starts *spoolReader, kind store.Kind, first, last int) {
	from, text := v.position(first), v.bytes[first*v.Width:last*v.Width]
	switch {
	case !v.terminated:
		codes(text, from)
		starts.readAt(extmem.Cast[byte](v.starts[first/64:ceilDiv(last, 64)]), from/8)
	case from == 0:
		clear(text[:v.Width])
		v.starts.Add(first)
		codes(text[v.Width:], 0)
	default:
		codes(text, from-1)
	}
	switch v.Width {
	case 2:
		for i, token := range extmem.Cast[uint16](text) {
			binary.BigEndian.PutUint16(text[2*i:], token)
		}
	case 4:
		for i, token := range extmem.Cast[uint32](text) {
			binary.BigEndian.PutUint32(text[4*i:], token)
		}
	}
	if kind == store.Multi {
		v.findTerminators(first, last)
	}
}

// findTerminators makes each 0 the start of a cycle.
func (v *view) findTerminators(first, last int) {
	for i := first; i < last; i++ {
		if v.Width == 1 {
			skipped := bytes.IndexByte(v.bytes[i:last], 0)
			if skipped < 0 {
				return
			}
			i += skipped
		}
		if v.symbol(i) == 0 {
			v.starts.Add(i)
		}
	}
}

// On a tape, a name stands above two flags.
const (
	startsCycle = 1 << iota
	isUnique
	nameFlags = iota
)

// nameWidth returns the bytes of a name and its flags on a tape.
func nameWidth(alphabet int64) int { return shuffle.Width(max(1, alphabet)<<nameFlags - 1) }

func (v *view) readNames(names *spoolReader, raw []byte, first, last int) {
	size := nameWidth(v.Alphabet)
	names.readAt(raw[:(last-first)*size], v.position(first)*int64(size))
	for lo := first; lo < last; lo = lo | 63 + 1 {
		// This unpacks 64 names even where fewer are wanted. The next round, or load, overwrites the rest.
		starts, unique := unpackNames(v.bytes[lo*v.Width:], v.Width, raw[(lo-first)*size:], size)
		wanted := ^uint64(0) >> max(0, lo+64-last)
		v.starts[lo/64] |= starts & wanted << (lo & 63)
		v.unique[lo/64] |= unique & wanted << (lo & 63)
	}
}
