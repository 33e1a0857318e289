package verify

import (
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/verify/internal/contract"
	"github.com/bwtforge/bwtforge/verify/internal/finger"
	"github.com/bwtforge/bwtforge/verify/internal/rowtape"
	"github.com/bwtforge/bwtforge/workers"
)

// Any string is the transform of the cycles of its LF (Gessel and Reutenauer), and each cycle is
// primitive. What is left to check is how they make up the input. Sorted by their least rows, equal
// cycles are neighbours, and
//
//   - in a bijective BWT they are the Lyndon factors, last first;
//   - in an extended BWT, a record's own cycle is followed by its other copies, and then by the
//     equal cycles of later records.

// A cycle stands for one or more equal cycles in neighbouring rows, of which only the first may
// start a record.
type cycle struct {
	minRow, copies uint64
	least          finger.Text
	// record starts at row, and hash is that of the rotation there.
	record, row, hash uint64
}

// scratchPerCycle is the room for a cycle on a tape.
const scratchPerCycle = 64

// continues reports whether next is one more copy of c.
func (c *cycle) continues(next *cycle) bool {
	return c.copies > 0 && next.minRow == c.minRow+c.copies && next.least == c.least
}

// A wrap is a stretch of rows at which copies of a cycle start, so that LF leads to their ends.
type wrap struct {
	row, copies, length uint64
	// owner is the record, or in a bijective BWT the first copy's position.
	owner uint64
}

type cycleList struct {
	*checker
	cycles *extmem.Writer[cycle]
	starts *extmem.Writer[wrap]
	last   cycle

	// These describe the end of a bijective BWT's text, as far as it is known.
	text              finger.Text
	factors, distinct int64
}

func newCycleList(c *checker) *cycleList {
	return &cycleList{checker: c, cycles: extmem.NewWriter[cycle](c.space.Drive), starts: extmem.NewWriter[wrap](c.space.Drive)}
}

// add takes the cycles in any order. It merges copies where it can, since a run has one for each row.
func (l *cycleList) add(s contract.String) {
	next := cycle{minRow: s.MinRow, copies: 1, least: finger.Text{Length: s.Text.Length, Hash: s.Least}, record: s.Record, row: s.End, hash: s.Text.Hash}
	if next.record == contract.NoRecord && l.last.continues(&next) {
		l.last.copies++
		return
	}
	if l.last.copies > 0 {
		l.cycles.Put(l.last)
	}
	l.last = next
}

// check weighs the cycles, and leaves the checker's wraps.
func (l *cycleList) check() error {
	if l.last.copies > 0 {
		l.cycles.Put(l.last)
	}
	var group cycle
	sorted := rowtape.Sort[cycle](l.space, l.cycles.Close())
	for block := range extmem.NewReader[cycle](l.space.Drive, sorted, extmem.Consume).Blocks() {
		for i := range block {
			l.gather(&group, &block[i])
		}
	}
	l.weigh(&group)
	l.wraps = l.starts.Close()
	b := l.build
	if b.Kind == store.EBWT {
		if b.Has(store.SAFile) || b.Has(store.DAFile) {
			l.wraps = rowtape.Sort[wrap](l.space, l.wraps)
		}
		return nil
	}
	l.content.Left.Add(0, l.text.Hash)
	if l.factors != b.LyndonFactors || l.distinct != b.DistinctLyndonFactors {
		return damaged("the file bwt holds # Lyndon factors, # of them distinct; the manifest says # and #",
			l.factors, l.distinct, b.LyndonFactors, b.DistinctLyndonFactors)
	}
	return nil
}

// gather adds next to the group of copies, or weighs the group and starts another.
func (l *cycleList) gather(group, next *cycle) {
	equal, loose := group.continues(next), next.record == contract.NoRecord
	switch {
	case equal && loose:
		group.copies += next.copies
		return
	case equal && next.record < group.record:
		workers.Abort(damaged("the equal rotations of records # and # are not in their order", int64(next.record+1), int64(group.record+1)))
	case loose && l.build.Kind == store.EBWT:
		workers.Abort(damaged("row # belongs to no record", int64(next.minRow)))
	}
	l.weigh(group)
	*group = *next
}

func (l *cycleList) weigh(group *cycle) {
	if group.copies == 0 {
		return
	}
	length := group.least.Length
	if l.build.Kind == store.BBWT {
		l.text = l.keys.Join(l.keys.Repeat(group.least, group.copies), l.text)
		l.factors, l.distinct = l.factors+int64(group.copies), l.distinct+1
		l.starts.Put(wrap{group.minRow, group.copies, length, l.rows - l.text.Length})
		return
	}
	text := l.keys.Repeat(finger.Text{Length: length, Hash: group.hash}, group.copies)
	l.lengths.Right.Add(group.record, l.keys.Pair(text.Length, group.row))
	l.content.Left.Add(group.record, text.Hash)
	l.starts.Put(wrap{group.row, group.copies, length, group.record})
}
