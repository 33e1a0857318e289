package succinct

import (
	"math/bits"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
)

const (
	parenWords     = 6
	parenLineBits  = 64 * parenWords
	parenPageLines = 64 // so that counts within a page fit 16 bits
)

// A parenLine holds 384 parentheses, ones for opening, and all that a search needs to cross them.
type parenLine struct {
	bits   [parenWords]uint64
	excess int16  // before the line, from the start of its page
	leaves uint16 // likewise
	dips   [parenWords]uint8
	upTo   [parenWords]uint8 // the leaves that open in the line, up to the end of each word
}

// A parenPage counts what comes before it.
type parenPage struct{ excess, leaves int64 }

// Parens is an ordered tree as balanced parentheses, in 2.7 bits a node. The excess at a place is
// the number of nodes that are open before it. Searches for an excess go by bytes, words and lines,
// and then through a binary tree of pages: most end in the line where they began.
type Parens struct {
	words  []uint64
	lines  []parenLine
	pages  []parenPage
	hints  []int64    // the place of every selectRate-th leaf, and then the end
	floors [2][]int16 // the least excess in each line, from the start of its page; then the least negated one
	heaps  [2][]int64 // the same for pages and their unions, as implicit binary trees

	nodes, leaves int64
}

// A Node is the place of an opening parenthesis, and the excess there. The zero Node is the root.
type Node struct{ Place, Depth int64 }

func parensParts(nodes, leaves int64) (lines, pages, hints, heap int64) {
	lines = 2*nodes/parenLineBits + 1
	pages = (lines + parenPageLines - 1) / parenPageLines
	return lines, pages, leaves/selectRate + 2, 2 << WidthOf(pages-1)
}

// ParensWords returns the size of a tree with so many nodes, leaves included.
func ParensWords(nodes, leaves int64) int64 {
	lines, pages, hints, heap := parensParts(nodes, leaves)
	return lineWords + lines*lineWords + wholeLines(2*pages) + wholeLines(hints) + 2*(pages*parenPageLines/4+wholeLines(heap))
}

func viewParens(words []uint64, nodes, leaves int64) *Parens {
	lines, pages, hints, heap := parensParts(nodes, leaves)
	p := &Parens{words: words, nodes: nodes, leaves: leaves}
	words = words[lineWords:]
	p.lines = extmem.Cast[parenLine](cut(&words, lines*lineWords))
	p.pages = extmem.Cast[parenPage](cut(&words, wholeLines(2*pages)))[:pages]
	p.hints = extmem.Cast[int64](cut(&words, wholeLines(hints)))[:hints]
	for side := range p.floors {
		p.floors[side] = extmem.Cast[int16](cut(&words, pages*parenPageLines/4))[:lines]
		p.heaps[side] = extmem.Cast[int64](cut(&words, wholeLines(heap)))[:heap]
	}
	return p
}

// OpenParens views what a ParensWriter wrote. It takes no pager.
func OpenParens(words []uint64) (*Parens, error) {
	h, ok := header(words, nil)
	if !ok || h[1] < 1 || h[1] > h[0] || int64(len(words)) != ParensWords(h[0], h[1]) {
		return nil, damaged("parentheses")
	}
	return viewParens(words, h[0], h[1]), nil
}

// Words returns the words that the tree views.
func (p *Parens) Words() []uint64 { return p.words }

// Nodes returns the number of nodes, leaves included.
func (p *Parens) Nodes() int64 { return p.nodes }

// Leaves returns the number of leaves.
func (p *Parens) Leaves() int64 { return p.leaves }

// split returns the line of a place, and its word there.
func split(place int64) (line, word uint64) {
	return uint64(place) / parenLineBits, uint64(place) / 64 % parenWords
}

// Opens reports whether a node starts at a place.
func (p *Parens) Opens(place int64) bool {
	line, word := split(place)
	return p.lines[line].bits[word]>>(place&63)&1 != 0
}

// IsLeaf reports whether v has no child.
func (p *Parens) IsLeaf(v Node) bool { return !p.Opens(v.Place + 1) }

// End returns the place after v's closing parenthesis.
func (p *Parens) End(v Node) int64 { return p.forward(v.Place+1, v.Depth+1, v.Depth) }

// Ancestor returns the ancestor of v at a depth from 0 to v's own.
func (p *Parens) Ancestor(v Node, depth int64) Node {
	switch depth {
	case v.Depth:
		return v
	case 0:
		return Node{}
	}
	return Node{p.backward(v.Place, v.Depth, depth), depth}
}

// LCA returns the lowest common ancestor.
func (p *Parens) LCA(v, w Node) Node {
	if v.Place > w.Place {
		v, w = w, v
	} else if v.Place == w.Place {
		return v
	}
	return p.Ancestor(v, p.least(lowSide, v.Place+1, v.Depth+1, w.Place)-1)
}

// Height returns the distance from v to its deepest descendant.
func (p *Parens) Height(v Node) int64 {
	return -p.least(highSide, v.Place, -v.Depth, p.End(v)) - v.Depth - 1
}

// LeavesBefore returns the number of leaves that open before a place.
func (p *Parens) LeavesBefore(place int64) int64 {
	line, word := split(place)
	l := &p.lines[line]
	within := l.bits[word] &^ (l.bits[word] >> 1) & (1<<(place&63) - 1)
	return p.pages[line/parenPageLines].leaves + int64(l.leaves) + l.before(word) + int64(bits.OnesCount64(within))
}

// before returns the leaves that open in the line before a word.
func (l *parenLine) before(word uint64) int64 {
	if word == 0 {
		return 0
	}
	return int64(l.upTo[word-1])
}

// LeafRange returns the numbers of v's leaves: from lo up to hi.
func (p *Parens) LeafRange(v Node) (lo, hi int64) {
	return p.LeavesBefore(v.Place), p.LeavesBefore(p.End(v))
}

// Leaf returns the leaf that has k others before it.
func (p *Parens) Leaf(k int64) Node {
	if place, depth, word := p.guessLeaf(k); word != 0 {
		return Node{place, depth}
	}
	return p.searchLeaf(k)
}

// GuessLeaf is Leaf for nearly all k, and else reports false. It does not panic, whatever k and the words are.
func (p *Parens) GuessLeaf(k int64) (leaf Held, ok bool) {
	place, depth, word := p.guessLeaf(k)
	return Held{Node{place, depth}, word}, word != 0
}

// searchLeaf is the portable form of guessLeaf, and always finds the leaf.
func (p *Parens) searchLeaf(k int64) Node {
	for s := newLineSearch(p.hints, k, parenLineBits); ; {
		l, page := &p.lines[s.line], &p.pages[uint64(s.line)/parenPageLines]
		rest := k - page.leaves - int64(l.leaves)
		if uint64(rest) >= uint64(l.upTo[parenWords-1]) {
			s.miss(rest < 0)
			continue
		}
		var word uint64
		ones := 0
		for w, upTo := range l.upTo[:parenWords-1] {
			passed := uint64(int64(upTo)-rest-1) >> 63
			word += passed
			ones += bits.OnesCount64(l.bits[w] & -passed)
		}
		own := l.bits[word]
		bit := selectInWord(own&^(own>>1), uint64(rest-l.before(word)))
		offset := int64(word)*64 + int64(bit)
		ones += bits.OnesCount64(own & (1<<(bit&63) - 1))
		return Node{s.line*parenLineBits + offset, page.excess + int64(l.excess) + 2*int64(ones) - offset}
	}
}

// PrefetchLeaves asks for the lines that Leaf is likely to need. It spoils numbers.
func (p *Parens) PrefetchLeaves(numbers []int64) {
	for i, k := range numbers {
		numbers[i] = newLineSearch(p.hints, k, parenLineBits).line
	}
	prefetch.At(p.lines, numbers)
}

// Span returns the lowest node above the leaves from lo up to hi.
func (p *Parens) Span(lo, hi int64) Node {
	if hi-lo == 1 {
		return p.Leaf(lo)
	}
	return p.LCA(p.Leaf(lo), p.Leaf(hi-1))
}
