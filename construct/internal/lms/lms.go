// Package lms finds the positions that induced sorting starts from.
//
// A position is of type S if the rotation that starts there is smaller than the next one, else
// of type L. An LMS position is of type S and follows one of type L. A text is cut into cycles,
// each a Lyndon word, so a cycle's last position is L and its first is LMS. A cycle of one symbol
// is neither; it is given the type L. A text without cycles ends in an L.
package lms

import (
	"encoding/binary"
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/extmem"
)

// Symbol is a byte, a token, or the name of a phrase.
type Symbol interface {
	uint8 | uint16 | uint32 | uint64
}

// Types writes the types of [lo, hi) to the same bits of isS, in whole words: lo is a multiple of
// 64, and so is hi unless it is len(text). starts marks the cycles' first positions, and may be
// nil. next is the type of position hi. The last position of text counts as L.
func Types[S Symbol](text []S, starts, isS bitset.Set, lo, hi int, next bool) {
	carry := uint64(bitset.Bit(next))
	for w := (hi - 1) >> 6; w >= lo>>6; w-- {
		less, equal := Compare(text[w<<6:])
		if starts != nil {
			ends := starts.From(w<<6 + 1)
			less, equal = less&^ends, equal&^ends
		}
		isS[w] = WordTypes(less, equal, carry)
		carry = isS[w] & 1
	}
}

// WordTypes returns the types of 64 positions, from how each compares with the next (see Compare)
// and from the type of the position after them, 1 for S.
func WordTypes(less, equal, next uint64) (isS uint64) {
	// A type passes leftward through equal symbols as a carry passes through a sum.
	less, equal = bits.Reverse64(less), bits.Reverse64(equal)
	sum, carry := bits.Add64(less|equal, less, next)
	return bits.Reverse64((sum^equal)>>1 | carry<<63)
}

// Leftmost returns the LMS positions of a word of types, given the type of the position before it.
func Leftmost(isS uint64, previous bool) uint64 {
	return isS &^ (isS<<1 | uint64(bitset.Bit(previous)))
}

// Resolve looks for the type of position i in text[i:limit+1]. If all those symbols are equal and
// in one cycle it is not found: it is then the type of position limit.
func Resolve[S Symbol](text []S, starts bitset.Set, i, limit int) (isS, found bool) {
	end := i
	for end < limit && text[end+1] == text[i] {
		end++
	}
	switch last := min(end+1, limit); {
	case starts != nil && starts.Next(i+1, last+1) <= last:
		return false, true
	case end == limit:
		return false, false
	}
	return text[i] < text[end+1], true
}

// Compare sets bit i of less if text[i] < text[i+1], and of equal if they are equal, for i < 64.
func Compare[S Symbol](text []S) (less, equal uint64) {
	if extmem.SizeOf[S]() == 1 && len(text) > 64 {
		return compareBytes((*[65]byte)(extmem.Cast[byte](text)))
	}
	text = text[:min(len(text), 65)]
	for i := len(text) - 1; i > 0; i-- {
		less = less<<1 | uint64(bitset.Bit(text[i-1] < text[i]))
		equal = equal<<1 | uint64(bitset.Bit(text[i-1] == text[i]))
	}
	return less, equal
}

// compareBytes is Compare on eight bytes at a time, with each result in its byte's top bit.
func compareBytes(text *[65]byte) (less, equal uint64) {
	const top, low, collect = 0x8080808080808080, 0x7F7F7F7F7F7F7F7F, 0x0002040810204081
	for i := 56; i >= 0; i -= 8 {
		a, b := binary.LittleEndian.Uint64(text[i:]), binary.LittleEndian.Uint64(text[i+1:])
		differ := a ^ b
		lowNotLess := (a | top) - b&low
		less = less<<8 | (differ&b|^differ&^lowNotLess)&top*collect>>56
		equal = equal<<8 | ^(differ&low+low|differ)&top*collect>>56
	}
	return less, equal
}
