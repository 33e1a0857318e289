package store

import (
	"encoding/binary"
	"math/bits"

	"github.com/bwtforge/bwtforge/extmem"
)

// A Tally counts the runs of a transform that it is shown in order, and its distinct bytes.
type Tally[S Symbol] struct {
	Runs int64

	first, last S
	seen        [256]bool
}

// Add counts the next symbols.
func (t *Tally[S]) Add(symbols []S) {
	if len(symbols) == 0 {
		return
	}
	part := Tally[S]{Runs: 1, first: symbols[0], last: symbols[len(symbols)-1]}
	i := 1
	if extmem.SizeOf[S]() == 1 {
		var changes int
		i, changes = tallyBytes(extmem.Cast[byte](symbols), &part.seen)
		part.Runs += int64(changes)
	}
	for ; i < len(symbols); i++ {
		part.seen[byte(symbols[i])] = true
		if symbols[i] != symbols[i-1] {
			part.Runs++
		}
	}
	t.Join(&part)
}

// tallyBytes counts the changes of symbol before end, eight at a time.
func tallyBytes(text []byte, seen *[256]bool) (end, changes int) {
	const top, low = 0x8080808080808080, 0x7F7F7F7F7F7F7F7F
	seen[text[0]] = true
	for end = 1; end+8 <= len(text); end += 8 {
		word := binary.LittleEndian.Uint64(text[end:])
		differ := word ^ binary.LittleEndian.Uint64(text[end-1:])
		changes += bits.OnesCount64((differ&low + low | differ) & top)
		seen[byte(word)], seen[byte(word>>8)], seen[byte(word>>16)], seen[byte(word>>24)] = true, true, true, true
		seen[byte(word>>32)], seen[byte(word>>40)], seen[byte(word>>48)], seen[word>>56] = true, true, true, true
	}
	return end, changes
}

// Join counts the next symbols from their own tally.
func (t *Tally[S]) Join(next *Tally[S]) {
	switch {
	case next.Runs == 0:
		return
	case t.Runs == 0:
		t.first = next.first
	case t.last == next.first:
		t.Runs--
	}
	t.Runs, t.last = t.Runs+next.Runs, next.last
	for symbol, seen := range &next.seen {
		t.seen[symbol] = t.seen[symbol] || seen
	}
}

// DistinctBytes returns the number of distinct symbols, if they are bytes.
func (t *Tally[S]) DistinctBytes() (n int64) {
	for _, seen := range &t.seen {
		if seen {
			n++
		}
	}
	return n
}
