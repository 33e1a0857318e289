package succinct

import (
	"io"
	"slices"
	"sync"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// Under a pager, a read at random costs a page fault. So a batched operation then sorts its
// positions into zones, and reads the structure from end to end, once for each level. The larger
// the batch, the better.

// SweepBytes is what a batched operation under a pager takes from the Go heap for each position.
const SweepBytes = 12

const (
	// A zone of a sequence takes 256 KiB.
	zoneShift = 19
	zoneLines = 1 << (zoneShift - lineShift)
	// Reading so many lines of a file one by one costs as much as reading their zone.
	sparseLines = 32
)

// A StoredSequence is a Sequence whose lines stay in a file, and are read as a sweep needs them.
// That is several times faster than mapping and releasing them. A read that fails calls
// workers.Abort.
type StoredSequence struct {
	tables *Sequence
	file   io.ReaderAt
	lines  int64
	zone   []digitLine
}

// Stored returns the sequence that Write has written to file. It takes over the plan's tables and
// a buffer from the budget, until it is closed.
func (p *SequencePlan[S]) Stored(file io.ReaderAt) (*StoredSequence, error) {
	zone, err := extmem.Alloc[digitLine](p.budget, zoneLines)
	if err != nil {
		return nil, err
	}
	s := &StoredSequence{tables: p.tables, file: file, lines: p.shape.lines(), zone: zone}
	p.tables = nil
	return s, nil
}

// Close gives the memory back to the plan's budget.
func (s *StoredSequence) Close(budget *extmem.Budget) {
	extmem.Free(budget, s.zone)
	extmem.Free(budget, s.tables.words)
}

// LF is that of a Sequence, at the cost of a read for each level. It is safe for concurrent use.
func (s *StoredSequence) LF(i int64) (letter uint32, row int64) {
	one, node := *s.tables, int64(0)
	one.lines = make([]digitLine, 1)
	for node >= 0 {
		s.read(one.lines, i>>lineShift)
		one.pages = s.tables.pages[i>>pageShift:]
		i &= 1<<lineShift - 1
		digit := one.at(i)
		e := one.edges[node+int64(digit)]
		i, node = one.rank(digit, i)+e.shift, e.next
	}
	return uint32(^node), i
}

// LFAll is that of a Sequence. It is for one goroutine at a time.
func (s *StoredSequence) LFAll(letters []uint32, positions []int64) {
	s.tables.sweep(letters, positions, false, s.lines, func(first int64, members []uint32) []digitLine {
		if len(members) >= sparseLines {
			s.readZone(s.zone, first)
		} else {
			s.readMembers(s.zone, first, positions, members)
		}
		return s.zone
	})
}

// readZone reads the zone that starts at the line first.
func (s *StoredSequence) readZone(zone []digitLine, first int64) {
	s.read(zone[:min(zoneLines, s.lines-first)], first)
}

// readMembers is readZone for only those lines in which the members' positions lie.
func (s *StoredSequence) readMembers(zone []digitLine, first int64, positions []int64, members []uint32) {
	for _, i := range members {
		number := positions[i] >> lineShift
		s.read(zone[number-first:][:1], number)
	}
}

func (s *StoredSequence) read(lines []digitLine, first int64) {
	_, err := s.file.ReadAt(extmem.Cast[byte](lines), (int64(len(s.tables.words))+first*lineWords)*8)
	workers.Check(err)
}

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
	w.start(n)
	return w
}

// start puts n positions at the root.
func (w *sweeper) start(n int) {
	w.active, w.nodes = resize(w.active, n), resize(w.nodes, n)
	for i := range w.active {
		w.active[i], w.nodes[i] = uint32(i), 0
	}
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

func (s *Sequence) sweepMapped(letters []uint32, positions []int64, given bool) {
	s.sweep(letters, positions, given, int64(len(s.lines)), func(first int64, _ []uint32) []digitLine {
		zone := s.lines[first:min(first+zoneLines, int64(len(s.lines)))]
		extmem.TouchAll(s.pager, zone)
		return zone
	})
}

// sweep is StepAll if the letters are given, and else LFAll. load returns the zone that starts at
// the line first, or at least those of its lines in which the members' positions lie.
func (s *Sequence) sweep(letters []uint32, positions []int64, given bool, lines int64, load func(first int64, members []uint32) []digitLine) {
	w := newSweeper(len(positions))
	defer sweepers.Put(w)
	g := sweepGroup{sweeper: w, zone: *s, letters: letters, positions: positions, given: given}
	for ; len(w.active) > 0; g.depth++ {
		if g.depth == maxDepth {
			panic(tooDeep)
		}
		w.deal(positions, lines<<lineShift, zoneShift)
		var start uint32
		for zone, end := range w.ends {
			if start < end {
				g.origin = int64(zone) << zoneShift
				g.zone.lines, g.zone.pages = load(g.origin>>lineShift, w.sorted[start:end]), s.pages[g.origin>>pageShift:]
			}
			for ; start < end; start = min(end, start+batchSize) {
				g.advance(w.sorted[start:min(end, start+batchSize)])
			}
		}
	}
}

// A sweepGroup takes some positions of one zone a level down.
type sweepGroup struct {
	*sweeper

	zone      Sequence // with the lines and pages from origin on
	origin    int64
	letters   []uint32
	positions []int64
	given     bool
	depth     int

	descents [batchSize]descent
	inZone   [batchSize]int64 // the positions, from origin
	passed   [batchSize]uint32
}

func (g *sweepGroup) advance(members []uint32) {
	n := len(members)
	for j, i := range members {
		g.descents[j], g.inZone[j] = newDescent(int64(g.nodes[i])*radix, j), g.positions[i]-g.origin
		if g.given {
			g.passed[j] = g.letters[i]
		}
	}
	kept := g.zone.descend(g.descents[:n], g.descents[:n], g.passed[:n], g.inZone[:n], g.depth, g.given)
	for j, i := range members {
		if g.positions[i] = g.inZone[j]; !g.given {
			g.letters[i] = g.passed[j]
		}
	}
	for _, c := range g.descents[:kept] {
		i := members[c.place()]
		g.nodes[i], g.active = uint32(c.node()/radix), append(g.active, i)
	}
}
