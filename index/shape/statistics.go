package shape

import (
	"context"
	"slices"

	"github.com/bwtforge/bwtforge/internal/shapes"
	"github.com/bwtforge/bwtforge/workers"
)

// A Match is the longest start of a query, from one offset on, that matches anywhere, and the
// rows from Lo up to Hi where it does. Rows count from 0.
type Match struct{ Length, Lo, Hi int32 }

// Statistics returns the matching statistics of a query: a Match for each offset. A circular query
// is read round its end, for as many symbols as it has.
//
// It searches backward. Where the match cannot be extended, it finds the new length by searching
// again, in about length × log(length) steps.
func (x *Index) Statistics(ctx context.Context, query Pattern, circular bool) (matches []Match, err error) {
	text, n := query.signature, query.Len()
	if circular {
		text = slices.Concat(text, text)
	}
	matches = make([]Match, n)
	return matches, x.guard(func() error {
		m, length := x.columns.Everywhere(), 0
		for i := len(text) - 1; i >= 0; i-- {
			workers.Check(ctx.Err())
			if next := x.columns.Extend(m, text[i]); next.Len() > 0 && length < n {
				m, length = next, length+1
			} else {
				m, length = x.longest(text[i:][:length])
			}
			if i < n {
				matches[i] = Match{int32(length), int32(m.Lo), int32(m.Hi)}
			}
		}
		return nil
	})
}

// longest returns the longest start of text that matches. It mostly is a little shorter than text,
// or else very short.
func (x *Index) longest(text []shapes.Symbol) (best shapes.Match, length int) {
	best = x.columns.Everywhere()
	for absent, stride := len(text)+1, 1; length+1 < absent; stride *= 2 {
		probe := max(absent-min(stride, absent), (length+absent)/2)
		if m := x.columns.Search(text[:probe]); m.Len() > 0 {
			best, length, stride = m, probe, absent
		} else {
			absent, stride = probe, min(stride, absent)
		}
	}
	return best, length
}
