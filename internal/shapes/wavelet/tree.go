// Package wavelet holds sequences of symbols as binary wavelet trees that keep the symbols' order,
// so that they count the symbols from a threshold on as fast as one symbol. One Tree answers the
// queries; its bits are either static and mapped, or dynamic.
package wavelet

// A link is the number of a node, or the complement of a symbol for a leaf.
type link int64

func leaf(symbol uint32) link { return ^link(symbol) }

func (l link) symbol() uint32 { return uint32(^l) }

// A node sends the symbols from split on to its second child.
type node struct {
	kids  [2]link
	split uint32
	// zeros counts the symbols of the first child.
	zeros uint32
}

func (n *node) side(symbol uint32) int {
	if symbol >= n.split {
		return 1
	}
	return 0
}

// vectors holds the bit vector of each node.
type vectors interface {
	// ones returns the number of ones before lo, and before hi.
	ones(node link, lo, hi int) (int, int)
	// at returns bit i, and the number of ones before it.
	at(node link, i int) (bit, ones int)
	// find returns the position of the bit that has k of its like before it.
	find(node link, bit, k int) int
}

// A Tree is a sequence of fewer than 2³¹ symbols.
type Tree struct {
	root   link
	length int
	nodes  []node
	bits   vectors
}

// Len returns the number of symbols.
func (t *Tree) Len() int { return t.length }

// At returns symbol i, and how often it occurs before.
func (t *Tree) At(i int) (symbol uint32, rank int) {
	at := t.root
	for at >= 0 {
		bit, ones := t.bits.at(at, i)
		if i -= ones; bit == 1 {
			i = ones
		}
		at = t.nodes[at].kids[bit]
	}
	return at.symbol(), i
}

// Ranks returns how often a symbol occurs before lo and before hi, or two equal numbers if it
// does not occur between them.
func (t *Tree) Ranks(symbol uint32, lo, hi int) (int, int) {
	at := t.root
	for at >= 0 && lo < hi {
		n := &t.nodes[at]
		if a, b := t.bits.ones(at, lo, hi); symbol >= n.split {
			at, lo, hi = n.kids[1], a, b
		} else {
			at, lo, hi = n.kids[0], lo-a, hi-b
		}
	}
	if at != leaf(symbol) {
		return 0, 0
	}
	return lo, hi
}

// Start returns the number of smaller symbols in the sequence.
func (t *Tree) Start(symbol uint32) (smaller int) {
	at, size := t.root, t.length
	for at >= 0 {
		n := &t.nodes[at]
		if zeros := int(n.zeros); symbol >= n.split {
			at, size, smaller = n.kids[1], size-zeros, smaller+zeros
		} else {
			at, size = n.kids[0], zeros
		}
	}
	if at.symbol() < symbol {
		smaller += size
	}
	return smaller
}

// AtLeast returns the number of symbols from lo up to hi that are not below least.
func (t *Tree) AtLeast(least uint32, lo, hi int) (count int) {
	at := t.root
	for at >= 0 && lo < hi {
		n := &t.nodes[at]
		if a, b := t.bits.ones(at, lo, hi); least > n.split {
			at, lo, hi = n.kids[1], a, b
		} else if count += b - a; least == n.split {
			return count
		} else {
			at, lo, hi = n.kids[0], lo-a, hi-b
		}
	}
	if lo < hi && at.symbol() >= least {
		count += hi - lo
	}
	return count
}

// Find returns the number of symbols that are not below least before lo, and before hi. If these
// differ and witness is set, it also returns one such symbol between lo and hi, and its rank.
func (t *Tree) Find(least uint32, lo, hi int, witness bool) (beforeLo, beforeHi int, symbol uint32, rank int) {
	var found link
	var from, to int
	take := func(part link, a, b int) {
		if beforeLo, beforeHi = beforeLo+a, beforeHi+b; a < b {
			found, from, to = part, a, b
		}
	}
	for at := t.root; ; {
		if at < 0 {
			if at.symbol() >= least {
				take(at, lo, hi)
			}
			break
		}
		n := &t.nodes[at]
		a, b := t.bits.ones(at, lo, hi)
		if least > n.split {
			at, lo, hi = n.kids[1], a, b
			continue
		}
		if take(n.kids[1], a, b); least == n.split {
			break
		}
		at, lo, hi = n.kids[0], lo-a, hi-b
	}
	for witness && from < to && found >= 0 { // towards small symbols, which have short codes
		if a, b := t.bits.ones(found, from, to); b-a < to-from {
			found, from, to = t.nodes[found].kids[0], from-a, to-b
		} else {
			found, from, to = t.nodes[found].kids[1], a, b
		}
	}
	return beforeLo, beforeHi, found.symbol(), from
}

// Select returns the position of the occurrence of a symbol that has k others before it.
func (t *Tree) Select(symbol uint32, k int) int { return t.selectBelow(t.root, symbol, k) }

func (t *Tree) selectBelow(at link, symbol uint32, k int) int {
	if at < 0 {
		return k
	}
	side := t.nodes[at].side(symbol)
	return t.bits.find(at, side, t.selectBelow(t.nodes[at].kids[side], symbol, k))
}

// Splits reports whether the symbols from least on are one subtree, as SelectAtLeast needs.
// That is so for small counts where each is about as frequent as all greater ones.
func (t *Tree) Splits(least uint32) bool {
	at := t.root
	for at >= 0 && t.nodes[at].split < least {
		at = t.nodes[at].kids[1]
	}
	return at >= 0 && t.nodes[at].split == least
}

// SelectAtLeast returns the position of the symbol not below least that has k such before it.
func (t *Tree) SelectAtLeast(least uint32, k int) int { return t.selectRight(t.root, least, k) }

func (t *Tree) selectRight(at link, least uint32, k int) int {
	if n := &t.nodes[at]; n.split < least {
		k = t.selectRight(n.kids[1], least, k)
	}
	return t.bits.find(at, 1, k)
}

// Symbols returns the symbols that occur, in ascending order.
func (t *Tree) Symbols() []uint32 { return t.appendSymbols(nil, t.root, t.length) }

func (t *Tree) appendSymbols(symbols []uint32, at link, size int) []uint32 {
	switch {
	case size == 0:
		return symbols
	case at < 0:
		return append(symbols, at.symbol())
	}
	n := &t.nodes[at]
	return t.appendSymbols(t.appendSymbols(symbols, n.kids[0], int(n.zeros)), n.kids[1], size-int(n.zeros))
}
