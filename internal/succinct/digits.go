package succinct

import (
	"math/bits"
	"sort"

	"github.com/bwtforge/bwtforge/extmem"
)

const (
	digitBits = 3
	radix     = 1 << digitBits
	// A line holds 1<<lineShift digits, and a page 1<<pageShift.
	lineShift = 7
	pageShift = 16
	pageLines = 1 << (pageShift - lineShift)
)

// A digitLine holds 128 octal digits as three bit planes for each half. It counts each digit
// from the start of its page to its own middle, so a rank looks at one half only.
type digitLine struct {
	counts [radix]uint16
	halves [2][digitBits]uint64
}

// matches returns the places in one half that hold the digit.
func matches(planes *[digitBits]uint64, digit uint64) uint64 {
	return (planes[0] ^ (digit&1 - 1)) & (planes[1] ^ (digit>>1&1 - 1)) & (planes[2] ^ (digit>>2&1 - 1))
}

func digitAt(planes *[digitBits]uint64, position uint64) uint64 {
	return planes[0]>>(position&63)&1 | planes[1]>>(position&63)&1<<1 | planes[2]>>(position&63)&1<<2
}

// fromMiddle returns how many of the places lie between the line's middle and position:
// negative in the first half.
func fromMiddle(places, position uint64) int64 {
	first := position>>6&1 - 1 // all ones in the first half
	return int64(uint64(bits.OnesCount64(places&((1<<(position&63)-1)^first))) ^ first - first)
}

// digits is an array of octal digits with rank in one cache miss, in four bits a digit.
type digits struct {
	lines []digitLine
	pages [][radix]int64 // each digit's count before the page
	pager *extmem.Pager
}

func (d *digits) line(position int64) *digitLine {
	l := &d.lines[position>>lineShift]
	extmem.Touch(d.pager, &l.counts[0])
	return l
}

func (d *digits) at(position int64) uint64 {
	return digitAt(&d.line(position).halves[position>>6&1], uint64(position))
}

func (d *digits) rank(digit uint64, position int64) int64 {
	l := d.line(position)
	return d.pages[position>>pageShift][digit%radix] + int64(l.counts[digit%radix]) +
		fromMiddle(matches(&l.halves[position>>6&1], digit), uint64(position))
}

// ranks returns the rank of every digit.
func (d *digits) ranks(position int64) (ranks [radix]int64) {
	l, page := d.line(position), &d.pages[position>>pageShift]
	planes := &l.halves[position>>6&1]
	for digit := range uint64(radix) {
		ranks[digit] = page[digit] + int64(l.counts[digit]) + fromMiddle(matches(planes, digit), uint64(position))
	}
	return ranks
}

// find returns the position of the digit that has k equal ones before it.
func (d *digits) find(digit uint64, k int64) int64 {
	page := sort.Search(len(d.pages), func(p int) bool { return d.pages[p][digit] > k }) - 1
	first := int64(page) << pageShift
	halves := min(pageLines, len(d.lines)-page*pageLines) * 2
	half := sort.Search(halves, func(h int) bool { return d.rank(digit, first+int64(h)*64) > k }) - 1
	start := first + int64(half)*64
	k -= d.rank(digit, start)
	return start + int64(selectInWord(matches(&d.line(start).halves[half&1], digit), uint64(k)))
}

// packPage turns lines that hold a digit in each nibble into digitLines, in place.
// They start a page, and their digits are counted into totals.
func packPage(lines []line, totals *[radix]int64) {
	*totals = [radix]int64{}
	packed := extmem.Cast[digitLine](lines)
	for i, nibbles := range lines {
		var l digitLine
		for w, word := range nibbles {
			planes, shift := &l.halves[w/4], w%4*16
			planes[0] |= gatherBits(word) << shift
			planes[1] |= gatherBits(word>>1) << shift
			planes[2] |= gatherBits(word>>2) << shift
		}
		for digit := range uint64(radix) {
			middle := totals[digit] + int64(bits.OnesCount64(matches(&l.halves[0], digit)))
			l.counts[digit] = uint16(middle)
			totals[digit] = middle + int64(bits.OnesCount64(matches(&l.halves[1], digit)))
		}
		packed[i] = l
	}
}

// gatherBits returns the lowest bits of the sixteen nibbles.
func gatherBits(word uint64) uint64 {
	word = word & 0x1111111111111111 * 0x249 >> 9 & 0x000F000F000F000F
	return word * 0x0001001001001000 >> 48
}
