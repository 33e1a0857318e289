package analyze

import (
	"context"
	"fmt"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// A RepeatType narrows the maximal repeats down.
type RepeatType string

// The types. The empty RepeatType means Maximal.
const (
	// Maximal repeats lose an occurrence if they are extended on either side.
	Maximal RepeatType = "maximal"
	// NearSupermaximal repeats have an occurrence that lies in none of another maximal repeat.
	NearSupermaximal RepeatType = "near-supermaximal"
	// Supermaximal repeats are part of no other maximal repeat.
	Supermaximal RepeatType = "supermaximal"
)

// RepeatOptions say which repeats to report, and how.
type RepeatOptions struct {
	MinLength int64 // at least 1
	Type      RepeatType
	// All reports each occurrence, and not only the one whose suffix sorts first.
	All bool
	// Words fills in Repeat.Word.
	Words bool
}

// Check refuses invalid options. Repeats calls it too.
func (o RepeatOptions) Check() error {
	if !slices.Contains([]RepeatType{"", Maximal, NearSupermaximal, Supermaximal}, o.Type) {
		return &OptionError{Reason: fmt.Sprintf("unknown type %q; the types are maximal, supermaximal and near-supermaximal", o.Type)}
	}
	return positive("the least length", o.MinLength)
}

// A Repeat is an occurrence of a maximal repeat.
type Repeat struct {
	Place

	Length int64
	Count  int64  // of its occurrences
	Word   []byte // valid until the visitor returns, which must not change it
}

// A repeat is a node, and one of its occurrences.
type repeat struct {
	length, count, row int64
	at                 int64 // a row, and later its position
	number             int64 // among the repeats
}

// Repeats calls visit for the maximal repeats, on the calling goroutine: the longest first, equally
// long ones in sorted order, and the occurrences of each by place. It ends at visit's first error.
func Repeats(ctx context.Context, t *Text, o RepeatOptions, visit func(Repeat) error) error {
	if err := o.Check(); err != nil {
		return err
	}
	return analyse([]*Text{t}, func(s *Set) error {
		found := newResults(ctx, s, order[repeat]{func(r *repeat) (int64, int64) { return t.longest - r.length, r.row }, t.longest, t.Rows()})
		defer found.close()
		var occurrences, symbols float64 // these only choose methods, and may be beyond any integer
		for _, sums := range collect(found, []*Text{t}, WalkOptions{MinDepth: o.MinLength, MaxDepth: unbounded, LeftMaximal: true}, s.meter.Part(0, 0.7),
			func(n *Node, out *batch[repeat], sums *[2]float64) {
				if rows := n.Part(0); isOfType(n, o.Type) {
					out.put(repeat{length: n.Depth, count: rows.Count(), row: rows.Lo, at: rows.Lo})
					sums[0], sums[1] = sums[0]+float64(rows.Count()), sums[1]+float64(n.Depth)
				}
			}) {
			occurrences, symbols = occurrences+sums[0], symbols+sums[1]
		}
		queries := found.len()
		if o.All {
			queries = int64(min(occurrences, float64(t.Rows())*(1<<10)))
		}
		words := &speller{Text: t}
		defer words.close()
		t.expect(ctx, queries, s.meter.Part(0.7, 0.8))

		var last repeat
		var word []byte
		locateRepeats(ctx, t, found, o.All, s.meter.Part(0.8, 1).Named("report"), func(items []extmem.Item[repeat]) {
			for _, item := range items {
				r := item.Value
				if o.Words && (r.row != last.row || r.length != last.length) {
					words.prepare(ctx, 0, symbols)
					word, last = words.spell(r.row, r.at, r.length), r
				}
				workers.Check(visit(Repeat{t.place(r.at), r.length, r.count, word}))
			}
		})
		return nil
	})
}

// isOfType decides by the occurrences that no longer repeat covers: those that are alone both
// in their child and in their left extension.
func isOfType(n *Node, t RepeatType) bool {
	if t == "" || t == Maximal {
		return true
	}
	children := n.Children()
	isLeaf := func(c Child) bool { return c.Stop || c.Count() == 1 }
	if !slices.ContainsFunc(children, isLeaf) {
		return false
	}
	var uncovered int64
	for _, left := range n.Extensions() {
		if !left.Stop && left.Count() > 1 {
			continue
		}
		rest := children
		for _, both := range left.Children {
			for rest[0].Symbol != both.Symbol || rest[0].Stop != both.Stop {
				rest = rest[1:]
			}
			if isLeaf(rest[0]) {
				uncovered += both.Count()
			}
		}
	}
	return uncovered == n.Part(0).Count() || uncovered > 0 && t == NearSupermaximal
}

// locateRepeats shows visit one occurrence of each repeat with its position, or all of them.
func locateRepeats(ctx context.Context, t *Text, found *results[repeat], all bool, meter workers.Meter, visit func([]extmem.Item[repeat])) {
	var rows []int64
	locating := func(next func([]extmem.Item[repeat])) func([]extmem.Item[repeat]) {
		return func(items []extmem.Item[repeat]) {
			replaceRows(ctx, t.locate, items, &rows, func(r *repeat) *int64 { return &r.at })
			next(items)
		}
	}
	if !all {
		found.drain(meter, locating(visit))
		return
	}
	located := newResults(ctx, t.set, order[repeat]{func(r *repeat) (int64, int64) { return r.number, r.at }, found.len(), t.Rows()})
	defer located.close()
	occurrences := newBatch(t.set, t.Rows(), locating(located.add))
	defer occurrences.free()
	var number int64
	found.drain(meter.Part(0, 0.5), func(items []extmem.Item[repeat]) {
		for _, item := range items {
			r := item.Value
			for r.number = number; r.at < r.row+r.count; r.at++ {
				occurrences.put(r)
			}
			number++
		}
	})
	occurrences.flush()
	located.drain(meter.Part(0.5, 1), visit)
}
