package rindex

import (
	"context"

	"github.com/bwtforge/bwtforge/index/internal/engine"
	"github.com/bwtforge/bwtforge/index/internal/lyndon"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

const (
	// pollSteps is how many steps pass between two looks at the context.
	pollSteps = 1 << 14
	hitBatch  = 1024
)

// Count implements engine.Engine.
func (x *index) Count(patterns [][]uint32, counts []int64) {
	q := query{index: x, ctx: context.Background()}
	for i, pattern := range patterns {
		counts[i] = lyndon.Count(q.search(pattern))
	}
}

// Locate implements engine.Engine. Where patterns are few, the workers share each one's rows.
func (x *index) Locate(ctx context.Context, threads int, patterns [][]uint32, report func([]engine.Hit)) error {
	shares := 1
	if len(patterns) < 4*threads {
		shares = threads
	}
	queries := make([]*query, threads)
	err := workers.For(ctx, threads, shares*len(patterns), func(worker, task int) error {
		if queries[worker] == nil {
			queries[worker] = &query{index: x, ctx: ctx, report: report}
		}
		q, pattern, share := queries[worker], task/shares, task%shares
		for _, rows := range q.search(patterns[pattern]) {
			q.locate(pattern, len(patterns[pattern]), q.cut(rows, share, shares), q.cut(rows, share+1, shares))
		}
		return nil
	})
	for _, q := range queries {
		if q != nil && err == nil {
			report(q.hits)
		}
	}
	return err
}

// A query is one goroutine's use of an index.
type query struct {
	*index

	ctx    context.Context
	steps  int64
	found  []lyndon.Range
	hits   []engine.Hit
	report func([]engine.Hit)
}

func (q *query) poll() {
	if q.steps++; q.steps%pollSteps == 0 {
		workers.Check(q.ctx.Err())
	}
}

func require(sound bool) {
	if !sound {
		workers.Abort(errDisagree)
	}
}

// Step implements lyndon.Stepper.
func (q *query) Step(code uint32, rows lyndon.Range) lyndon.Range {
	q.poll()
	rows = q.runs.step(q.letter(code), rows)
	require(0 <= rows.Lo && rows.Lo <= rows.Hi && rows.Hi <= q.runs.rows)
	return rows
}

// search returns the rows of a pattern's occurrences, which stay valid until the next search.
func (q *query) search(pattern []uint32) []lyndon.Range {
	if q.linear {
		q.found = lyndon.Search(q.factors, q, q.runs.rows, pattern, q.found)
		return q.found
	}
	rows := lyndon.Range{Hi: q.runs.rows}
	for i := len(pattern) - 1; i >= 0 && rows.Lo < rows.Hi; i-- {
		rows = q.Step(pattern[i], rows)
	}
	q.found = lyndon.Join(append(q.found[:0], rows))
	return q.found
}

// cut returns where one of so many shares of the rows starts. All but the last end with a tail.
func (q *query) cut(rows lyndon.Range, share, shares int) int64 {
	switch share {
	case 0:
		return rows.Lo
	case shares:
		return rows.Hi
	}
	return max(rows.Lo, min(rows.Hi, q.runs.pieceOf(rows.Lo+(rows.Hi-rows.Lo)/int64(shares)*int64(share)).hi))
}

// locate reports the rows from lo up to hi, last first. The last is a tail, or ends a range that
// the search for a pattern of this length found.
func (q *query) locate(pattern, length int, lo, hi int64) {
	var position int64
	for row := hi - 1; row >= lo; row-- {
		if row == hi-1 {
			position = q.walkToSample(row, int64(length))
		} else {
			position = q.above(row+1, position)
		}
		q.poll()
		require(0 <= position && position < q.runs.rows)
		hit := engine.Hit{Pattern: pattern, Position: position}
		if q.linear {
			hit.Position = q.factors.Mirror(position)
		}
		if q.hits = append(q.hits, hit); len(q.hits) == hitBatch {
			q.report(q.hits)
			q.hits = q.hits[:0]
		}
	}
}

// above returns the position of the row above one whose position is known (φ). Two rows of one
// piece stay neighbours as both move forward, so φ rises in step with its argument up to a bend.
func (q *query) above(row, position int64) int64 {
	bend := q.bends.Rank(position)
	if !q.known.Get(bend) {
		return q.walkToSample(row-1, q.sample)
	}
	return q.aboves.Get(q.known.Rank(bend)) - (q.bends.Get(bend) - position)
}

// walkToSample returns the position of a row that is at most so many steps before a tail, or
// before the start of a factor. The last row of a search's range is such a row: each step took it
// from the last row of the range before, or else made it a tail. So a search needs no toehold.
func (q *query) walkToSample(row, reach int64) int64 {
	for steps := range reach + q.sample + 1 {
		p := q.runs.pieceOf(row)
		if row == p.hi-1 && q.sampled.Get(p.number) {
			return q.tails.Get(q.sampled.Rank(p.number)) - steps
		}
		if _, row = q.runs.forward(p, row); q.factors != nil {
			if end, ok := q.factors.CopyEnd(row); ok {
				return end - steps
			}
		}
		q.poll()
	}
	require(false)
	return 0
}

// Extract implements engine.Extractor. It walks forward from the last entry at or before each symbol.
func (x *index) Extract(codes []uint32, record store.Record, offset int64) {
	from := record.Start + offset
	if x.terminators {
		from += record.Number
	}
	for len(codes) > 0 {
		entry, position := x.entries.Predecessor(from)
		n := int64(len(codes))
		if entry+1 < x.entries.Len() {
			n = min(n, x.entries.Get(entry+1)-from)
		}
		require(entry >= 0 && 0 <= position && position <= from && n > 0)
		row := x.skip(x.entryRows.Get(entry), from-position)
		for i := range n {
			var letter int64
			letter, row = x.runs.forward(x.runs.pieceOf(row), row)
			codes[i] = uint32(x.alphabet.Get(letter) - 1)
		}
		codes, from = codes[n:], from+n
	}
}

// skip moves a row forward. Going round one copy of a word is as good as going on to the next.
func (x *index) skip(first, distance int64) int64 {
	row := first
	for steps := int64(1); steps <= distance; steps++ {
		if _, row = x.runs.forward(x.runs.pieceOf(row), row); row == first {
			distance = steps + distance%steps
		}
	}
	return row
}
