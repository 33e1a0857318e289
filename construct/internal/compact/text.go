package compact

import (
	"math/bits"
	"sync/atomic"
)

// A text holds values of equal width, end to end. Two words to spare follow them.
type text struct {
	words []uint64
	width uint64
}

// span is how many values are unpacked at a time.
const span = 1 << 10

func widthOf(largest uint64) uint64 { return uint64(max(1, bits.Len64(largest))) }

func textWords(n int64, width uint64) int { return int(uint64(n)*width/64) + 2 }

// bitsFrom returns the 64 bits that start with a value.
func (t text) bitsFrom(position int64) uint64 {
	at := uint64(position) * t.width
	return t.words[at>>6]>>(at&63) | t.words[at>>6+1]<<1<<(63-at&63)
}

func (t text) get(position int64) uint64 { return t.bitsFrom(position) & (1<<t.width - 1) }

// read fills values from a position on.
func (t text) read(values []uint32, position int64) {
	width := t.width & 63
	for fit, mask := int(64/t.width), uint32(uint64(1)<<width-1); len(values) > 0; position += int64(fit) {
		word, part := t.bitsFrom(position), values[:min(fit, len(values))]
		for i := range part {
			part[i] = uint32(word) & mask
			word >>= width
		}
		values = values[len(part):]
	}
}

// write puts values where there were zeros. Others may be writing beside them.
func (t text) write(values []uint32, position int64) {
	w, width := newBitWriter(t.words, position*int64(t.width)), t.width&63
	for fit := int(64 / t.width); len(values) > 0; {
		var word uint64
		part := values[:min(fit, len(values))]
		for i := len(part) - 1; i >= 0; i-- {
			word = word<<width | uint64(part[i])
		}
		w.put(word, uint64(len(part))*width)
		values = values[len(part):]
	}
	w.flush()
}

// common returns how many values agree from two positions on, up to limit.
func (t text) common(a, b, limit int64) int64 {
	fit := int64(64 / uint32(t.width))
	for n := int64(0); n < limit; n += fit {
		if differ := t.bitsFrom(a+n) ^ t.bitsFrom(b+n); differ != 0 {
			if same := int64(uint32(bits.TrailingZeros64(differ)) / uint32(t.width)); same < fit {
				return min(limit, n+same)
			}
		}
	}
	return limit
}

// A bitWriter adds a stretch of bits to words, of which it may share the first and the last with others.
type bitWriter struct {
	words         []uint64
	at            int
	pending, used uint64
}

func newBitWriter(words []uint64, bit int64) bitWriter {
	return bitWriter{words: words, at: int(bit >> 6), used: uint64(bit & 63)}
}

// put appends the low bits of word, whose others are zeros.
func (w *bitWriter) put(word, count uint64) {
	w.pending |= word << (w.used & 63)
	if w.used+count >= 64 {
		atomic.OrUint64(&w.words[w.at], w.pending)
		w.pending = word >> 1 >> (63 - w.used&63)
		w.at++
	}
	w.used = (w.used + count) & 63
}

func (w *bitWriter) flush() {
	if w.pending != 0 {
		atomic.OrUint64(&w.words[w.at], w.pending)
	}
}
