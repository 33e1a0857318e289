package bulk

import (
	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/internal/shapes"
	"github.com/bwtforge/bwtforge/internal/shapes/wavelet"
)

// reach is the number of symbols of a rotation that keys can see.
const reach = 64

// A window holds the first symbols of a rotation, as they are in Text.
type window = [reach]shapes.Symbol

// A coder packs what rotations read into keys, in a prefix code that keeps the symbols' order
// and gives frequent ones few bits.
type coder struct {
	// codes has each symbol's bits at the top of a word and their number at the bottom; ∞ comes last.
	codes   []uint64
	statics uint32
}

func (t *Table) newCoder() coder {
	const typicalDepth, stride = 24, 7
	c := coder{alloc[uint64](t, t.Statics+reach), uint32(t.Statics)}
	sums := alloc[int64](t, len(c.codes)+1)
	for i := 0; i < len(t.Text); i += stride {
		sums[1+min(int(t.read(t.Text[i], i%typicalDepth)), len(c.codes)-1)] += stride
	}
	for i := range c.codes {
		sums[i+1] += sums[i] + 1
	}
	c.assign(sums, 0, len(c.codes), 0)
	return c
}

func (c *coder) assign(sums []int64, lo, hi int, code uint64) {
	if hi-lo == 1 {
		c.codes[lo] = code
		return
	}
	cut := wavelet.Halve(sums, lo, hi)
	c.assign(sums, lo, cut, code+1)
	c.assign(sums, cut, hi, code+1|1<<(63-code&63))
}

// key returns the first bits of the code of a rotation from an offset on, at the top of a word,
// and the offset of the first symbol that they do not hold whole.
func (c *coder) key(w *window, offset int, size uint64) (key uint64, end int) {
	codes, limit, last := c.codes, c.statics+uint32(offset), uint32(len(c.codes)-1)
	var used uint64
	for end = offset; uint(end) < reach && used < size; end++ {
		symbol := w[end]
		if symbol >= limit {
			symbol = last
		}
		code := codes[symbol]
		key |= code &^ 63 >> (used & 63)
		used += code & 63
		limit++
	}
	if used > size {
		end--
	}
	return key &^ (1<<(64-size) - 1), end
}

// shared counts the ∞ that two rotations share from an offset on, up to their first difference or to end.
func (c *coder) shared(a, b *window, offset, end int) (infinities uint32) {
	for limit := c.statics + uint32(offset); uint(offset) < uint(min(end, reach)); offset, limit = offset+1, limit+1 {
		u := min(a[offset], limit)
		if u != min(b[offset], limit) {
			break
		}
		infinities += uint32(bitset.Bit(u == limit))
	}
	return infinities
}

// window returns the start of a rotation. It uses spare for one that soon goes round its cycle.
func (t *Table) window(position int, spare *window) *window {
	if t.bounds.From(position+1) == 0 {
		return (*window)(t.Text[position:])
	}
	return t.unroll(position, spare)
}

func (t *Table) unroll(position int, spare *window) *window {
	c := t.cycleAt(position)
	n := copy(spare[:], t.Text[position:c.hi])
	for n += copy(spare[n:], t.Text[c.lo:position]); n < reach; {
		n += copy(spare[n:], spare[:n])
	}
	return spare
}
