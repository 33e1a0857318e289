package compact

import (
	"math/bits"

	"github.com/bwtforge/bwtforge/extmem"
)

const (
	digitBits = 3
	degree    = 1 << digitBits
	lineShift = 7
	pageShift = 16
)

// A group is 64 digits as bit planes.
type group [digitBits]uint64

// A line is a cache line of a column. Its counts are taken at its middle, from the start of its
// page, so that a rank reads one group.
type line struct {
	counts [degree]uint16
	groups [2]group
}

// A column is a string of digits with LF, in four bits each.
type column struct {
	rows  int64
	lines []line          // that of the row rows too
	pages [][degree]int64 // for each digit, where LF takes the first row of the page
}

// A chain is the columns that LF passes on its way from some rows back to the same ones. It reads
// the text backwards, and a symbol from its lowest digit.
type chain []*column

// columnBytes allows for the rest of the last page of memory, or for a tiny column as much garbage.
func columnBytes(rows int64) int64 {
	size := (rows>>lineShift + rows>>pageShift + 2) * 64
	return size + min(size, memoryPage)
}

// newColumn returns a column to be filled and then counted.
func (b *build) newColumn(rows int64) *column {
	return &column{rows, alloc[line](b, int(rows>>lineShift)+1), alloc[[degree]int64](b, int(rows>>pageShift)+1)}
}

func (b *build) freeColumn(c *column) {
	extmem.Free(b.Budget, c.lines)
	extmem.Free(b.Budget, c.pages)
	*c = column{}
}

// group returns the digits of the rows from 64i on. Those past the end are 0.
func (c *column) group(i int64) *group { return &c.lines[i>>1].groups[i&1] }

// places returns where a digit stands.
func (g *group) places(digit uint64) uint64 {
	return (g[0] ^ (digit&1 - 1)) & (g[1] ^ (digit>>1&1 - 1)) & (g[2] ^ (digit>>2&1 - 1))
}

func (g *group) digit(place uint) uint64 {
	return g[0]>>(place&63)&1 | g[1]>>(place&63)&1<<1 | g[2]>>(place&63)&1<<2
}

func (g *group) addCounts(counts *[degree]int64) {
	for i, low := range [4]uint64{^g[0] &^ g[1], g[0] &^ g[1], g[1] &^ g[0], g[0] & g[1]} {
		counts[i] += int64(bits.OnesCount64(low &^ g[2]))
		counts[i+4] += int64(bits.OnesCount64(low & g[2]))
	}
}

// count readies a column whose digits are in place.
func (b *build) count(c *column) {
	b.each(len(c.lines), 1<<(pageShift-lineShift), func(lo, hi int) {
		var counts [degree]int64
		for i := lo; i < hi; i++ {
			l := &c.lines[i]
			l.groups[0].addCounts(&counts)
			for digit, count := range &counts {
				l.counts[digit] = uint16(count)
			}
			l.groups[1].addCounts(&counts)
		}
		c.pages[lo>>(pageShift-lineShift)] = counts
	})
	c.pages[len(c.pages)-1][0] -= int64(len(c.lines))<<lineShift - c.rows
	var row int64
	for digit := range degree {
		for i := range c.pages {
			c.pages[i][digit], row = row, row+c.pages[i][digit]
		}
	}
}

func (c *column) digit(row int64) uint64 { return c.group(row >> 6).digit(uint(row)) }

// step returns how many rows have a smaller digit, or have this one and lie before a row.
func (c *column) step(digit uint64, row int64) int64 {
	l, half := &c.lines[row>>lineShift], row>>6&1
	places := l.groups[half].places(digit)
	within := int64(bits.OnesCount64(places&(1<<(row&63)-1))) - int64(bits.OnesCount64(places))&(half-1)
	return c.pages[row>>pageShift][digit%degree] + int64(l.counts[digit%degree]) + within
}

// after returns the column that follows the i-th.
func (c chain) after(i int) *column {
	if i+1 == len(c) {
		return c[0]
	}
	return c[i+1]
}
