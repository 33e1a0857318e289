package succinct

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
)

// maxDepth is the most digits that a path holds beside its end mark.
const maxDepth = 21

// A Sequence is a string of symbols with access, rank, select and range-distinct.
//
// It is a Huffman-shaped wavelet tree of degree eight, whose nodes lie end to end in one array of
// digits. A level costs one cache miss and four bits: DNA takes one level, English 1.6 on average,
// and tokens a third of their entropy. Each distinct symbol takes 40 bytes more.
//
// The symbols that occur are numbered from 0 in ascending order; these numbers are the letters.
// The operations that index a transform return rows: a letter's rank plus Start, the number of
// smaller symbols, which costs nothing extra.
type Sequence struct {
	digits

	words    []uint64
	length   int64
	sentinel int64    // 1 if letter 0 is the sentinel
	symbols  []uint32 // of each letter
	starts   []int64  // of each letter, and the length
	paths    []uint64 // each letter's digits from the root down, lowest first, then a one
	edges    []edge   // eight for each node; the root is first
}

// An edge leads from a position that holds its digit to the digit's rank plus shift: a position
// in the child, or below a leaf the row.
type edge struct {
	shift int64
	next  int64 // the child's first edge, or for a leaf the complement of its letter
}

// sequenceShape is the header of a Sequence.
type sequenceShape struct{ length, letters, nodes, digits, sentinel int64 }

func (h sequenceShape) lines() int64 { return h.digits>>lineShift + 1 }

// tableWords returns the size of all that comes before the lines.
func (h sequenceShape) tableWords() int64 {
	return lineWords + wholeLines(h.letters/2+1) + 2*wholeLines(h.letters+1) + h.nodes*radix*2 + (h.digits>>pageShift+1)*radix
}

func (h sequenceShape) words() int64 { return h.tableWords() + h.lines()*lineWords }

// view lays a sequence over words, which may end before the lines.
func (h sequenceShape) view(words []uint64) *Sequence {
	s := &Sequence{words: words, length: h.length, sentinel: h.sentinel}
	words = words[lineWords:]
	s.symbols = extmem.Cast[uint32](cut(&words, wholeLines(h.letters/2+1)))[:h.letters]
	s.starts = extmem.Cast[int64](cut(&words, wholeLines(h.letters+1)))[:h.letters+1]
	s.paths = cut(&words, wholeLines(h.letters+1))[:h.letters]
	s.edges = extmem.Cast[edge](cut(&words, h.nodes*radix*2))
	s.pages = extmem.Cast[[radix]int64](cut(&words, (h.digits>>pageShift+1)*radix))
	s.lines = extmem.Cast[digitLine](words)
	return s
}

// OpenSequence views what a SequencePlan wrote. The first TableBytes are read without the pager.
func OpenSequence(words []uint64, pager *extmem.Pager) (*Sequence, error) {
	h, ok := header(words, pager)
	shape := sequenceShape{h[0], h[1], h[2], h[3], h[4]}
	if !ok || shape.letters > min(shape.length, 1<<32-1) || shape.nodes < 1 || shape.digits < shape.length ||
		shape.sentinel > min(1, shape.letters) || int64(len(words)) != shape.words() {
		return nil, damaged("sequence")
	}
	s := shape.view(words)
	s.pager = pager
	return s, nil
}

// Words returns the words that the sequence views.
func (s *Sequence) Words() []uint64 { return s.words }

// TableBytes returns the size of the tables, which any operation may read anywhere.
func (s *Sequence) TableBytes() int64 { return int64(len(s.words)-len(s.lines)*lineWords) * 8 }

// Len returns the number of symbols, the sentinel included.
func (s *Sequence) Len() int64 { return s.length }

// Letters returns the number of distinct symbols, the sentinel included.
func (s *Sequence) Letters() int { return len(s.symbols) }

// Symbol returns the symbol of a letter. That of the sentinel is 0.
func (s *Sequence) Symbol(letter uint32) uint32 { return s.symbols[letter] }

// Letter returns the letter of a symbol and true; or, if the symbol does not occur, the number of
// letters below it and false. It takes a binary search, so keep a table for bytes.
func (s *Sequence) Letter(symbol uint32) (uint32, bool) {
	i, found := slices.BinarySearch(s.symbols[s.sentinel:], symbol)
	return uint32(i) + uint32(s.sentinel), found
}

// Start returns how many symbols have a smaller letter (C in the literature). letter may be Letters.
func (s *Sequence) Start(letter uint32) int64 { return s.starts[letter] }

// First returns the letter that a row starts with: the one at that place once all are sorted.
func (s *Sequence) First(row int64) uint32 {
	above, _ := slices.BinarySearch(s.starts, row+1)
	return uint32(above - 1)
}

// LF returns the letter at position i, and Start plus its rank there.
func (s *Sequence) LF(i int64) (letter uint32, row int64) {
	var node int64
	for range maxDepth {
		digit := s.at(i)
		e := s.edges[node+int64(digit)]
		i, node = s.rank(digit, i)+e.shift, e.next
		if node < 0 {
			return uint32(^node), i
		}
	}
	panic(tooDeep)
}

const tooDeep = "a path of a sequence does not end"

// Step returns Start plus Rank: one end of a step of backward search.
func (s *Sequence) Step(letter uint32, i int64) int64 {
	var node int64
	for path := s.paths[letter]; path > 1; path >>= digitBits {
		e := s.edges[node+int64(path%radix)]
		i, node = s.rank(path%radix, i)+e.shift, e.next
	}
	return i
}

// Access returns the letter at position i.
func (s *Sequence) Access(i int64) uint32 {
	letter, _ := s.LF(i)
	return letter
}

// Rank returns how often the letter occurs before position i, which may be Len.
func (s *Sequence) Rank(letter uint32, i int64) int64 { return s.Step(letter, i) - s.starts[letter] }

// PartialRank returns the letter at position i, and how often it occurs before.
func (s *Sequence) PartialRank(i int64) (letter uint32, rank int64) {
	letter, row := s.LF(i)
	return letter, row - s.starts[letter]
}

// Select returns the position of the letter's occurrence that has k others before it.
// It takes a binary search on each level.
func (s *Sequence) Select(letter uint32, k int64) int64 {
	var shifts [maxDepth]int64
	var node int64
	path := s.paths[letter]
	depth := (bits.Len64(path) - 1) / digitBits
	for level := range depth {
		e := s.edges[node+int64(path>>(level*digitBits)%radix)]
		shifts[level], node = e.shift, e.next
	}
	position := s.starts[letter] + k
	for level := depth - 1; level >= 0; level-- {
		position = s.find(path>>(level*digitBits)%radix, position-shifts[level])
	}
	return position
}

// A Span is a letter, and the rows from Lo up to Hi that Step takes a range to.
type Span struct {
	Letter uint32
	Lo, Hi int64
}

// Distinct appends a span for each letter that occurs from lo up to hi, in ascending order.
func (s *Sequence) Distinct(spans []Span, lo, hi int64) []Span {
	from := len(spans)
	if lo < hi {
		spans = s.appendSpans(spans, 0, lo, hi)
	}
	if len(s.edges) > radix { // the leaves of one node are in order
		slices.SortFunc(spans[from:], func(a, b Span) int { return cmp.Compare(a.Letter, b.Letter) })
	}
	return spans
}

func (s *Sequence) appendSpans(spans []Span, node, lo, hi int64) []Span {
	los, his := s.ranks(lo), s.ranks(hi)
	for digit, e := range s.edges[node:][:radix] {
		switch lo, hi := los[digit]+e.shift, his[digit]+e.shift; {
		case lo >= hi:
		case e.next < 0:
			spans = append(spans, Span{uint32(^e.next), lo, hi})
		case e.next > node:
			spans = s.appendSpans(spans, e.next, lo, hi)
		default:
			panic(tooDeep)
		}
	}
	return spans
}
