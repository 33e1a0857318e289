package succinct

import (
	"cmp"
	"io"
	"math/bits"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
)

const (
	// A line of a bit vector holds the number of ones before it, then lineBits bits.
	lineBits = 64 * (lineWords - 1)
	// A hint names the line of every hintRate-th one, or zero.
	hintRate = 512
)

type line = [lineWords]uint64

// A BitVector answers rank with one cache miss, and select with two or three unless the bits
// sought are rare. It takes 1.27 bits for each bit.
type BitVector struct {
	lines        []line
	hints        [2][]uint64 // for zeros, and for ones
	length, ones int64
	pager        *extmem.Pager
}

func bitVectorParts(n, ones int64) (lines, zeroHints, oneHints int64) {
	return (n/lineBits + 1) * lineWords, wholeLines((n-ones)/hintRate + 2), wholeLines(ones/hintRate + 2)
}

// BitVectorWords returns the size of a vector of n bits of which so many are ones.
func BitVectorWords(n, ones int64) int64 {
	lines, zeroHints, oneHints := bitVectorParts(n, ones)
	return lineWords + lines + zeroHints + oneHints
}

// OpenBitVector views what a BitVectorWriter wrote.
func OpenBitVector(words []uint64, pager *extmem.Pager) (*BitVector, error) {
	h, ok := header(words, pager)
	if !ok || h[1] > h[0] || int64(len(words)) != BitVectorWords(h[0], h[1]) {
		return nil, damaged("bit vector")
	}
	lines, zeroHints, _ := bitVectorParts(h[0], h[1])
	words = words[lineWords:]
	v := &BitVector{lines: extmem.Cast[line](cut(&words, lines)), length: h[0], ones: h[1], pager: pager}
	v.hints[0] = cut(&words, zeroHints)
	v.hints[1] = words
	return v, nil
}

// Len returns the number of bits.
func (v *BitVector) Len() int64 { return v.length }

// Ones returns the number of ones.
func (v *BitVector) Ones() int64 { return v.ones }

func (v *BitVector) line(number uint64) *line {
	l := &v.lines[number]
	extmem.Touch(v.pager, &l[0])
	return l
}

// Get returns bit i.
func (v *BitVector) Get(i int64) bool {
	return v.line(uint64(i) / lineBits)[1+uint64(i)%lineBits/64]>>(i&63)&1 != 0
}

// Rank returns the number of ones before position i, which may be Len.
func (v *BitVector) Rank(i int64) int64 {
	l, whole := v.line(uint64(i)/lineBits), uint64(i)%lineBits/64
	ones := bits.OnesCount64(l[1+whole] & (1<<(i&63) - 1))
	for _, word := range l[1 : 1+whole] {
		ones += bits.OnesCount64(word)
	}
	return int64(l[0]) + int64(ones)
}

// Prefetch asks for the lines that Get and Rank will need at these positions.
func (v *BitVector) Prefetch(positions []int64) {
	var numbers [batchSize]int64
	for ; len(positions) > 0 && v.pager == nil; positions = positions[min(batchSize, len(positions)):] {
		n := copy(numbers[:], positions)
		for i := range n {
			numbers[i] /= lineBits
		}
		prefetch.At(v.lines, numbers[:n])
	}
}

// Select returns the position of the one that has k ones before it.
func (v *BitVector) Select(k int64) int64 { return v.find(uint64(k), 1) }

// SelectZero returns the position of the zero that has k zeros before it.
func (v *BitVector) SelectZero(k int64) int64 { return v.find(uint64(k), 0) }

func (v *BitVector) find(k, bit uint64) int64 {
	before := func(number uint64) uint64 {
		ones := v.line(number)[0]
		if bit == 0 {
			return number*lineBits - ones
		}
		return ones
	}
	hints := v.hints[bit][k/hintRate:][:2]
	extmem.TouchAll(v.pager, hints)
	lo, hi := hints[0], hints[1]
	for lo < hi {
		if middle := hi - (hi-lo)/2; before(middle) <= k {
			lo = middle
		} else {
			hi = middle - 1
		}
	}
	k -= before(lo)
	for i, word := range v.line(lo)[1:] {
		word ^= bit - 1
		count := uint64(bits.OnesCount64(word))
		if k < count {
			return int64(lo)*lineBits + int64(i*64+selectInWord(word, k))
		}
		k -= count
	}
	panic("select past the end of a bit vector")
}

// selectInWord returns the position of the one that has k ones below it.
func selectInWord(word, k uint64) int {
	const eachByte, topBits = 0x0101010101010101, 0x8080808080808080
	sums := word - word>>1&0x5555555555555555
	sums = sums&0x3333333333333333 + sums>>2&0x3333333333333333
	sums = (sums + sums>>4) & 0x0F0F0F0F0F0F0F0F * eachByte // ones up to and in each byte
	skipped := bits.TrailingZeros64(^((k*eachByte|topBits)-sums)&topBits) & 56
	k -= sums << 8 >> skipped & 0xFF
	return skipped + int(selectInByte[byte(word>>skipped)][k&7])
}

var selectInByte = func() (table [256][8]uint8) {
	for value := range table {
		for k, rest := 0, uint(value); rest != 0; k, rest = k+1, rest&(rest-1) {
			table[value][k] = uint8(bits.TrailingZeros(rest))
		}
	}
	return table
}()

// A BitVectorWriter writes a BitVector.
type BitVectorWriter struct {
	lines        wordStream
	hints        [2]wordStream
	hinted       [2]int64
	line         line
	number       int64 // of line
	length, ones int64
	set, next    int64
	disordered   bool
}

// NewBitVectorWriter starts a vector of n bits, of which exactly so many will be set.
func NewBitVectorWriter(out io.WriterAt, n, ones int64) *BitVectorWriter {
	lines, zeroHints, oneHints := bitVectorParts(n, ones)
	w := &BitVectorWriter{lines: newWordStream(out, 0, lineWords+lines), length: n, ones: ones}
	w.hints[0] = newWordStream(out, lineWords+lines, zeroHints)
	w.hints[1] = newWordStream(out, lineWords+lines+zeroHints, oneHints)
	w.lines.putHeader(n, ones)
	return w
}

// Set makes a bit one. Positions must ascend.
func (w *BitVectorWriter) Set(position int64) {
	if position < w.next || position >= w.length {
		w.disordered = true
		return
	}
	for w.number < position/lineBits {
		w.endLine()
	}
	w.line[1+position%lineBits/64] |= 1 << (position & 63)
	w.set++
	w.next = position + 1
}

func (w *BitVectorWriter) endLine() {
	for _, word := range w.line {
		w.lines.put(word)
	}
	for bit, seen := range [2]int64{min(w.length, (w.number+1)*lineBits) - w.set, w.set} {
		for ; w.hinted[bit] < seen; w.hinted[bit] += hintRate {
			w.hints[bit].put(uint64(w.number))
		}
	}
	w.number++
	w.line = line{uint64(w.set)}
}

// Close ends the vector, and returns the first error.
func (w *BitVectorWriter) Close() error {
	for w.number <= w.length/lineBits {
		w.endLine()
	}
	w.hints[0].put(uint64(w.number - 1))
	w.hints[1].put(uint64(w.number - 1))
	return cmp.Or(w.lines.close(), w.hints[0].close(), w.hints[1].close(), expect(w.set == w.ones && !w.disordered))
}
