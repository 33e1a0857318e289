package succinct

import (
	"math/bits"

	"github.com/bwtforge/bwtforge/internal/prefetch"
)

// These operations open the wavelet tree to a caller that takes many adjacent ranges down at
// once. They are for sequences without a pager. The root's positions are those of the sequence.

// A Level is a node of the wavelet tree. The zero Level is the root.
type Level int64

// Letter returns the letter of a leaf, whose positions are rows; or false for an inner node.
func (l Level) Letter() (uint32, bool) { return uint32(^l), l < 0 }

const (
	// Degree is the number of edges that leave an inner node.
	Degree = radix
	// WindowSize is the most positions in a Window.
	WindowSize = 64
	// LineSize is the number of positions in a cache line.
	LineSize = 1 << lineShift
)

// A Window holds the digits of a short range, as bit planes.
type Window struct{ low, middle, high uint64 }

// Window returns the digits from lo up to hi, which are from 1 to WindowSize.
func (s *Sequence) Window(lo, hi int64) Window {
	hi--
	a, b := &s.lines[lo>>lineShift].halves[lo>>6&1], &s.lines[hi>>lineShift].halves[hi>>6&1]
	down, up := uint(lo)&63, uint(^lo)&63
	return Window{a[0]>>down | b[0]<<1<<up, a[1]>>down | b[1]<<1<<up, a[2]>>down | b[2]<<1<<up}
}

// First returns the digit at the lowest of some places, and those of them that hold it.
func (w Window) First(places uint64) (digit, holding uint64) {
	at := uint(bits.TrailingZeros64(places)) & 63
	low, middle, high := w.low>>at&1, w.middle>>at&1, w.high>>at&1
	return low | middle<<1 | high<<2, places & (w.low ^ (low - 1)) & (w.middle ^ (middle - 1)) & (w.high ^ (high - 1))
}

// Head returns the first digit, and those of some places that hold another.
func (w Window) Head(places uint64) (digit, others uint64) {
	low, middle, high := w.low&1, w.middle&1, w.high&1
	return low + 2*middle + 4*high, places & ((w.low ^ -low) | (w.middle ^ -middle) | (w.high ^ -high))
}

// Sort deals some places out to their digits.
func (w Window) Sort(byDigit *[Degree]uint64, places uint64) {
	lower, upper := places&^w.high, places&w.high
	a, b, c, d := lower&^w.middle, lower&w.middle, upper&^w.middle, upper&w.middle
	byDigit[0], byDigit[1], byDigit[2], byDigit[3] = a&^w.low, a&w.low, b&^w.low, b&w.low
	byDigit[4], byDigit[5], byDigit[6], byDigit[7] = c&^w.low, c&w.low, d&^w.low, d&w.low
}

// Places returns the first n places of a Window, for n from 1 to WindowSize.
func Places(n int64) uint64 { return ^uint64(0) >> (uint(-n) & 63) }

// Below returns the node that a digit leads to. The digits without an edge are the highest, and give the root.
func (s *Sequence) Below(level Level, digit uint64) Level {
	return Level(s.edges[int64(level)+int64(digit)].next)
}

// Down takes a position along the edge of a digit.
func (s *Sequence) Down(level Level, digit uint64, position int64) (Level, int64) {
	digit %= radix
	e, l := &s.edges[int64(level)+int64(digit)], &s.lines[position>>lineShift]
	return Level(e.next), e.shift + s.pages[position>>pageShift][digit] + int64(l.counts[digit]) +
		fromMiddle(matches(&l.halves[position>>6&1], digit), uint64(position))
}

// DownAll takes a position along every edge.
func (s *Sequence) DownAll(below *[Degree]int64, level Level, position int64) {
	l, page := &s.lines[position>>lineShift], &s.pages[position>>pageShift]
	planes, edges := &l.halves[position>>6&1], (*[radix]edge)(s.edges[level:])
	first := uint64(position)>>6&1 - 1 // as in fromMiddle
	between := (1<<(position&63) - 1) ^ first
	for pair, places := range [...]uint64{
		between &^ planes[2] &^ planes[1], between &^ planes[2] & planes[1],
		between & planes[2] &^ planes[1], between & planes[2] & planes[1],
	} {
		even, odd := 2*pair, 2*pair+1
		if edges[even].next == 0 {
			break
		}
		below[even] = edges[even].shift + page[even] + int64(l.counts[even]) + int64(uint64(bits.OnesCount64(places&^planes[0]))^first-first)
		below[odd] = edges[odd].shift + page[odd] + int64(l.counts[odd]) + int64(uint64(bits.OnesCount64(places&planes[0]))^first-first)
	}
}

// DownTogether takes a range that is not empty along an edge, if one digit fills it.
func (s *Sequence) DownTogether(level Level, lo, hi int64) (below Level, start int64, ok bool) {
	size := hi - lo
	digit, others := s.Window(lo, lo+min(size, WindowSize)).Head(Places(min(size, WindowSize)))
	if others != 0 {
		return level, lo, false
	}
	below, start = s.Down(level, digit, lo)
	if size > WindowSize {
		if _, end := s.Down(level, digit, hi); end-start != size {
			return level, lo, false
		}
	}
	return below, start, true
}

// A Requester asks for the lines of a sequence ahead of their use.
type Requester struct{ lines []digitLine }

// Requester returns that of s.
func (s *Sequence) Requester() Requester { return Requester{s.lines} }

// Request asks for the lines of some positions, at any level.
func (r Requester) Request(positions []int64) { prefetch.Blocks(r.lines, positions, lineShift) }
