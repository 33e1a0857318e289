package lyndon

import (
	"context"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/lms"
	"github.com/bwtforge/bwtforge/workers"
)

// Factor marks in starts where each Lyndon factor of text starts, and the end of the text.
// Pieces of the given size, a multiple of 64, are factored in parallel. They are then joined by
// the rule that two Lyndon words in ascending order are one Lyndon word.
func Factor[S lms.Symbol](ctx context.Context, threads, piece int, text []S, starts bitset.Set) error {
	n := len(text)
	type borders struct{ firstEnd, lastStart int }
	pieces := make([]borders, (n+piece-1)/piece)
	err := workers.Ranges(ctx, threads, n, piece, func(_, lo, hi int) error {
		Slice(text).Powers(int64(lo), int64(hi), func(p Power) {
			for k := range p.Count {
				starts.Add(int(p.Start + k*p.Length))
			}
			if p.Start == int64(lo) {
				pieces[lo/piece].firstEnd = lo + int(p.Length)
			}
			pieces[lo/piece].lastStart = int(p.Start + (p.Count-1)*p.Length)
		})
		return nil
	})
	if err != nil {
		return err
	}
	starts.Add(n)
	j := joiner[S]{text: text, starts: starts, beforeTop: -1}
	for i, p := range pieces {
		lo, hi := i*piece, min(n, (i+1)*piece)
		for start, end := lo, p.firstEnd; start < hi; start, end = end, starts.Next(end+1, hi) {
			if !j.push(start, end) {
				if start < p.lastStart {
					j.top, j.beforeTop = p.lastStart, -1
				}
				break
			}
		}
	}
	return nil
}

// A joiner holds the factors so far as a stack. It remembers where the last two start,
// since looking that up takes as long as they are; -1 is unknown.
type joiner[S lms.Symbol] struct {
	text           []S
	starts         bitset.Set
	top, beforeTop int
}

// push adds the Lyndon word in [start, end), and reports whether it joined an earlier one.
func (j *joiner[S]) push(start, end int) (joined bool) {
	for start > 0 {
		if j.top < 0 {
			j.top = j.starts.Prev(start-1, 0)
		}
		left, right := j.text[j.top:start], j.text[start:end]
		same := CommonPrefix(left, right)
		if same == len(right) || same < len(left) && left[same] > right[same] {
			break
		}
		j.starts[start>>6] &^= 1 << (start & 63)
		start, j.top, j.beforeTop, joined = j.top, j.beforeTop, -1, true
	}
	j.top, j.beforeTop = start, j.top
	return joined
}

// Count returns the number of factors that Factor has marked, and of distinct ones.
func Count[S lms.Symbol](text []S, starts bitset.Set) (all, distinct int64) {
	n := len(text)
	for start := 0; start < n; distinct++ {
		// Equal factors stand together, and no later one starts with a whole copy of them.
		length := starts.Next(start+1, n) - start
		copies := 1 + CommonPrefix(text[start:], text[start+length:])/length
		all, start = all+int64(copies), start+copies*length
	}
	return all, distinct
}
