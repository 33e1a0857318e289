// Package suffixtree makes and uses the parts that turn a transform into a compressed suffix tree
// (Belazzougui, Cunial, Kärkkäinen and Mäkinen, Sections 3.5, 6.4, 6.5 and 7.1).
//
// Leaf number r is row r. Each record has a terminator of its own, so the first rows are leaves
// that hang from the root. Everything is derived from the transform by the walk of package
// linktree, with no suffix array. Functions run under workers.Guard, and may call workers.Abort.
package suffixtree

import (
	"github.com/bwtforge/bwtforge/internal/succinct"
)

// A Tree is a transform, whose letter 0 is the terminator, with the shape of its suffix tree.
// Its methods check nothing.
type Tree struct {
	Transform *succinct.Sequence
	Shape     *succinct.Parens
	// Selector is needed for Next and SuffixLink.
	Selector *succinct.Selector
	// PLCP has a one at 2p + LCP for each position p. It is needed for LCPAt.
	PLCP *succinct.BitVector
}

// Next returns the letter that a row starts with, and unless that is 0, the row of the next position.
func (t *Tree) Next(row int64) (letter uint32, next int64) {
	if letter = t.Transform.First(row); letter == 0 {
		return 0, 0
	}
	return letter, t.Selector.Forward(letter, row)
}

// SuffixLink takes the rows of a node aW other than the root, and returns a and the node W.
func (t *Tree) SuffixLink(lo, hi int64) (letter uint32, link succinct.Node) {
	letter, first := t.Next(lo)
	if letter == 0 {
		return 0, succinct.Node{}
	} else if hi-lo == 1 {
		return letter, t.Shape.Leaf(first)
	}
	return letter, t.Shape.Span(first, t.Selector.Forward(letter, hi-1)+1)
}

// LCPAt returns how many symbols the suffix at a position shares with that in the row above.
func (t *Tree) LCPAt(position int64) int64 { return t.PLCP.Select(position) - 2*position }
