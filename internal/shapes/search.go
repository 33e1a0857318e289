package shapes

import (
	"slices"

	"github.com/bwtforge/bwtforge/internal/shapes/wavelet"
)

// A Range is the rows from Lo up to Hi.
type Range struct{ Lo, Hi int }

// Len returns the number of rows.
func (r Range) Len() int { return r.Hi - r.Lo }

// Columns are F and L, which is all that a search needs, whether they are static or dynamic.
type Columns struct {
	Rule Rule
	// First leaves out the static symbols, which fill the first rows in ascending order.
	First, Last *wavelet.Tree
}

// Statics returns the number of rows that start with a static symbol.
func (c *Columns) Statics() int { return c.Last.Len() - c.First.Len() }

// RowOf returns the row of F that holds a symbol with so many of its like before it.
func (c *Columns) RowOf(s Symbol, rank int) int {
	if s < Number {
		return c.Last.Start(s) + rank
	}
	return c.Statics() + c.First.Select(s, rank)
}

// LF returns L of a row, and the row of the rotation that starts one symbol earlier.
func (c *Columns) LF(row int) (Symbol, int) {
	s, rank := c.Last.At(row)
	return s, c.RowOf(s, rank)
}

// A Match is the state of a backward search: the rows of a pattern, and the number of its ∞.
type Match struct {
	Range
	Infinities uint32
}

// Everywhere returns the match of the empty pattern.
func (c *Columns) Everywhere() Match { return Match{Range: Range{0, c.Last.Len()}} }

// Extend puts a symbol before a pattern. s is its signature in any cycle that holds the pattern.
//
// Where the pattern leaves the signature open, the rows with L ≥ least go to one range, in some
// order, and keep their place among all other such rows. So LF of one of them, and its rank among
// the rows with F ≥ least, tell where the range starts. This takes the place of the papers' queries
// on LCP∞ and their range maxima.
func (c *Columns) Extend(m Match, s Symbol) Match {
	next := Match{Infinities: c.Rule.Common(m.Infinities, s, s)}
	least, open := c.Rule.Open(m.Infinities, s)
	switch {
	case m.Len() == 1:
		if found, rank := c.Last.At(m.Lo); found == s || open && found >= least {
			next.Lo = c.RowOf(found, rank)
			next.Hi = next.Lo + 1
		}
	case !open:
		if lo, hi := c.Last.Ranks(s, m.Lo, m.Hi); lo < hi {
			next.Lo = c.RowOf(s, lo)
			next.Hi = next.Lo + hi - lo
		}
	case c.First.Splits(least):
		if lo, hi, _, _ := c.Last.Find(least, m.Lo, m.Hi, false); lo < hi {
			next.Lo = c.Statics() + c.First.SelectAtLeast(least, lo)
			next.Hi = next.Lo + hi - lo
		}
	default:
		if lo, hi, found, rank := c.Last.Find(least, m.Lo, m.Hi, true); lo < hi {
			at := c.First.Select(found, rank)
			if hi-lo > 1 {
				at -= c.First.AtLeast(least, 0, at) - lo
			}
			next.Lo = c.Statics() + at
			next.Hi = next.Lo + hi - lo
		}
	}
	return next
}

// Search returns the match of a pattern, which is a part of the signature of some cycle.
func (c *Columns) Search(pattern []Symbol) Match {
	m := c.Everywhere()
	for _, s := range slices.Backward(pattern) {
		if m = c.Extend(m, s); m.Len() == 0 {
			break
		}
	}
	return m
}
