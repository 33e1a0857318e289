package fm

import (
	"errors"

	"github.com/bwtforge/bwtforge/index/internal/engine"
	"github.com/bwtforge/bwtforge/workers"
)

// A search is the backward search of one pattern.
type search struct {
	pattern int
	left    int // symbols
}

var errRows = errors.New("a search leaves the rows")

// searchAll runs backward searches side by side, and calls found with the rows of each pattern
// that occurs, in no particular order.
func (x *index) searchAll(patterns [][]uint32, found func(pattern int, lo, hi int64)) {
	lanes := min(len(patterns), x.lanes/2)
	table := x.shortcuts.table(len(patterns), x.searchAll)
	searches := make([]search, lanes)
	bounds, letters := make([]int64, 2*lanes), make([]uint32, 2*lanes) // two for each search
	for active, next := 0, 0; active > 0 || next < len(patterns); {
		for ; active < lanes && next < len(patterns); active, next = active+1, next+1 {
			searches[active] = search{next, len(patterns[next])}
			bounds[2*active], bounds[2*active+1] = 0, x.rows
			if rows, ok := x.shortcuts.take(table, patterns[next]); ok {
				searches[active].left -= x.shortcuts.length
				bounds[2*active], bounds[2*active+1] = rows.Lo, rows.Hi
			}
		}
		kept := 0
		for i, s := range searches[:active] {
			lo, hi := bounds[2*i], bounds[2*i+1]
			switch {
			case lo == hi:
			case uint64(lo) > uint64(hi) || uint64(hi) > uint64(x.rows):
				workers.Abort(engine.Damaged(errRows))
			case s.left == 0:
				found(s.pattern, lo, hi)
			default:
				s.left--
				if letter := x.letter(patterns[s.pattern][s.left]); letter != absent {
					searches[kept] = s
					bounds[2*kept], bounds[2*kept+1] = lo, hi
					letters[2*kept], letters[2*kept+1] = letter, letter
					kept++
				}
			}
		}
		active = kept
		x.stepAll(letters[:2*active], bounds[:2*active])
	}
}

// fewLanes is the number of positions up to which a batch costs more than it saves.
const fewLanes = 4

func (x *index) stepAll(letters []uint32, positions []int64) {
	if len(positions) > fewLanes {
		x.transform.StepAll(letters, positions)
		return
	}
	for i, position := range positions {
		positions[i] = x.transform.Step(letters[i], position)
	}
}

func (x *index) Count(patterns [][]uint32, counts []int64) {
	clear(counts)
	x.searchAll(patterns, func(pattern int, lo, hi int64) { counts[pattern] = hi - lo })
}
