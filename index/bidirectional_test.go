package index

import (
	"context"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/verify/naive"
)

// An end has the operations on one side of an interval, and the naive tree in which that side is the right.
type end struct {
	extend    func(Interval, Symbol) (Interval, error)
	contract  func(Interval) (Interval, error)
	enumerate func(Interval, []Symbol) ([]Symbol, error)
	isMaximal func(Interval) (bool, error)
	rows      func(Interval) (lo, hi int64)
	root      *naive.TreeNode
}

func reversed[T comparable](values []T) []T {
	values = slices.Clone(values)
	slices.Reverse(values)
	return values
}

// following returns the codes after a word, with each terminator on its own.
func following(locus *naive.TreeNode, length int) (codes []int64) {
	if locus != nil && len(locus.Label) > length {
		return locus.Label[length:][:1]
	}
	for i := 0; locus != nil && i < len(locus.Children); i++ {
		codes = append(codes, locus.Children[i].Label[length])
	}
	return codes
}

func TestTheBidirectionalIndexEqualsTwoTreesOfPointers(t *testing.T) {
	eachModel(t, Bidirectional, func(t rapid.TB, dir string, m model) {
		b := got(OpenBidirectional(dir, OpenOptions{}))
		defer b.Close()
		var backward [][]uint32
		for _, record := range m.codes {
			backward = append(backward, reversed(record))
		}
		ends := [2]end{
			{Interval.ExtendRight, Interval.ContractRight, Interval.EnumerateRight, Interval.IsRightMaximal, Interval.Rows, naive.SuffixTree(m.codes)},
			{Interval.ExtendLeft, Interval.ContractLeft, Interval.EnumerateLeft, Interval.IsLeftMaximal, Interval.ReverseRows, naive.SuffixTree(backward)},
		}
		// The labels of the inner nodes are all that is maximal on a side; their extensions mostly are not.
		for side, e := range ends {
			for _, v := range e.root.Preorder() {
				if len(v.Children) == 0 {
					continue
				}
				w := b.Root()
				for _, code := range v.Label {
					w = got(e.extend(w, m.symbol(code)))
				}
				checkInterval(t, m, e, ends[1-side], w, v.Label)
				for _, code := range m.letters {
					checkInterval(t, m, e, ends[1-side], got(e.extend(w, m.symbol(code))), append(slices.Clone(v.Label), code))
				}
			}
		}
		checkExtract(t, b.Index, m.Input, 0, 0, len(m.Records[0]))
	})
}

// checkInterval takes the word as it reads towards the near end.
func checkInterval(t rapid.TB, m model, near, far end, w Interval, word []int64) {
	expect := func(what string, ok bool) {
		if !ok {
			t.Fatalf("%s is wrong for %v in %q", what, word, m.Records)
		}
	}
	for _, pair := range [][2]end{{near, far}, {far, near}} {
		e, opposite, locus := pair[0], pair[1], pair[0].root.Locus(word)
		var wantLo, wantHi int
		if locus != nil {
			wantLo, wantHi = locus.Rows()
		}
		lo, hi := e.rows(w)
		expect("the interval", lo == int64(wantLo) && hi == int64(wantHi) && w.Count() == hi-lo && w.Len() == int64(len(word)))
		want, codes := []Symbol{7}, following(locus, len(word))
		for _, code := range codes {
			want = append(want, m.symbol(code))
		}
		symbols, err := e.enumerate(w, []Symbol{7})
		expect("the enumeration", err == nil && slices.Equal(symbols, slices.Compact(want)))
		expect("maximality", got(e.isMaximal(w)) == (len(codes) > 1))
		if len(codes) > 1 && len(word) > 0 {
			shorter := got(opposite.contract(w))
			lo, hi := e.rows(shorter)
			wantLo, wantHi = e.root.Locus(word[1:]).Rows()
			expect("the contraction", lo == int64(wantLo) && hi == int64(wantHi) && got(opposite.extend(shorter, m.symbol(word[0]))) == w)
			lo, hi = opposite.rows(shorter)
			wantLo, wantHi = opposite.root.Locus(reversed(word[1:])).Rows()
			expect("the contraction's other side", lo == int64(wantLo) && hi == int64(wantHi))
		} else {
			expect("the refusal to contract", refused(opposite.contract(w)))
		}
		word = reversed(word)
	}
}

func TestIntervalsAreLocatedInTheOrderOfTheirRows(t *testing.T) {
	dir, in := largeBuild(t, store.Multi, 6000)
	must(t, Create(t.Context(), dir, Options{Type: Bidirectional, NoSync: true}))
	b := got(OpenBidirectional(dir, OpenOptions{}))
	defer b.Close()
	positions := naive.Transform(naive.Multi, in.Records, 0).SA
	for _, w := range []Interval{b.Root(), got(b.Root().ExtendLeft('B')), got(b.Root().ExtendLeft('~'))} {
		var found []int64
		must(t, w.Locate(t.Context(), func(p Place) error {
			found = append(found, in.Start(int(p.Record))+p.Offset)
			return nil
		}))
		if lo, hi := w.Rows(); !slices.Equal(found, positions[lo:hi]) {
			t.Errorf("the rows from %d to %d are at %v", lo, hi, found)
		}
	}
}

func TestTheTerminatorClosesOneRecordToACircle(t *testing.T) {
	b := got(OpenBidirectional(smallBuild(t, store.BWT, Options{Type: Bidirectional}), OpenOptions{}))
	defer b.Close()
	// The text starts with t and ends with d.
	w := got(got(got(b.Root().ExtendLeft('t')).ExtendLeft(Terminator)).ExtendLeft('d'))
	if w.Count() != 1 || w != got(got(got(b.Root().ExtendRight('d')).ExtendRight(Terminator)).ExtendRight('t')) {
		t.Errorf("got %+v", w)
	}
}

// moveFrom returns the error of each operation on w.
func moveFrom(w Interval) (errs []error) {
	interval := func(_ Interval, err error) { errs = append(errs, err) }
	maximal := func(_ bool, err error) { errs = append(errs, err) }
	symbols := func(_ []Symbol, err error) { errs = append(errs, err) }
	interval(w.ExtendLeft('h'))
	interval(w.ExtendRight(' '))
	interval(w.ContractLeft())
	interval(w.ContractRight())
	maximal(w.IsLeftMaximal())
	maximal(w.IsRightMaximal())
	symbols(w.EnumerateLeft(nil))
	symbols(w.EnumerateRight(nil))
	return append(errs, w.Locate(context.Background(), func(Place) error { return nil }))
}

func TestIntervalsOfNoIndexOrAClosedOneAreRefused(t *testing.T) {
	b := got(OpenBidirectional(smallBuild(t, store.Multi, Options{Type: Bidirectional}), OpenOptions{}))
	w := got(b.Root().ExtendLeft('e'))
	if !refused(w.ExtendLeft(Terminator)) || !refused(w.ExtendRight(256)) || !refused(w.ExtendRight(-2)) {
		t.Error("a terminator among several, or no symbol, is accepted")
	}
	allAre(t, moveFrom(w), nil)
	allAre(t, moveFrom(Interval{}), ErrPrecondition)
	must(t, b.Close())
	allAre(t, append(moveFrom(w), moveFrom(b.Root())...), ErrClosed)
}
