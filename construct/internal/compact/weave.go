package compact

import (
	"math/bits"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// weave merges two chains of equal length. marks has the rows that come from ones, in the first
// column; those of each further column follow by LF. It frees all that it is given.
func (b *build) weave(ones, zeros chain, marks bitset.Set) chain {
	woven := make(chain, len(ones))
	for i := range woven {
		c, w := b.newColumn(ones[i].rows+zeros[i].rows), newWeaver(ones[i], zeros[i], marks, b.grain())
		b.each(int(c.rows), w.grain, func(lo, hi int) { w.fill(c.lines[lo>>lineShift:], lo, hi) })
		b.freeColumn(ones[i])
		b.freeColumn(zeros[i])
		b.count(c)
		if woven[i] = c; i+1 < len(woven) {
			marks = b.carry(c, marks)
		}
	}
	extmem.Free(b.Budget, marks)
	return woven
}

// A weaver makes any part of the merge of two columns.
type weaver struct {
	ones, zeros *column
	marks       bitset.Set
	grain       int
	before      []int64 // the marks before each multiple of grain
}

func newWeaver(ones, zeros *column, marks bitset.Set, grain int) *weaver {
	rows := int(ones.rows + zeros.rows)
	before := make([]int64, 1, rows/grain+2)
	for lo := 0; lo < rows; lo += grain {
		before = append(before, before[lo/grain]+int64(marks.Count(lo, min(rows, lo+grain))))
	}
	return &weaver{ones, zeros, marks, grain, before}
}

// fill writes the digits of the rows from lo, a multiple of grain, up to hi to the start of lines.
func (w *weaver) fill(lines []line, lo, hi int) {
	one := w.before[lo/w.grain]
	zero := int64(lo) - one
	var ones, zeros group
	for i, mask := range w.marks[lo>>6 : (hi+63)>>6] {
		w.ones.read(&ones, one)
		w.zeros.read(&zeros, zero)
		blend(&lines[i>>1].groups[i&1], &ones, &zeros, mask)
		taken := int64(bits.OnesCount64(mask))
		one, zero = one+taken, zero+64-taken
	}
}

// read copies the digits from a row on, which may be the end.
func (c *column) read(out *group, row int64) {
	first, shift := c.group(row>>6), uint(row&63)
	out[0], out[1], out[2] = first[0]>>shift, first[1]>>shift, first[2]>>shift
	if row|63 < c.rows {
		next, rest := c.group(row>>6+1), 63-shift
		out[0], out[1], out[2] = out[0]|next[0]<<1<<rest, out[1]|next[1]<<1<<rest, out[2]|next[2]<<1<<rest
	}
}

// carry takes marked rows along LF, and frees the old marks.
func (b *build) carry(c *column, marks bitset.Set) bitset.Set {
	carried := b.newSet(c.rows)
	b.each(int(c.rows), b.grain(), func(lo, hi int) {
		var out [degree]bitWriter
		for digit := range out {
			out[digit] = newBitWriter(carried, c.step(uint64(digit), int64(lo)))
		}
		var dealt, counts [degree]uint64
		for i := lo >> 6; i < (hi+63)>>6; i++ {
			deal(&dealt, &counts, c.group(int64(i)), marks[i])
			for digit := range out {
				out[digit].put(dealt[digit], counts[digit])
			}
		}
		for digit := range out {
			out[digit].flush()
		}
	})
	extmem.Free(b.Budget, marks)
	return carried
}

// without returns a chain that lacks the symbols of a few rows, and frees the old one.
func (b *build) without(c chain, rows []int64) chain {
	for i, old := range c {
		slices.Sort(rows)
		c[i] = b.newColumn(old.rows - int64(len(rows)))
		var part group
		for from, to, rest := int64(0), int64(0), rows; from < old.rows; {
			size := min(64-to&63, old.rows-from)
			if len(rest) > 0 {
				size = min(size, rest[0]-from)
			}
			old.read(&part, from)
			for plane, word := range part {
				c[i].group(to >> 6)[plane] |= word & (1<<size - 1) << (to & 63)
			}
			if from, to = from+size, to+size; len(rest) > 0 && rest[0] == from {
				from, rest = from+1, rest[1:]
			}
		}
		workers.Check(b.ctx.Err())
		for j, row := range rows {
			rows[j] = old.step(old.digit(row), row)
		}
		b.freeColumn(old)
		b.count(c[i])
	}
	return c
}
