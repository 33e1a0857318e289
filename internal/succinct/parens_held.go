package succinct

import "math/bits"

// A Held is a node with a copy of the 64 parentheses among which it opens. Most subtrees are small,
// so most moves stay in that word, and need not wait for memory. Each method that could need more
// reports whether the word was enough. The zero Held has neither parent nor child.
type Held struct {
	Node

	word uint64 // the node's own bit, which would always be set, tells whether it is a leaf
}

// Hold returns v with its word.
func (p *Parens) Hold(v Node) Held {
	line, word := split(v.Place)
	held := Held{v, p.lines[line].bits[word]}
	if !p.IsLeaf(v) {
		held.word &^= 1 << (v.Place & 63)
	}
	return held
}

// IsLeaf reports whether h has no child.
func (h Held) IsLeaf() bool { return h.word>>(h.Place&63)&1 != 0 }

// Parent returns h's parent, or false.
func (h Held) Parent() (Held, bool) {
	before := h.Place & 63
	steps := fall(bits.Reverse64(^h.word)>>uint64(64-before), before, 1)
	return Held{Node{h.Place - steps, h.Depth - 1}, (h.word | 1<<before) &^ (1 << ((before - steps) & 63))}, steps <= before
}

// Child returns the child that has so many others before it, or false.
func (h Held) Child(rank int) (Held, bool) {
	const last = 62 // a leaf is told by the next bit
	at := h.Place&63 + 1
	for ; rank > 0 && at < last && h.word>>(at&63)&1 != 0; rank-- {
		at += 1 + fall(h.word>>((at+1)&63), last-at, 1)
	}
	own := uint64(1) << (at & 63)
	return Held{Node{h.Place&^63 + at, h.Depth + 1}, (h.word | 1<<(h.Place&63)) &^ (h.word >> 1 & own)}, rank == 0 && at <= last && h.word&own != 0
}

// Height returns the distance from h to its deepest descendant, or false.
func (h Held) Height() (int64, bool) {
	inside, left := h.word>>(h.Place&63)>>1, 63-h.Place&63
	steps := fall(inside, left, 1)
	return dipOf(^inside, min(steps, left)), steps <= left
}
