package fm

import (
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index/internal/engine"
	"github.com/bwtforge/bwtforge/index/internal/lyndon"
	"github.com/bwtforge/bwtforge/workers"
)

// A textSearch runs backward searches of the text side by side. Nearly all steps are on one range
// in which no factor starts, and cost a comparison more than a circular one. A search that meets
// the start of a factor, and may live to cross it, is split until its false and missed occurrences
// have died out. The steps of both sorts go into one batch.
type textSearch struct {
	*bijective

	patterns [][]uint32
	found    func(pattern int, lo, hi int64)
	table    []lyndon.Range // of shortcuts
	whole    []search
	split    []splitSearch // beyond its length lie buffers to use again
	bounds   []int64       // two for each whole search, then two for each range of the split ones
	passed   []uint32      // the letter of each bound's step
}

type splitSearch struct {
	search
	rows []lyndon.Range
}

// searchText calls found with the rows of the patterns' occurrences in the text, in no particular order.
func (x *bijective) searchText(patterns [][]uint32, found func(pattern int, lo, hi int64)) {
	lanes := min(len(patterns), x.lanes/2)
	t := textSearch{
		bijective: x, patterns: patterns, found: found, table: x.shortcuts.table(len(patterns), x.searchText),
		whole: make([]search, 0, lanes), bounds: make([]int64, 0, 4*lanes), passed: make([]uint32, 0, 4*lanes),
	}
	for next := 0; len(t.whole)+len(t.split) > 0 || next < len(patterns); {
		for ; len(t.whole)+len(t.split) < lanes && next < len(patterns); next++ {
			t.begin(next)
		}
		t.prepareWhole()
		t.prepareSplit()
		x.stepAll(t.passed, t.bounds)
		t.settleSplit()
	}
}

// begin takes a pattern's shortcut, or else its first step, before which there is no border to cross.
func (t *textSearch) begin(pattern int) {
	if rows, ok := t.shortcuts.take(t.table, t.patterns[pattern]); ok {
		t.whole = append(t.whole, search{pattern, len(t.patterns[pattern]) - t.shortcuts.length})
		t.bounds = append(t.bounds, rows.Lo, rows.Hi)
		return
	}
	left := len(t.patterns[pattern]) - 1
	if letter := t.letter(t.patterns[pattern][left]); letter != absent {
		t.whole = append(t.whole, search{pattern, left})
		t.bounds = append(t.bounds, t.transform.Start(letter), t.transform.Start(letter+1))
	}
}

// ending returns that of the symbols that a search has left.
func (t *textSearch) ending(s search) (ending lyndon.Ending) {
	rest := t.patterns[s.pattern][:s.left]
	if n := len(rest); n >= lyndon.EndingLetters {
		last := rest[n-lyndon.EndingLetters : n]
		return ending.With(0, t.letter(last[3])).With(1, t.letter(last[2])).With(2, t.letter(last[1])).With(3, t.letter(last[0]))
	}
	for i, code := range rest {
		ending = ending.With(len(rest)-1-i, t.letter(code))
	}
	return ending
}

func (t *textSearch) checkRows(lo, hi int64) {
	if uint64(lo) > uint64(hi) || uint64(hi) > uint64(t.rows) {
		workers.Abort(engine.Damaged(errRows))
	}
}

// prepareWhole ends or splits the whole searches that need it, and readies the step of the others.
func (t *textSearch) prepareWhole() {
	whole, bounds, passed, factors := t.whole, t.bounds, t.passed[:len(t.bounds)], t.factors
	kept := 0
	for i, s := range whole {
		lo, hi := bounds[2*i], bounds[2*i+1]
		switch {
		case lo == hi:
		case uint64(lo) > uint64(hi) || uint64(hi) > uint64(t.rows):
			t.checkRows(lo, hi)
		case s.left == 0:
			t.found(s.pattern, lo, hi)
		case factors.MayStart(lo, hi) && !factors.Harmless(lo, hi, t.endings, t.ending(s)):
			t.split = slices.Grow(t.split, 1)[:len(t.split)+1]
			added := &t.split[len(t.split)-1]
			added.search, added.rows = s, append(added.rows[:0], lyndon.Range{Lo: lo, Hi: hi})
		default:
			s.left--
			if letter := t.letter(t.patterns[s.pattern][s.left]); letter != absent {
				whole[kept] = s
				bounds[2*kept], bounds[2*kept+1] = lo, hi
				passed[2*kept], passed[2*kept+1] = letter, letter
				kept++
			}
		}
	}
	t.whole, t.bounds, t.passed = whole[:kept], bounds[:2*kept], passed[:2*kept]
}

func (t *textSearch) prepareSplit() {
	for i := range t.split {
		s := &t.split[i]
		s.left--
		letter := t.letter(t.patterns[s.pattern][s.left])
		if s.rows = t.factors.Cross(s.rows); letter == absent {
			s.rows = s.rows[:0]
		}
		for _, r := range s.rows {
			t.checkRows(r.Lo, r.Hi)
			t.bounds, t.passed = append(t.bounds, r.Lo, r.Hi), append(t.passed, letter, letter)
		}
	}
}

// settleSplit gives the split searches their rows. Those with one range left become whole again.
func (t *textSearch) settleSplit() {
	stepped := extmem.Cast[lyndon.Range](t.bounds[2*len(t.whole):])
	t.bounds = t.bounds[:2*len(t.whole)]
	kept := 0
	for i := range t.split {
		s := &t.split[i]
		stepped = stepped[copy(s.rows, stepped):]
		switch s.rows = lyndon.Join(s.rows); {
		case len(s.rows) == 1:
			t.whole, t.bounds = append(t.whole, s.search), append(t.bounds, s.rows[0].Lo, s.rows[0].Hi)
		case s.left == 0:
			for _, r := range s.rows {
				t.checkRows(r.Lo, r.Hi)
				t.found(s.pattern, r.Lo, r.Hi)
			}
		case len(s.rows) > 0:
			t.split[kept], *s = *s, t.split[kept]
			kept++
		}
	}
	t.split = t.split[:kept]
}
