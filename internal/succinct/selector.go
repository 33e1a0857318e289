package succinct

import (
	"math/bits"

	"github.com/bwtforge/bwtforge/extmem"
)

// selectRate is the number of items from one hint to the next.
const selectRate = 256

// A hinter notes the place of every selectRate-th item.
type hinter struct {
	hints []int64
	seen  int64
}

// add takes the items among the 64 places from one on.
func (h *hinter) add(items uint64, place int64) {
	count := int64(bits.OnesCount64(items))
	if due := (h.seen + selectRate - 1) / selectRate; due*selectRate < h.seen+count && due < int64(len(h.hints)) {
		h.hints[due] = place + int64(selectInWord(items, uint64(due*selectRate-h.seen)))
	}
	h.seen += count
}

// close gives the hints that are left a place at or after the last item.
func (h *hinter) close(last int64) {
	for i := (h.seen + selectRate - 1) / selectRate; i < int64(len(h.hints)); i++ {
		h.hints[i] = last
	}
}

// A lineSearch looks for the line of an item. It interpolates between two hints, tries the
// neighbours of that guess, and then bisects.
type lineSearch struct{ lo, hi, line, misses int64 }

func newLineSearch(hints []int64, k int64, lineSize uint64) lineSearch {
	pair := hints[uint64(k)/selectRate:][:2]
	lo, hi := uint64(pair[0]), uint64(pair[1])
	guess := lo + (hi-lo)*(uint64(k)%selectRate)/selectRate
	return lineSearch{lo: int64(lo / lineSize), hi: int64(hi / lineSize), line: int64(guess / lineSize)}
}

// miss moves on from a line that lacks the item.
func (s *lineSearch) miss(earlier bool) {
	if earlier {
		s.line--
		s.hi = s.line
	} else {
		s.line++
		s.lo = s.line
	}
	if s.misses++; s.misses > 2 {
		s.line = s.lo + (s.hi-s.lo)/2
	}
	if s.lo > s.hi {
		panic("a hint for select leads nowhere")
	}
}

// A Selector answers select on a Sequence without a pager, in about two cache misses a level. It
// takes a quarter of a bit for each digit.
type Selector struct {
	sequence *Sequence
	hints    [radix][]int64
}

// digitCounts includes the zeros that pad the last line.
func (s *Sequence) digitCounts() [radix]int64 {
	last := int64(len(s.lines))<<lineShift - 1
	counts := s.ranks(last)
	counts[s.at(last)]++
	return counts
}

// SelectorWords returns the size of the sequence's selector.
func (s *Sequence) SelectorWords() int64 {
	return wholeLines(int64(len(s.lines))<<lineShift/selectRate + 2*radix)
}

// OpenSelector views what FillSelector wrote.
func (s *Sequence) OpenSelector(words []uint64) (*Selector, error) {
	if int64(len(words)) != s.SelectorWords() {
		return nil, damaged("selector")
	}
	x := &Selector{sequence: s}
	for digit, count := range s.digitCounts() {
		if count < 0 || count/selectRate+2 > int64(len(words)) {
			return nil, damaged("selector")
		}
		x.hints[digit] = extmem.Cast[int64](cut(&words, count/selectRate+2))
	}
	return x, nil
}

// FillSelector makes the selector in SelectorWords words.
func (s *Sequence) FillSelector(words []uint64) (*Selector, error) {
	x, err := s.OpenSelector(words)
	if err != nil {
		return nil, err
	}
	var hinters [radix]hinter
	for digit := range hinters {
		hinters[digit].hints = x.hints[digit]
	}
	halves := 2 * int64(len(s.lines))
	for half := range halves {
		for digit := range uint64(radix) {
			hinters[digit].add(matches(&s.lines[half/2].halves[half%2], digit), 64*half)
		}
	}
	for digit := range hinters {
		hinters[digit].close(64*halves - 1)
	}
	return x, nil
}

// Forward undoes LF: it returns the position that LF takes to a row, which starts with the letter.
func (x *Selector) Forward(letter uint32, row int64) int64 {
	return x.climb(0, x.sequence.paths[letter], row)
}

// climb returns the position in a node that a path leads down to row.
func (x *Selector) climb(node int64, path uint64, row int64) int64 {
	e := x.sequence.edges[node+int64(path%radix)]
	if path>>digitBits > 1 {
		row = x.climb(e.next, path>>digitBits, row)
	}
	return x.find(path%radix, row-e.shift)
}

func (x *Selector) find(digit uint64, k int64) int64 {
	d := &x.sequence.digits
	for s := newLineSearch(x.hints[digit], k, LineSize); ; {
		l := &d.lines[s.line]
		rest := k - d.pages[s.line/pageLines][digit] - int64(l.counts[digit])
		first := rest >> 63 // all ones before the middle
		places := matches(&l.halves[(first+1)&1], digit)
		count := int64(bits.OnesCount64(places))
		if rest += count & first; uint64(rest) < uint64(count) {
			return s.line<<lineShift + 64&^first + int64(selectInWord(places, uint64(rest)))
		}
		s.miss(first != 0)
	}
}

// Smaller returns how many of the symbols from lo up to hi have a smaller letter than the given
// one. It takes a step for each node of the wavelet tree that they pass.
func (s *Sequence) Smaller(letter uint32, lo, hi int64) int64 {
	if hi-lo == s.length {
		return s.starts[letter]
	}
	return s.smaller(int64(letter), 0, lo, hi)
}

func (s *Sequence) smaller(letter int64, level Level, lo, hi int64) (count int64) {
	var los, his [radix]int64
	s.DownAll(&los, level, lo)
	s.DownAll(&his, level, hi)
	for digit, e := range s.edges[level:][:radix] {
		if e.next < 0 && ^e.next < letter {
			count += his[digit] - los[digit]
		} else if e.next > int64(level) && los[digit] < his[digit] {
			count += s.smaller(letter, Level(e.next), los[digit], his[digit])
		}
	}
	return count
}
