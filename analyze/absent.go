package analyze

import (
	"cmp"
	"context"
	"fmt"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// AbsentOptions bound the length of absent words. 0 sets no bound.
type AbsentOptions struct{ MinLength, MaxLength int64 }

// Check refuses invalid options. AbsentWords calls it too.
func (o AbsentOptions) Check() error {
	if o.MaxLength > 0 && o.MinLength > o.MaxLength {
		return &OptionError{Reason: fmt.Sprintf("the least length, %d, is above the greatest, %d", o.MinLength, o.MaxLength)}
	}
	return cmp.Or(positive("the least length", cmp.Or(o.MinLength, 1)), positive("the greatest length", cmp.Or(o.MaxLength, 1)))
}

// An absentWord aWb is a row of aW, and b.
type absentWord struct {
	length, row int64
	last        uint32
}

// AbsentWords calls visit for each minimal absent word: a string of the symbols that occur, masked
// ones apart, that does not occur although all its proper substrings do. They come on the calling
// goroutine, by length and then in sorted order. A word is valid until visit returns.
func AbsentWords(ctx context.Context, t *Text, o AbsentOptions, visit func(word []byte) error) error {
	if err := o.Check(); err != nil {
		return err
	}
	return analyse([]*Text{t}, func(s *Set) error {
		found := newResults(ctx, s, order[absentWord]{func(w *absentWord) (int64, int64) { return w.length, w.row }, t.longest + 1, t.Rows()})
		defer found.close()
		var symbols float64
		middles := WalkOptions{MinDepth: max(0, o.MinLength-2), MaxDepth: cmp.Or(o.MaxLength, unbounded) - 2, LeftMaximal: true}
		if middles.MaxDepth < 0 {
			return nil
		}
		for _, sum := range collect(found, []*Text{t}, middles, s.meter.Part(0, 0.5), findAbsent) {
			symbols += *sum
		}
		prefixes := &speller{Text: t}
		defer prefixes.close()
		words := found.len()
		var rows []int64
		var word []byte
		found.drain(s.meter.Part(0.5, 1).Named("report"), func(items []extmem.Item[absentWord]) {
			if prefixes.prepare(ctx, words, symbols); prefixes.symbols != nil {
				replaceRows(ctx, t.locate, items, &rows, func(w *absentWord) *int64 { return &w.row })
				for _, position := range rows {
					prefixes.touch(position)
				}
			}
			for _, item := range items {
				w := item.Value // its row has become a position if that is what spell reads
				word = t.appendSymbol(append(word[:0], prefixes.spell(w.row, w.row, w.length-1)...), w.last)
				workers.Check(visit(word))
			}
		})
		return nil
	})
}

// findAbsent finds the words aWb around a node W: b is a child of W, but not of aW.
func findAbsent(n *Node, out *batch[absentWord], symbols *float64) {
	for _, left := range n.Extensions() {
		if left.Stop {
			continue
		}
		present := left.Children
		for _, right := range n.Children() {
			if len(present) > 0 && present[0].Symbol == right.Symbol && present[0].Stop == right.Stop {
				present = present[1:]
			} else if !right.Stop {
				out.put(absentWord{n.Depth + 2, left.Lo, right.Symbol})
				*symbols += float64(n.Depth + 2)
			}
		}
	}
}
