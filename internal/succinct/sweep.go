package succinct

import (
	"slices"
	"sync"

	"github.com/bwtforge/bwtforge/extmem"
)

// Under a pager, a read at random costs a page fault. So a batched operation then sorts its
// positions into zones, and reads the structure from end to end, once for each level. The larger
// the batch, the better.

// SweepBytes is what a batched operation under a pager takes from the Go heap for each position.
const SweepBytes = 12

// A zone of a sequence takes 1 MiB.
const zoneShift = 21

// A sweeper holds the indexes of a batch's positions.
type sweeper struct {
	active, sorted []uint32
	nodes          []uint32
	ends           []uint32 // of each zone in sorted
}

var sweepers sync.Pool

func newSweeper(n int) *sweeper {
	w, ok := sweepers.Get().(*sweeper)
	if !ok {
		w = &sweeper{}
	}
	w.active, w.nodes = resize(w.active, n), resize(w.nodes, n)
	for i := range w.active {
		w.active[i], w.nodes[i] = uint32(i), 0
	}
	return w
}

func resize(values []uint32, n int) []uint32 { return slices.Grow(values[:0], n)[:n] }

// deal moves the active indexes to sorted, by the zones of their positions, which are at most limit.
func (w *sweeper) deal(positions []int64, limit int64, shift int) {
	w.sorted, w.ends = resize(w.sorted, len(w.active)), resize(w.ends, int(limit>>shift)+1)
	clear(w.ends)
	for _, i := range w.active {
		w.ends[positions[i]>>shift]++
	}
	var sum uint32
	for zone, count := range w.ends {
		w.ends[zone], sum = sum, sum+count
	}
	for _, i := range w.active {
		end := &w.ends[positions[i]>>shift]
		w.sorted[*end] = i
		*end++
	}
	w.active = w.active[:0]
}

// inZoneOrder visits the indexes of positions in an order in which those nearly ascend.
func inZoneOrder(positions []int64, limit int64, visit func(i uint32)) {
	w := newSweeper(len(positions))
	defer sweepers.Put(w)
	w.deal(positions, limit, WidthOf(limit/int64(len(positions)+1)))
	for _, i := range w.sorted {
		visit(i)
	}
}

// sweep is StepAll if the letters are given, and else LFAll.
func (s *Sequence) sweep(letters []uint32, positions []int64, given bool) {
	const zoneLines = 1 << (zoneShift - lineShift)
	w := newSweeper(len(positions))
	defer sweepers.Put(w)
	group := sweepGroup{sweeper: w, sequence: s, letters: letters, positions: positions, given: given}
	for ; len(w.active) > 0; group.depth++ {
		if group.depth == maxDepth {
			panic(tooDeep)
		}
		w.deal(positions, int64(len(s.lines))<<lineShift, zoneShift)
		var start uint32
		for zone, end := range w.ends {
			if start < end {
				extmem.TouchAll(s.pager, s.lines[zone*zoneLines:min((zone+1)*zoneLines, len(s.lines))])
			}
			for ; start < end; start = min(end, start+batchSize) {
				group.advance(w.sorted[start:min(end, start+batchSize)])
			}
		}
	}
}

// A sweepGroup takes some positions of one zone a level down.
type sweepGroup struct {
	*sweeper

	sequence  *Sequence
	letters   []uint32
	positions []int64
	given     bool
	depth     int

	deeper, below [batchSize]int64
	paths         [batchSize]uint64
}

func (g *sweepGroup) advance(members []uint32) {
	deeper, below := g.deeper[:len(members)], g.below[:len(members)]
	for j, i := range members {
		deeper[j], below[j] = g.positions[i], int64(g.nodes[i])*radix
	}
	if g.given {
		for j, i := range members {
			g.paths[j] = g.sequence.paths[g.letters[i]] >> (g.depth * digitBits)
		}
		g.sequence.followAll(deeper, below, g.paths[:])
	} else {
		g.sequence.descendAll(deeper, below)
	}
	for j, i := range members {
		g.positions[i] = deeper[j]
		if below[j] >= 0 {
			g.nodes[i], g.active = uint32(below[j]/radix), append(g.active, i)
		} else if !g.given {
			g.letters[i] = uint32(^below[j])
		}
	}
}
