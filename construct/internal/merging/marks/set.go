// Package marks holds what ranking hands to interleaving: a bit for each row, and for the LCP
// array two values for each marked row. In a merge the marked rows are the guest's among the
// merged rows; in a removal they are the ones to go. Both lie in memory or in a scratch file.
package marks

import (
	"math/bits"
	"sort"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// Span is the number of rows from one stored count of marks to the next.
const (
	Span      = 4096
	spanWords = Span / 64
)

// A column is an array of words in memory, or from an offset on in a file.
type column struct {
	length int64
	words  []uint64
	file   extmem.File
	offset int64
}

func (c *column) read(buffer []uint64, lo, hi int64) []uint64 {
	if c.file == nil || lo == hi {
		return c.words[min(lo, int64(len(c.words))):][:hi-lo]
	}
	buffer = buffer[:hi-lo]
	workers.Check(extmem.ReadAt(c.file, extmem.Cast[byte](buffer), c.offset+8*lo))
	return buffer
}

// A Set is a finished set of marks. It is safe for concurrent use. Its methods abort the worker
// if the scratch file cannot be read.
type Set struct {
	Rows int64

	bits, seams column
	wide        bool    // a row has two words of seams, not two halves of one
	counts      []int64 // of the marks before each span, and of all
}

// Count returns the number of marked rows.
func (s *Set) Count() int64 { return s.counts[len(s.counts)-1] }

// Words returns the bits of the rows from lo, a multiple of 64, up to hi. It may use buffer.
func (s *Set) Words(buffer []uint64, lo, hi int64) []uint64 {
	return s.bits.read(buffer, lo/64, (hi+63)/64)
}

// Seams returns two values for each of the guest's rows from lo up to hi: its common prefix with
// the host's row before it, and with the one after it. It may use buffer.
func (s *Set) Seams(buffer []uint64, lo, hi int64) []uint64 {
	if s.wide {
		return s.seams.read(buffer, 2*lo, 2*hi)
	}
	for i, word := range s.seams.read(buffer[hi-lo:], lo, hi) { // never overtaken by what is written
		buffer[2*i], buffer[2*i+1] = word&(1<<32-1), word>>32
	}
	return buffer[:2*(hi-lo)]
}

// A Cursor answers questions about single rows of a Set, for one goroutine.
type Cursor struct {
	set    *Set
	buffer [spanWords]uint64
}

// Cursor returns a new cursor.
func (s *Set) Cursor() *Cursor { return &Cursor{set: s} }

// Marked reports whether a row is marked.
func (c *Cursor) Marked(row int64) bool {
	return c.set.Words(c.buffer[:], row&^63, row+1)[0]>>(row&63)&1 != 0
}

// Rank returns the number of marked rows before row.
func (c *Cursor) Rank(row int64) int64 {
	count := c.set.counts[row/Span]
	words := c.set.Words(c.buffer[:], row&^(Span-1), row)
	for _, word := range words {
		count += int64(bits.OnesCount64(word))
	}
	if row&63 != 0 {
		count -= int64(bits.OnesCount64(words[len(words)-1] >> (row & 63)))
	}
	return count
}

// Select returns the marked or unmarked row that has k others of its sort before it.
func (c *Cursor) Select(marked bool, k int64) int64 {
	before := func(span int) int64 {
		if marked {
			return c.set.counts[span]
		}
		return int64(span)*Span - c.set.counts[span]
	}
	span := sort.Search(len(c.set.counts)-1, func(span int) bool { return before(span) > k }) - 1
	k -= before(span)
	row := int64(span) * Span
	for _, word := range c.set.Words(c.buffer[:], row, min(c.set.Rows, row+Span)) {
		if !marked {
			word = ^word
		}
		if count := int64(bits.OnesCount64(word)); k >= count {
			k, row = k-count, row+64
			continue
		}
		for ; k > 0; k-- {
			word &= word - 1
		}
		return row + int64(bits.TrailingZeros64(word))
	}
	panic("select beyond the last row")
}

// tally counts the marks in words, which start at the word first, a multiple of spanWords.
func (s *Set) tally(words []uint64, first int64) {
	for span := first / spanWords; len(words) > 0; span++ {
		n, count := min(len(words), spanWords), 0
		for _, word := range words[:n] {
			count += bits.OnesCount64(word)
		}
		s.counts[span+1], words = s.counts[span]+int64(count), words[n:]
	}
}
