package walk

import (
	"cmp"
	"context"
	"slices"

	"github.com/bwtforge/bwtforge/workers"
)

// A circular record has no row whose rank is known. A lap of backward search round its root w
// maps the bounds of the rotations that start with w^k to those for w^(k+1). So the lower bound
// rises to the number of smaller rotations, the upper one falls to the number that are not
// larger, and a bound that a lap leaves as it is has arrived. Ties go to the earlier build, which
// says which bound is wanted.
//
// Most intervals are empty within a few steps, and that of a duplicate is fixed within a lap or
// two. Only where the host holds a high power of w does it take longer. Such records are taken in
// the order of their least rotations, each starting from the rank of the last, so that all with
// the same root pay for that power once.

const (
	patientLaps = 3
	unranked    = -1
)

// wanted returns the bound of walk i that becomes its rank.
func (w *Walker) wanted(b *batch, i int) int64 {
	if w.GuestFirst {
		return b.lo[i]
	}
	return b.hi[i]
}

// rankCircular moves each record to a row whose rank it finds.
func (w *Walker) rankCircular(ctx context.Context, group []Record) error {
	err := w.drive(ctx, int64(len(group)), func(b *batch, task int64) {
		r := group[task]
		b.push(Point{Row: r.Row}, w.HostRows, lane{task: task, home: r.Row, left: r.Length, homeBound: unranked, lowest: r.Row})
	}, func(b *batch) {
		b.step(false)
		for i := b.n - 1; i >= 0; i-- {
			if w.goRound(b, i, &group[b.lane[i].task]) {
				b.drop(i)
			}
		}
	})
	if err != nil {
		return err
	}
	slow := 0
	for i := range group {
		if group[i].rank == unranked {
			group[i], group[slow] = group[slow], group[i]
			slow++
		}
	}
	return w.rankInOrder(ctx, group[:slow])
}

// goRound looks at walk i after a step, and reports whether it has ended.
func (w *Walker) goRound(b *batch, i int, record *Record) bool {
	l, row, bound := &b.lane[i], b.row[i], w.wanted(b, i)
	l.lowest = min(l.lowest, row)
	if w.anchors.mayHold(row) {
		if at := w.anchors.find(row); at != nil {
			record.Row, record.rank = row, at.Rank
			return true
		}
	}
	switch {
	case b.lo[i] == b.hi[i], row == l.home && bound == l.homeBound:
		record.Row, record.rank = row, bound
		return true
	case row == l.home:
		l.homeBound = bound
		if l.laps++; l.laps == patientLaps {
			record.Row, record.rank = l.lowest, unranked
			return true
		}
	case l.laps == 0 && b.clock-l.began == l.left/16:
		// By now a duplicate's interval holds its twins alone, and one lap from here proves it.
		l.home, l.homeBound = row, bound
	}
	return false
}

// rankInOrder ranks records that stand at their least rotations.
func (w *Walker) rankInOrder(ctx context.Context, records []Record) error {
	direction, start := -1, w.HostRows
	if w.GuestFirst {
		direction, start = 1, 0
	}
	slices.SortFunc(records, func(p, q Record) int { return direction * cmp.Compare(p.Row, q.Row) })
	threads := min(len(w.batches), len(records))
	return workers.Run(ctx, threads, func(ctx context.Context, worker int) error {
		b, bound := w.batches[worker], start
		for i := len(records) * worker / threads; i < len(records)*(worker+1)/threads; i++ {
			bound = b.fixedPoint(ctx, records[i].Row, bound)
			records[i].rank = bound
		}
		return nil
	})
}

// fixedPoint goes round from home until a lap leaves the bound as it is.
func (b *batch) fixedPoint(ctx context.Context, home, bound int64) int64 {
	b.push(Point{Row: home, Rank: bound}, 0, lane{})
	defer b.drop(0)
	for {
		b.poll(ctx)
		if b.step(true); b.row[0] != home {
			continue
		}
		if b.lo[0] == bound {
			return bound
		}
		bound = b.lo[0]
	}
}
