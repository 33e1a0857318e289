package index

import (
	"context"
	"fmt"

	"github.com/bwtforge/bwtforge/internal/succinct"
	"github.com/bwtforge/bwtforge/internal/suffixtree"
)

// A BidirectionalIndex grows and shrinks a string at either end, and keeps its rows in the transforms
// of the text and of the reversed text. It is an Index too, and like that safe for concurrent use.
type BidirectionalIndex struct {
	*Index

	nav   navigator
	trees [2]*suffixtree.Tree // the transform of each has the symbols on that side
}

// A side is an end of a string.
type side int

const left, right side = 0, 1

// OpenBidirectional reads the build's index of the type Bidirectional into memory, and compares it
// with its checksum. It must fit o.Memory.
func OpenBidirectional(dir string, o OpenOptions) (*BidirectionalIndex, error) {
	b := new(BidirectionalIndex)
	err := b.nav.open(dir, Bidirectional, o, func() (err error) {
		if b.trees[left], err = b.nav.fm.Forward(); err == nil {
			b.trees[right], err = b.nav.fm.Reverse()
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	b.Index = b.nav.index
	return b, nil
}

// An Interval stands for a string W, which may have no occurrence. Intervals can be compared with ==.
// The zero Interval belongs to no index, and an operation on it returns ErrPrecondition.
type Interval struct {
	index         *BidirectionalIndex
	starts        [2]int64
	count, length int64
}

// Root returns the empty string, which occurs in every row.
func (b *BidirectionalIndex) Root() Interval {
	return Interval{index: b, count: b.nav.transform.Len()}
}

// Len returns the length of W.
func (w Interval) Len() int64 { return w.length }

// Count returns how often W occurs.
func (w Interval) Count() int64 { return w.count }

// Rows returns the rows that start with W: from lo up to hi.
func (w Interval) Rows() (lo, hi int64) { return w.rows(left) }

// ReverseRows returns the rows of the reversed text that start with the reverse of W. In a
// collection each record is reversed, and keeps its number.
func (w Interval) ReverseRows() (lo, hi int64) { return w.rows(right) }

func (w *Interval) rows(s side) (lo, hi int64) { return w.starts[s], w.starts[s] + w.count }

// IsLeftMaximal reports whether different symbols precede W. The terminators of two records differ.
func (w Interval) IsLeftMaximal() (bool, error) { return w.isMaximal(left) }

// IsRightMaximal reports whether different symbols follow W.
func (w Interval) IsRightMaximal() (bool, error) { return w.isMaximal(right) }

// EnumerateLeft appends the distinct symbols that precede W, in the order in which the build sorts
// them. Terminator is among them if W starts a record.
func (w Interval) EnumerateLeft(symbols []Symbol) ([]Symbol, error) {
	return w.enumerate(left, symbols)
}

// EnumerateRight appends the distinct symbols that follow W, with Terminator if W ends a record.
func (w Interval) EnumerateRight(symbols []Symbol) ([]Symbol, error) {
	return w.enumerate(right, symbols)
}

// ExtendLeft returns the string sW. Terminator is allowed in a build of one record, which it closes
// to a circle; those of several records have no common interval.
func (w Interval) ExtendLeft(s Symbol) (Interval, error) { return w.extend(left, s) }

// ExtendRight returns the string Ws, and treats Terminator as ExtendLeft does.
func (w Interval) ExtendRight(s Symbol) (Interval, error) { return w.extend(right, s) }

// ContractLeft returns W without its first symbol. W must be right-maximal, and not empty.
func (w Interval) ContractLeft() (Interval, error) { return w.contract(left) }

// ContractRight returns W without its last symbol. W must be left-maximal, and not empty.
func (w Interval) ContractRight() (Interval, error) { return w.contract(right) }

var errNoInterval = undefined("the interval belongs to no index")

func (w *Interval) ask(work func() error) error {
	if w.index == nil {
		return errNoInterval
	}
	return w.index.query(work)
}

func (w *Interval) isMaximal(s side) (maximal bool, err error) {
	err = w.ask(func() error {
		maximal = w.branches(s)
		return nil
	})
	return maximal, err
}

func (w *Interval) branches(s side) bool {
	if w.count < 2 {
		return false
	}
	transform := w.index.trees[s].Transform
	letter, first := transform.LF(w.starts[s])
	return letter == 0 || transform.Step(letter, w.starts[s]+w.count)-first < w.count
}

func (w *Interval) enumerate(s side, symbols []Symbol) ([]Symbol, error) {
	err := w.ask(func() error {
		var room [succinct.Degree]succinct.Span
		lo, hi := w.rows(s)
		for _, span := range w.index.trees[s].Transform.Distinct(room[:0], lo, hi) {
			symbols = append(symbols, w.index.nav.symbol(span.Letter))
		}
		return nil
	})
	return symbols, err
}

func (w *Interval) extend(s side, symbol Symbol) (longer Interval, err error) {
	err = w.ask(func() error {
		letter, err := w.index.nav.letter(symbol)
		if err != nil {
			return err
		} else if letter == 0 && w.index.Records() > 1 {
			return fmt.Errorf("%w: the terminators of %d records have no common interval", ErrPrecondition, w.index.Records())
		}
		if longer = (Interval{index: w.index, length: w.length + 1}); letter == absent {
			return nil
		}
		transform := w.index.trees[s].Transform
		lo, hi := w.rows(s)
		if first, end := transform.Step(letter, lo), transform.Step(letter, hi); first < end {
			if longer.starts[s], longer.starts[1-s], longer.count = first, w.starts[1-s], end-first; longer.count < w.count {
				longer.starts[1-s] += transform.Smaller(letter, lo, hi)
			}
		}
		return nil
	})
	return longer, err
}

var (
	errEmptyString = undefined("the empty string cannot be contracted")
	errNotMaximal  = [...]error{
		left:  undefined("only a right-maximal string can be contracted on the left"),
		right: undefined("only a left-maximal string can be contracted on the right"),
	}
)

// contract follows the suffix link in the tree of one side, and undoes an extension on the other.
func (w *Interval) contract(s side) (shorter Interval, err error) {
	err = w.ask(func() error {
		if w.length == 0 {
			return errEmptyString
		} else if !w.branches(1 - s) {
			return errNotMaximal[s]
		}
		tree := w.index.trees[s]
		letter, link := tree.SuffixLink(w.rows(s))
		lo, hi := tree.Shape.LeafRange(link)
		skipped := tree.Transform.Smaller(letter, lo, hi)
		shorter = Interval{index: w.index, count: hi - lo, length: w.length - 1}
		shorter.starts[s], shorter.starts[1-s] = lo, w.starts[1-s]-skipped
		return nil
	})
	return shorter, err
}

// Locate calls visit for each occurrence of W, in the order of the rows. It stops at visit's first
// error, and returns it.
func (w Interval) Locate(ctx context.Context, visit func(Place) error) error {
	const piece = 1024
	rows, places := make([]int64, 0, min(piece, w.count)), make([]Place, 0, min(piece, w.count))
	for row, end := w.rows(left); ; {
		rows, places = rows[:0], places[:0]
		err := w.ask(func() error {
			nav := &w.index.nav
			for last := min(end, row+piece); row < last; row++ {
				if row < w.index.Records() {
					places = append(places, nav.place(row))
				} else {
					rows = append(rows, row)
				}
			}
			if err := nav.fm.LocateRows(ctx, rows); err != nil {
				return err
			}
			for _, position := range rows {
				places = append(places, nav.placeAt(position))
			}
			return ctx.Err()
		})
		for i := 0; err == nil && i < len(places); i++ {
			err = visit(places[i])
		}
		if err != nil || row >= end {
			return err
		}
	}
}
