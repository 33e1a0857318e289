package analyze

import (
	"context"
	"fmt"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// Uniqueness says where the string of a match may occur only once.
type Uniqueness int

const (
	// Anywhere allows all maximal exact matches, as mummer -maxmatch does.
	Anywhere Uniqueness = iota
	// UniqueInReference is mummer -mumreference.
	UniqueInReference
	// UniqueInBoth is mummer -mum: once in all of the reference, and once in that strand of the query's record.
	UniqueInBoth
)

// Strands say how the query is read.
type Strands int

// The query as it is, its reverse complement, or both.
const (
	Forward Strands = iota
	Reverse
	BothStrands
)

// MatchOptions say which matches to report.
type MatchOptions struct {
	MinLength int64 // at least 1
	Unique    Uniqueness
	Strands   Strands
}

// Check refuses invalid options. Matches calls it too.
func (o MatchOptions) Check() error {
	if o.Unique < Anywhere || o.Unique > UniqueInBoth || o.Strands < Forward || o.Strands > BothStrands {
		return &OptionError{Reason: fmt.Sprintf("unknown uniqueness %d or strands %d", o.Unique, o.Strands)}
	}
	return positive("the least length", o.MinLength)
}

// A Match is a pair of equal substrings that cannot be extended on either side.
type Match struct {
	Reference, Query Place
	Length           int64
	// Reverse says that it lies in the reverse complement of the query's record, along which Query.Offset then counts.
	Reverse bool
}

// A match holds rows of left extensions, and once it is located, positions.
type match struct {
	reference, query, length int64
	part                     int64 // twice the query's record, plus 1 on the reverse strand
}

// Matches calls visit for the maximal matches of two texts, on the calling goroutine: by the query's
// record, the forward strand first, and then by place in the query and in the reference. Those that
// are UniqueInBoth go by their place in the reference, as in MUMmer. It ends at visit's first error.
func Matches(ctx context.Context, reference, query *Text, o MatchOptions, visit func(Match) error) error {
	if err := o.Check(); err != nil {
		return err
	}
	return analyse([]*Text{reference, query}, func(s *Set) error {
		located := newResults(ctx, s, matchOrder(reference, query, o.Unique))
		defer located.close()
		forward, reverse := s.meter.Part(0, 0.9), s.meter.Part(0, 0.9)
		if o.Strands == BothStrands {
			forward, reverse = s.meter.Part(0.5, 0.9), s.meter.Part(0, 0.5)
		}
		if o.Strands != Forward { // first, while its build has most memory
			other := query.reverseComplement(ctx, reverse.Part(0, 0.7))
			err := workers.Guard(func() error {
				matchStrand(ctx, reference, other, o, 1, located, reverse.Part(0.7, 1))
				return nil
			})
			if _ = other.close(); err != nil { // it maps no file
				return err
			}
		}
		if o.Strands != Reverse {
			matchStrand(ctx, reference, query, o, 0, located, forward)
		}

		report := func(m match) {
			record := m.part / 2
			workers.Check(visit(Match{reference.place(m.reference), Place{record, m.query - query.starts[record]}, m.length, m.part%2 == 1}))
		}
		filter := uniqueFilter{report: report}
		if o.Unique == UniqueInBoth {
			report = filter.add
		}
		located.drain(s.meter.Part(0.9, 1).Named("report"), func(items []extmem.Item[match]) {
			for _, item := range items {
				report(item.Value)
			}
		})
		filter.flush()
		return nil
	})
}

func matchOrder(reference, query *Text, unique Uniqueness) order[match] {
	if unique == UniqueInBoth {
		return order[match]{func(m *match) (int64, int64) { return m.part, m.reference }, 2 * query.Records(), reference.Rows()}
	}
	// As if each record were followed by its other strand.
	return order[match]{func(m *match) (int64, int64) { return query.starts[(m.part+1)/2] + m.query, m.reference }, 2 * query.Rows(), reference.Rows()}
}

// matchStrand adds the matches with one strand. They are the pairs of occurrences of a maximal
// repeat, one in each text, that differ on both sides.
func matchStrand(ctx context.Context, reference, query *Text, o MatchOptions, strand int64, located *results[match], meter workers.Meter) {
	found := newResults(ctx, query.set, order[match]{})
	defer found.close()
	impure := WalkOptions{MinDepth: o.MinLength, MaxDepth: unbounded, MinTexts: 2, LeftMaximal: true}
	collect(found, []*Text{reference, query}, impure, meter.Part(0, 0.7), func(n *Node, out *batch[match], c *cells) {
		if o.Unique != Anywhere && n.Part(0).Count() > 1 {
			return
		}
		c.load(n)
		c.eachPair(func(a, b *cell) {
			for inReference := a.lo; inReference < a.hi; inReference++ {
				for inQuery := b.lo; inQuery < b.hi; inQuery++ {
					out.put(match{reference: inReference, query: inQuery, length: n.Depth})
				}
			}
		})
	})
	reference.expect(ctx, found.len(), meter.Part(0.7, 0.8))
	query.expect(ctx, found.len(), meter.Part(0.8, 0.9))
	var rows []int64
	found.drain(meter.Part(0.9, 1).Named("locate"), func(items []extmem.Item[match]) {
		replaceRows(ctx, reference.locateAfter, items, &rows, func(m *match) *int64 { return &m.reference })
		replaceRows(ctx, query.locateAfter, items, &rows, func(m *match) *int64 { return &m.query })
		for i := range items {
			m := &items[i].Value
			m.part = 2*query.place(m.query).Record + strand
		}
		located.add(items)
	})
}

// A uniqueFilter takes the matches that are unique in the reference, in its order, and keeps those
// that are unique in their part of the query too. A second occurrence there would extend to another
// match that covers this one in the reference.
type uniqueFilter struct {
	report  func(match)
	longest match // of those that start at the last position
	tied    bool
	reach   int64 // of those that start before it
}

func (f *uniqueFilter) add(m match) {
	switch {
	case m.part != f.longest.part || m.reference != f.longest.reference:
		if f.flush(); m.part != f.longest.part {
			f.reach = 0
		}
		f.longest, f.tied = m, false
	case m.length > f.longest.length:
		f.longest, f.tied = m, false
	case m.length == f.longest.length:
		f.tied = true
	}
}

func (f *uniqueFilter) flush() {
	if end := f.longest.reference + f.longest.length; end > f.reach {
		if f.reach = end; !f.tied {
			f.report(f.longest)
		}
	}
}
