package analyze

import (
	"context"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// A CommonMatch is a string that occurs exactly once in each text, and cannot be extended in all of them.
type CommonMatch struct {
	Length int64
	Places []Place // one for each text, valid until the visitor returns
}

// A share is the occurrence of a common match in one text: rows, and once it is located, positions.
type share struct{ first, own, length, text int64 }

// CommonMatches calls visit for the maximal unique matches of two or more texts that have at least
// minLength symbols, on the calling goroutine and by their place in the first text. It ends at
// visit's first error.
func CommonMatches(ctx context.Context, texts []*Text, minLength int64, visit func(CommonMatch) error) error {
	if err := positive("the least length", minLength); err != nil {
		return err
	} else if len(texts) < 2 {
		return &OptionError{Reason: "common matches need two texts or more"}
	}
	return analyse(texts, func(s *Set) error {
		count := int64(len(texts))
		found := newResults(ctx, s, order[share]{func(h *share) (int64, int64) { return 0, h.text }, 0, count})
		defer found.close()
		everywhere := WalkOptions{MinDepth: minLength, MaxDepth: unbounded, MinTexts: len(texts), LeftMaximal: true}
		collect(found, texts, everywhere, s.meter.Part(0, 0.7), func(n *Node, out *batch[share], _ *struct{}) {
			rows := n.Children()
			if len(rows) == len(texts) && !slices.ContainsFunc(rows, func(c Child) bool { return c.Count() > 1 }) {
				for text, own := range rows {
					out.put(share{rows[0].Lo, own.Lo, n.Depth, int64(text)})
				}
			}
		})
		// No two start at one position, or the shorter could be extended.
		located := newResults(ctx, s, order[share]{func(h *share) (int64, int64) { return h.first, h.text }, texts[0].Rows(), count})
		defer located.close()
		locateShares(ctx, texts, found, located, s.meter.Part(0.7, 0.95))
		places := make([]Place, count)
		located.drain(s.meter.Part(0.95, 1).Named("report"), func(items []extmem.Item[share]) {
			for _, item := range items {
				h := item.Value
				if places[h.text] = texts[h.text].place(h.own); h.text == count-1 {
					workers.Check(visit(CommonMatch{h.length, places}))
				}
			}
		})
		return nil
	})
}

// locateShares goes text by text, so that only the first and one other hold samples at a time.
func locateShares(ctx context.Context, texts []*Text, found, located *results[share], meter workers.Meter) {
	first, current, matches := texts[0], int64(0), found.len()/int64(len(texts))
	first.expect(ctx, found.len(), meter.Part(0, 0))
	var rows []int64
	found.drain(meter.Named("locate"), func(items []extmem.Item[share]) {
		replaceRows(ctx, first.locate, items, &rows, func(h *share) *int64 { return &h.first })
		for rest := items; len(rest) > 0; {
			text, n := rest[0].Value.text, 1
			for n < len(rest) && rest[n].Value.text == text {
				n++
			}
			if text != current {
				if texts[current] != first {
					texts[current].dropSeeds()
				}
				current = text
				texts[text].expect(ctx, matches, workers.Meter{})
			}
			replaceRows(ctx, texts[text].locate, rest[:n], &rows, func(h *share) *int64 { return &h.own })
			rest = rest[n:]
		}
		located.add(items)
	})
}
