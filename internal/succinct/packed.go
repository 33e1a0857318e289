package succinct

import (
	"cmp"
	"io"
	"math/bits"

	"github.com/bwtforge/bwtforge/extmem"
)

// Packed is an array of integers of equal width, from 0 to 63 bits.
type Packed struct {
	data   []uint64
	length int64
	width  int64
	pager  *extmem.Pager
}

// WidthOf returns the bits needed for values from 0 to largest.
func WidthOf(largest int64) int { return bits.Len64(uint64(max(0, largest))) }

// PackedWords returns the size of an array of n integers.
func PackedWords(n int64, width int) int64 {
	return lineWords + wholeLines(n*int64(width)/64+2) // so that every value has a second word
}

// OpenPacked views what a PackedWriter wrote.
func OpenPacked(words []uint64, pager *extmem.Pager) (*Packed, error) {
	h, ok := header(words, pager)
	if !ok || h[1] > 63 || int64(len(words)) != PackedWords(h[0], int(h[1])) {
		return nil, damaged("packed integers")
	}
	return &Packed{data: words[lineWords:], length: h[0], width: h[1], pager: pager}, nil
}

// Len returns the number of integers.
func (p *Packed) Len() int64 { return p.length }

// Get returns integer i.
func (p *Packed) Get(i int64) int64 {
	bit := uint64(i * p.width)
	pair := p.data[bit/64:][:2]
	if p.pager != nil {
		extmem.TouchAll(p.pager, pair)
	}
	return int64((pair[0]>>(bit%64) | pair[1]<<1<<(63-bit%64)) & (1<<(p.width&63) - 1))
}

// GetAll replaces each index by its integer.
func (p *Packed) GetAll(indexes []int64) {
	if p.pager != nil {
		inZoneOrder(indexes, p.length, func(i uint32) { indexes[i] = p.Get(indexes[i]) })
		return
	}
	for i, index := range indexes { // the loads do not wait for each other
		indexes[i] = p.Get(index)
	}
}

// A PackedWriter writes a Packed.
type PackedWriter struct {
	stream        wordStream
	count, length int64 // the integers put so far, and announced
	width, used   int
	word, all     uint64
}

// NewPackedWriter starts an array of exactly n integers.
func NewPackedWriter(out io.WriterAt, n int64, width int) *PackedWriter {
	w := &PackedWriter{stream: newWordStream(out, 0, PackedWords(n, width)), length: n, width: width}
	w.stream.putHeader(n, int64(width))
	return w
}

// Put appends an integer.
func (w *PackedWriter) Put(value int64) {
	w.count++
	w.all |= uint64(value)
	w.word |= uint64(value) << w.used
	if w.used += w.width; w.used >= 64 {
		w.stream.put(w.word)
		w.used -= 64
		w.word = uint64(value) >> (w.width - w.used)
	}
}

// Close ends the array, and returns the first error.
func (w *PackedWriter) Close() error {
	if w.used > 0 {
		w.stream.put(w.word)
	}
	return cmp.Or(w.stream.close(), expect(w.count == w.length && w.all>>w.width == 0))
}
