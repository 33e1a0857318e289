package shape

import (
	"context"
	"slices"

	"github.com/bwtforge/bwtforge/internal/shapes"
	"github.com/bwtforge/bwtforge/internal/shapes/dynvec"
	"github.com/bwtforge/bwtforge/workers"
)

// A Match is the longest start of a query, from one offset on, that matches anywhere, and the
// rows from Lo up to Hi where it does. Rows count from 0.
type Match struct{ Length, Lo, Hi int32 }

// Statistics returns the matching statistics of a query: a Match for each offset. A circular query
// is read round its end, for as many symbols as it has.
//
// It searches backward. Where the match cannot be extended, it first finds the new length by
// searching again. Once that has cost as many steps as there are rows, and if memory allows, it
// makes the LCP array, with which the steps are linear in the query (Section 5 of the parameterized paper).
func (x *Index) Statistics(ctx context.Context, query Pattern, circular bool) (matches []Match, err error) {
	s := matcher{Index: x, text: query.signature, limit: query.Len()}
	if circular {
		s.text = slices.Concat(s.text, s.text)
	}
	matches = make([]Match, s.limit)
	return matches, x.guard(func() error {
		s.match = x.columns.Everywhere()
		for i := len(s.text) - 1; i >= 0; i-- {
			workers.Check(ctx.Err())
			if s.common == nil && !s.refused && x.repeated.Load() >= x.build.Rows {
				s.common, s.distances = x.commonLengths(ctx), slices.Clone(query.signature)
				s.refused = s.common == nil
				shapes.NewSigner(nil, x.columns.Rule).Unsign(s.distances)
			}
			if s.step(i); i < s.limit {
				matches[i] = Match{int32(s.length), int32(s.match.Lo), int32(s.match.Hi)}
			}
		}
		return nil
	})
}

// A matcher holds the longest match of a text, up to limit, from the offset after the next step.
type matcher struct {
	*Index
	text          []shapes.Symbol
	match         shapes.Match
	length, limit int

	// common is the LCP array, unless memory has refused it, and distances are those of the query.
	common    *dynvec.Minima
	refused   bool
	distances []shapes.Symbol
}

func (s *matcher) step(i int) {
	for {
		if next := s.columns.Extend(s.match, s.text[i]); next.Len() > 0 && s.length < s.limit {
			s.match, s.length = next, s.length+1
			return
		} else if s.common == nil || s.length == 0 {
			s.searchAgain(s.text[i:][:s.length])
			return
		}
		s.shorten(i + 1)
	}
}

// shorten drops the last symbol of the match that starts at an offset.
func (s *matcher) shorten(start int) {
	if s.length--; s.distances[(start+s.length)%s.limit] > shapes.Number+uint32(s.length) {
		s.match.Infinities--
	}
	s.match.Lo = max(s.common.PreviousLess(s.match.Lo, uint32(s.length)), 0)
	s.match.Hi = s.common.NextLess(s.match.Hi, uint32(s.length))
}

// searchAgain finds the longest start of text that matches, which mostly is nearly all of it.
func (s *matcher) searchAgain(text []shapes.Symbol) {
	s.match, s.length = s.columns.Everywhere(), 0
	for absent, stride := len(text)+1, 1; s.length+1 < absent; stride = min(2*stride, absent) {
		probe := max(absent-stride, (s.length+absent)/2)
		s.repeated.Add(int64(probe))
		if m := s.columns.Search(text[:probe]); m.Len() > 0 {
			s.match, s.length, stride = m, probe, absent
		} else {
			absent = probe
		}
	}
}
