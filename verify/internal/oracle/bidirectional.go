package oracle

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/bwtforge/bwtforge/index"
	"github.com/bwtforge/bwtforge/verify/naive"
	"github.com/bwtforge/bwtforge/workers"
)

func reversed[T any](values []T) []T {
	values = slices.Clone(values)
	slices.Reverse(values)
	return values
}

// A side is the operations of a bidirectional index at one end of a string, and the naive tree in
// which that end is the last.
type side struct {
	name      string
	tree      *naive.TreeNode
	turn      func([]int64) []int64
	rows      func(index.Interval) (lo, hi int64)
	enumerate func(index.Interval, []index.Symbol) ([]index.Symbol, error)
	isMaximal func(index.Interval) (bool, error)
	extend    func(index.Interval, index.Symbol) (index.Interval, error)
	// contract drops the symbol at the other end, which it may if the string is maximal at this one.
	contract func(index.Interval) (index.Interval, error)
}

// CompareBidirectional grows and shrinks a string at random in the bidirectional index of the build in
// dir, and holds each step against the naive suffix trees of the records and of their reverses.
func (m Model) CompareBidirectional(ctx context.Context, dir string, o index.OpenOptions, random *rand.Rand) {
	x := workers.Must(index.OpenBidirectional(dir, o))
	defer x.Close()
	texts := m.rankedTexts()
	sides := []side{
		{"right", naive.SuffixTree(texts), slices.Clone[[]int64], index.Interval.Rows,
			index.Interval.EnumerateRight, index.Interval.IsRightMaximal, index.Interval.ExtendRight, index.Interval.ContractLeft},
		{"left", naive.SuffixTree(mapped(texts, reversed)), reversed[int64], index.Interval.ReverseRows,
			index.Interval.EnumerateLeft, index.Interval.IsLeftMaximal, index.Interval.ExtendLeft, index.Interval.ContractRight},
	}
	interval, word := x.Root(), []int64(nil)
	for range 200 {
		of := " of " + m.Quote(mapped(word, func(entry int64) uint32 { return uint32(m.symbol(entry)) }))
		same("the length"+of, interval.Len(), int64(len(word)))
		node := sides[0].tree.Locus(word)
		if node == nil {
			same("the count"+of, interval.Count(), 0)
			interval, word = x.Root(), nil
			continue
		}
		var places []index.Place
		workers.Check(interval.Locate(ctx, func(p index.Place) error {
			places = append(places, p)
			return nil
		}))
		sameList("the places"+of, places, mapped(node.Places, placeIn))
		s := sides[random.IntN(2)]
		next := m.compareSide(s, interval, word, of)
		if len(next) > 1 && len(word) > 0 && random.IntN(3) == 0 {
			interval, word = workers.Must(s.contract(interval)), s.turn(s.turn(word)[1:])
			continue
		}
		entry := next[random.IntN(len(next))]
		if entry < 0 || random.IntN(12) == 0 { // any symbol, so that the string may not occur
			entry = s.tree.Children[random.IntN(len(s.tree.Children))].Label[0]
		}
		if entry >= 0 {
			interval, word = workers.Must(s.extend(interval, m.symbol(entry))), s.turn(append(s.turn(word), entry))
		}
	}
}

// compareSide returns what may follow, at one side, a word that occurs.
func (m Model) compareSide(s side, interval index.Interval, word []int64, of string) (next []int64) {
	node := s.tree.Locus(s.turn(word))
	if len(node.Label) > len(word) {
		next = node.Label[len(word):][:1]
	} else {
		next = mapped(node.Children, func(child *naive.TreeNode) int64 { return child.Label[len(word)] })
	}
	lo, hi := s.rows(interval)
	wantLo, wantHi := node.Rows()
	same(fmt.Sprint("the rows that are sorted to the ", s.name, of), [2]int64{lo, hi}, [2]int64{int64(wantLo), int64(wantHi)})
	sameList("the symbols to the "+s.name+of, workers.Must(s.enumerate(interval, nil)), slices.Compact(mapped(next, m.symbol)))
	same("the "+s.name+"-maximality"+of, workers.Must(s.isMaximal(interval)), len(next) > 1)
	return next
}
