package index

import (
	"errors"
	"fmt"
	"sort"

	"github.com/bwtforge/bwtforge/index/internal/engine"
	"github.com/bwtforge/bwtforge/internal/succinct"
	"github.com/bwtforge/bwtforge/internal/suffixtree"
	"github.com/bwtforge/bwtforge/workers"
)

// A Tree is the suffix tree of a text, or the generalized one of a collection. Each record ends in a
// terminator of its own. The leaves, from left to right, are the rows: the suffixes in sorted order.
// It is an Index too, and like that safe for concurrent use.
type Tree struct {
	*Index

	nav   navigator
	core  *suffixtree.Tree
	shape *succinct.Parens
	root  Node
}

// OpenTree reads the build's index of the type CST into memory, and compares it with its checksum.
// It must fit o.Memory.
func OpenTree(dir string, o OpenOptions) (*Tree, error) {
	t := new(Tree)
	err := t.nav.open(dir, CST, o, func() (err error) {
		t.core, err = t.nav.fm.Forward()
		return err
	})
	if err != nil {
		return nil, err
	}
	t.Index, t.shape = t.nav.index, t.core.Shape
	t.root = t.node(succinct.Node{})
	return t, nil
}

// A Node is a node of a Tree; its label is the string that leads to it. Nodes can be compared with ==.
//
// The zero Node is none. An operation returns it, without an error, where the tree has no such node
// as was asked for. An operation on it returns ErrPrecondition.
type Node struct {
	tree *Tree
	at   succinct.Held
}

// Root returns the node with the empty label.
func (t *Tree) Root() Node { return t.root }

// Nodes returns the number of nodes, leaves included.
func (t *Tree) Nodes() int64 { return t.shape.Nodes() }

// Leaves returns the number of leaves: one for each symbol and terminator.
func (t *Tree) Leaves() int64 { return t.shape.Leaves() }

// Leaf returns the leaf of a row, from 0.
func (t *Tree) Leaf(row int64) (Node, error) {
	if t.engine != nil {
		if at, ok := t.shape.GuessLeaf(row); ok {
			return Node{t, at}, nil
		}
	}
	return t.searchLeaf(row)
}

func (t *Tree) searchLeaf(row int64) (leaf Node, err error) {
	if row < 0 || row >= t.Leaves() {
		return leaf, fmt.Errorf("%w: there is no row %d among %d", ErrPrecondition, row, t.Leaves())
	}
	if t.engine == nil {
		return leaf, ErrClosed
	}
	defer t.catch(&err)
	return t.node(t.shape.Leaf(row)), nil
}

func (t *Tree) node(at succinct.Node) Node { return Node{t, t.shape.Hold(at)} }

var errNoNode = undefined("the node does not exist")

// check refuses a node that cannot be used.
func (v Node) check() error {
	if v.tree == nil {
		return errNoNode
	} else if v.tree.engine == nil {
		return ErrClosed
	}
	return nil
}

// ask runs an operation that may read the mapped records, or abort.
func (v Node) ask(work func() error) error {
	if v.tree == nil {
		return errNoNode
	}
	return v.tree.query(work)
}

// catch is deferred by an operation on the shape alone. It is much shorter than ask.
func (t *Tree) catch(err *error) {
	if cause := recover(); cause != nil {
		*err = explain(t.build, t.kind, &workers.PanicError{Message: fmt.Sprint(cause)})
	}
}

// Exists reports whether v is a node, and not none.
func (v Node) Exists() bool { return v.tree != nil }

// IsLeaf reports whether v is a leaf.
func (v Node) IsLeaf() bool { return v.at.IsLeaf() }

// ID returns the number of nodes before v in preorder, or -1 for none.
func (v Node) ID() int64 {
	if v.tree == nil {
		return -1
	}
	return (v.at.Place + v.at.Depth) / 2
}

// Depth returns the number of edges from the root to v, or -1 for none.
func (v Node) Depth() int64 {
	if v.tree == nil {
		return -1
	}
	return v.at.Depth
}

// Parent returns v's parent; the root has none.
func (v Node) Parent() (Node, error) {
	if at, ok := v.at.Parent(); ok && v.tree.engine != nil {
		return Node{v.tree, at}, nil
	}
	return v.searchParent()
}

func (v Node) searchParent() (parent Node, err error) {
	if err := v.check(); err != nil {
		return Node{}, err
	} else if v.at.Depth == 0 {
		return Node{}, nil
	}
	defer v.tree.catch(&err)
	return v.tree.node(v.tree.shape.Ancestor(v.at.Node, v.at.Depth-1)), nil
}

// Child returns the child that has so many others before it, or none. Its time grows with rank, so
// list children with NextSibling.
func (v Node) Child(rank int) (Node, error) {
	if at, ok := v.at.Child(rank); ok && v.tree.engine != nil {
		return Node{v.tree, at}, nil
	}
	return v.searchChild(rank)
}

func (v Node) searchChild(rank int) (child Node, err error) {
	if err := v.check(); err != nil {
		return Node{}, err
	} else if rank < 0 {
		return Node{}, fmt.Errorf("%w: children count from 0, got %d", ErrPrecondition, rank)
	} else if v.IsLeaf() {
		return Node{}, nil
	}
	defer v.tree.catch(&err)
	return v.tree.sibling(succinct.Node{Place: v.at.Place + 1, Depth: v.at.Depth + 1}, rank), nil
}

// NextSibling returns the next child of v's parent, or none.
func (v Node) NextSibling() (next Node, err error) {
	if err := v.check(); err != nil {
		return Node{}, err
	} else if v.at.Depth == 0 {
		return Node{}, nil
	}
	defer v.tree.catch(&err)
	return v.tree.sibling(v.at.Node, 1), nil
}

// sibling returns the node that comes so many after v among the children of its parent, or none.
func (t *Tree) sibling(v succinct.Node, later int) Node {
	for ; later > 0; later-- {
		if v.Place = t.shape.End(v); !t.shape.Opens(v.Place) {
			return Node{}
		}
	}
	return t.node(v)
}

// ChildBySymbol returns the child whose edge starts with a symbol, or none. Of several that start
// with a terminator, it is the first.
func (v Node) ChildBySymbol(s Symbol) (child Node, err error) {
	err = v.ask(func() error {
		wanted, err := v.tree.nav.letter(s)
		if err == nil && wanted != absent && !v.IsLeaf() {
			child = v.tree.childByLetter(v.at.Node, wanted)
		}
		return err
	})
	return child, err
}

var errShape = errors.New("the shape of its tree contradicts itself")

// childByLetter bisects the rows, and drops a whole child with each probe.
func (t *Tree) childByLetter(v succinct.Node, wanted uint32) Node {
	depth := t.stringDepth(v)
	for lo, hi := t.shape.LeafRange(v); lo < hi; {
		row := lo
		if wanted != 0 {
			row += (hi - lo) / 2
		}
		letter, child := t.letterAt(row, depth), t.shape.Ancestor(t.shape.Leaf(row), v.Depth+1)
		if letter == wanted {
			return t.node(child)
		} else if first, end := t.shape.LeafRange(child); first > row || end <= row {
			workers.Abort(engine.Damaged(errShape))
		} else if letter < wanted {
			lo = end
		} else {
			hi = first
		}
	}
	return Node{}
}

// letterAt returns a letter of a row's suffix: a near one by steps forward, and else by the samples.
func (t *Tree) letterAt(row, offset int64) uint32 {
	if offset > t.nav.fm.Sample() {
		place := t.nav.place(row)
		row, offset = t.nav.fm.Row(t.records.get(place.Record), place.Offset+offset), 0
	}
	for range offset {
		_, row = t.core.Next(row)
	}
	return t.core.Transform.First(row)
}

// LCA returns the lowest common ancestor of v and w, which must be of one tree.
func (v Node) LCA(w Node) (ancestor Node, err error) {
	if err := v.check(); err != nil {
		return Node{}, err
	} else if w.tree != v.tree {
		return Node{}, undefined("the other node does not exist, or is of another tree")
	}
	defer v.tree.catch(&err)
	return v.tree.node(v.tree.shape.LCA(v.at.Node, w.at.Node)), nil
}

// LeafRange returns the rows of the leaves below v: from lo up to hi. Its label occurs hi-lo times.
func (v Node) LeafRange() (lo, hi int64, err error) {
	if err := v.check(); err != nil {
		return 0, 0, err
	}
	defer v.tree.catch(&err)
	lo, hi = v.tree.shape.LeafRange(v.at.Node)
	return lo, hi, nil
}

// Height returns the number of edges from v to its deepest descendant.
func (v Node) Height() (height int64, err error) {
	if err := v.check(); err != nil {
		return 0, err
	} else if height, ok := v.at.Height(); ok {
		return height, nil
	}
	defer v.tree.catch(&err)
	return v.tree.shape.Height(v.at.Node), nil
}

// Ancestor returns the ancestor of v at a depth from 0 to v's own.
func (v Node) Ancestor(depth int64) (ancestor Node, err error) {
	if err := v.check(); err != nil {
		return Node{}, err
	} else if depth < 0 || depth > v.at.Depth {
		return Node{}, fmt.Errorf("%w: a node of depth %d has no ancestor of depth %d", ErrPrecondition, v.at.Depth, depth)
	}
	defer v.tree.catch(&err)
	return v.tree.node(v.tree.shape.Ancestor(v.at.Node, depth)), nil
}

// StringDepth returns the length of v's label. That of a leaf includes the terminator.
func (v Node) StringDepth() (length int64, err error) {
	err = v.ask(func() error {
		length = v.tree.stringDepth(v.at.Node)
		return nil
	})
	return length, err
}

func (t *Tree) stringDepth(v succinct.Node) int64 {
	if v.Depth == 0 {
		return 0
	} else if t.shape.IsLeaf(v) {
		place := t.nav.place(t.shape.LeavesBefore(v.Place))
		return t.records.get(place.Record).Length - place.Offset + 1
	}
	second := t.shape.End(succinct.Node{Place: v.Place + 1, Depth: v.Depth + 1})
	return t.core.LCPAt(t.nav.fm.Position(t.shape.LeavesBefore(second)))
}

// StringAncestor returns the highest ancestor of v whose label has at least a length, from 0 to that
// of v's own. Its leaves are the occurrences of that prefix of v's label.
func (v Node) StringAncestor(length int64) (ancestor Node, err error) {
	err = v.ask(func() error {
		t := v.tree
		// Each edge has a symbol, so the ancestor at the depth length is long enough.
		depth := int64(sort.Search(int(min(v.at.Depth+1, length)), func(depth int) bool {
			return t.stringDepth(t.shape.Ancestor(v.at.Node, int64(depth))) >= length
		}))
		if length < 0 || depth > v.at.Depth {
			return fmt.Errorf("%w: a label of %d symbols has no prefix of %d", ErrPrecondition, t.stringDepth(v.at.Node), length)
		}
		ancestor = t.node(t.shape.Ancestor(v.at.Node, depth))
		return nil
	})
	return ancestor, err
}

// SuffixLink returns the node whose label is v's without its first symbol; the root has none.
func (v Node) SuffixLink() (link Node, err error) {
	err = v.ask(func() error {
		if t := v.tree; v.at.Depth > 0 {
			_, at := t.core.SuffixLink(t.shape.LeafRange(v.at.Node))
			link = t.node(at)
		}
		return nil
	})
	return link, err
}

// WeinerLink returns the highest node whose label starts with a symbol and then v's label, or none.
// The link is explicit if the label of that node is no longer. The symbol is not Terminator.
func (v Node) WeinerLink(s Symbol) (link Node, err error) {
	err = v.ask(func() error {
		t := v.tree
		letter, err := t.nav.letter(s)
		if err != nil || letter == absent {
			return err
		} else if letter == 0 {
			return undefined("no label goes on after a terminator")
		}
		lo, hi := t.shape.LeafRange(v.at.Node)
		if lo, hi = t.core.Transform.Step(letter, lo), t.core.Transform.Step(letter, hi); lo < hi {
			link = t.node(t.shape.Span(lo, hi))
		}
		return nil
	})
	return link, err
}

// Symbol returns the symbol at an offset in v's label. For many of them, use Place and Extract.
func (v Node) Symbol(offset int64) (s Symbol, err error) {
	err = v.ask(func() error {
		t := v.tree
		if offset < 0 || offset >= v.at.Depth && offset >= t.stringDepth(v.at.Node) {
			return fmt.Errorf("%w: a label of %d symbols has no offset %d", ErrPrecondition, t.stringDepth(v.at.Node), offset)
		}
		s = t.nav.symbol(t.letterAt(t.shape.LeavesBefore(v.at.Place), offset))
		return nil
	})
	return s, err
}

// Place returns where the suffix of v's first leaf starts, and so an occurrence of v's label.
func (v Node) Place() (place Place, err error) {
	err = v.ask(func() error {
		place = v.tree.nav.place(v.tree.shape.LeavesBefore(v.at.Place))
		return nil
	})
	return place, err
}
