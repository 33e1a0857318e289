package bulk

import (
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/radix"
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
	// codes has each symbol's bits at the top of a word and their number at the bottom.
	// ∞ comes first, although it is the greatest.
	codes   []uint64
	statics uint32
}

func (t *Table) newCoder() coder {
	const typicalDepth, stride = 24, 7
	c := coder{codes: alloc[uint64](t, t.Statics+reach), statics: uint32(t.Statics)}
	sums := alloc[int64](t, len(c.codes)+1)
	for i := 0; i < len(t.Text); i += stride {
		sums[1+min(int(t.read(t.Text[i], i%typicalDepth)), len(c.codes)-1)] += stride
	}
	for i := range c.codes {
		sums[i+1] += sums[i] + 1
	}
	c.assign(sums, 0, len(c.codes), 0)
	greatest := c.codes[len(c.codes)-1]
	copy(c.codes[1:], c.codes)
	c.codes[0] = greatest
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

// A rotation is what goes with a key.
type rotation struct {
	// infinities marks the last bit of each ∞ in the key.
	infinities uint64
	position   int32
	// end is the offset of the first symbol that the key does not hold whole.
	end int32
}

type item = radix.Item[rotation]

// key returns the first bits of the code of a rotation from an offset on, at the top of a word.
func (c *coder) key(w []shapes.Symbol, offset int, size uint64) (key, infinities uint64, end int) {
	// The loop keeps few values, so that all stay in registers.
	codes, statics := c.codes, int(c.statics)
	var used uint64
	for w = w[:reach]; uint(offset) < reach && used < size; offset++ {
		// The compiler would branch on ∞, which cannot be predicted.
		index := int(w[offset]) + 1
		hidden := (statics + offset - index) >> 63
		code := codes[index&^hidden]
		infinities |= uint64(hidden) << 63 >> (used & 63)
		key |= code &^ 63 >> (used & 63)
		used += code & 63
	}
	end, infinities = offset, infinities>>(codes[0]&63-1)
	if used > size {
		end--
	}
	kept := ^(uint64(1)<<(64-size) - 1)
	return key & kept, infinities & kept, end
}

// shared counts the ∞ before the first difference of two keys.
func shared(a, b *item) uint32 {
	return uint32(bits.OnesCount64(a.Value.infinities >> bits.Len64(a.Key^b.Key)))
}

// item returns the key of a rotation.
func (s *prefixSorter) item(position int32, offset int, size uint64) item {
	key, infinities, end := s.key(s.window(int(position), &s.spare), offset, size)
	return item{Key: key, Value: rotation{infinities, position, int32(end)}}
}

// window returns the start of a rotation. It uses spare for one that soon goes round its cycle.
// A pointer to an array would be checked by a load of its first symbol, which is often not in the cache.
func (t *Table) window(position int, spare *window) []shapes.Symbol {
	if t.bounds.From(position+1) == 0 {
		return t.Text[position:]
	}
	return t.unroll(position, spare)[:]
}

func (t *Table) unroll(position int, spare *window) *window {
	c := t.cycleAt(position)
	n := copy(spare[:], t.Text[position:c.hi])
	for n += copy(spare[n:], t.Text[c.lo:position]); n < reach; {
		n += copy(spare[n:], spare[:n])
	}
	return spare
}
