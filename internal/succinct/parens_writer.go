package succinct

import "math/bits"

// A ParensWriter makes a tree in memory, a leaf at a time.
type ParensWriter struct {
	tree    *Parens
	word    uint64
	used    int64  // bits of word
	written uint64 // words
}

// NewParensWriter starts a tree of exactly so many nodes, in ParensWords words that are zero.
func NewParensWriter(words []uint64, nodes, leaves int64) *ParensWriter {
	words[0], words[1] = uint64(nodes), uint64(leaves)
	return &ParensWriter{tree: viewParens(words, nodes, leaves)}
}

// Leaf adds a leaf, given how many inner nodes start and end with it.
func (w *ParensWriter) Leaf(opens, closes int64) {
	if n := opens + closes + 2; w.used+n < 64 {
		w.word |= (2<<(opens&63) - 1) << (w.used & 63)
		w.used += n
		return
	}
	w.repeat(^uint64(0), opens+1)
	w.repeat(0, closes+1)
}

func (w *ParensWriter) repeat(fill uint64, n int64) {
	for n > 0 {
		taken := min(n, 64-w.used)
		w.word |= fill >> (64 - taken) << w.used
		if n, w.used = n-taken, w.used+taken; w.used == 64 {
			w.flush()
		}
	}
}

func (w *ParensWriter) flush() {
	if line := w.written / parenWords; line < uint64(len(w.tree.lines)) { // Close reports a surplus
		w.tree.lines[line].bits[w.written%parenWords] = w.word
	}
	w.word, w.used, w.written = 0, 0, w.written+1
}

// Close adds the counts, and returns the tree.
func (w *ParensWriter) Close() (*Parens, error) {
	p, length := w.tree, int64(w.written)*64+w.used
	if w.flush(); length != 2*p.nodes {
		return nil, errMiscounted
	}
	var total parenPage
	hints := hinter{hints: p.hints}
	for number := range p.lines {
		if number%parenPageLines == 0 {
			p.pages[number/parenPageLines] = total
		}
		p.countLine(number, &total, &hints)
	}
	hints.close(length - 1)
	for side, heap := range p.heaps {
		first := len(heap) / 2
		for page := range first {
			lo := uint64(page) * parenPageLines
			heap[first+page] = p.leastInPage(side, lo, min(lo+parenPageLines, uint64(len(p.lines))))
		}
		for node := first - 1; node > 0; node-- {
			heap[node] = min(heap[2*node], heap[2*node+1])
		}
	}
	padding := int64(len(p.lines))*parenLineBits - length
	return p, expect(total == parenPage{-padding, p.leaves})
}

func (p *Parens) countLine(number int, total *parenPage, hints *hinter) {
	l, page := &p.lines[number], p.pages[number/parenPageLines]
	excess, leaves := total.excess-page.excess, 0
	l.excess, l.leaves = int16(excess), uint16(total.leaves-page.leaves)
	low, high := excess, excess
	for i, word := range l.bits {
		var next uint64
		if i+1 < parenWords {
			next = l.bits[i+1]
		} else if number+1 < len(p.lines) {
			next = p.lines[number+1].bits[0]
		}
		opening, dip := word&^(word>>1|next<<63), dipOf(word, 64)
		hints.add(opening, int64(number)*parenLineBits+int64(i)*64)
		leaves += bits.OnesCount64(opening)
		l.dips[i], l.upTo[i] = uint8(dip), uint8(leaves)
		low, high = min(low, excess-dip), max(high, excess+dipOf(^word, 64))
		excess += riseOf(word)
	}
	p.floors[lowSide][number], p.floors[highSide][number] = int16(low), int16(-high)
	*total = parenPage{page.excess + excess, total.leaves + int64(leaves)}
}
