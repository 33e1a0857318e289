package walk

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"
)

// Anchors cut long records into legs that are walked at the same time. They start from evenly
// spaced rows, which are scattered over the text.
//
// In a merge, a scout searches backward from such a row with all of the host as its interval.
// Once what it has read occurs nowhere in the host, the interval is empty and the rank exact:
// there it drops an anchor. It stops after as many steps as the rows are apart, so all scouts
// together take no more steps than the guest has rows. If its interval is narrow by then, it drops
// a loose anchor (loose.go). Only a stretch that the host holds many times gets no anchor, and is
// walked in one piece.

const (
	anchorsPerLane = 8
	mostAnchors    = 1 << 13
	filterBits     = 1 << 18
)

// ShortestLeg is the least distance between the rows that anchors start from.
const ShortestLeg = 1 << 10

type anchor struct {
	Point
	known bool   // the point is exact
	loose *slack // unless it was from the start

	next    *anchor // at which its leg ends, or nil at the start of a record
	steps   int64   // of its leg
	period  int64   // the length of its cycle, in a circular record
	reached atomic.Bool
}

type anchors struct {
	list   []*anchor
	rows   []int64 // ascending
	filter [filterBits / 64]uint64
}

func (a *anchors) set(list []*anchor) {
	slices.SortFunc(list, func(p, q *anchor) int { return cmp.Compare(p.Row, q.Row) })
	a.list = slices.CompactFunc(list, func(p, q *anchor) bool { return p.Row == q.Row })
	for _, p := range a.list {
		a.rows = append(a.rows, p.Row)
		bit := filterBit(p.Row)
		a.filter[bit/64] |= 1 << (bit % 64)
	}
}

func filterBit(row int64) uint64 { return uint64(row) * 0x9E3779B97F4A7C15 / (1 << 64 / filterBits) }

// mayHold is a quick test that lets few rows through to find.
func (a *anchors) mayHold(row int64) bool {
	bit := filterBit(row)
	return a.filter[bit/64]>>(bit%64)&1 != 0
}

// find returns the anchor at a row, or nil.
func (a *anchors) find(row int64) *anchor {
	if i, found := slices.BinarySearch(a.rows, row); found {
		return a.list[i]
	}
	return nil
}

// where returns the anchors that pass a test.
func (a *anchors) where(test func(*anchor) bool) []*anchor {
	return slices.DeleteFunc(slices.Clone(a.list), func(p *anchor) bool { return !test(p) })
}

// measureCycles gives each anchor the length of its cycle, once all legs are known.
func (a *anchors) measureCycles() {
	for _, first := range a.list {
		if first.period != 0 {
			continue
		}
		period := first.steps
		for p := first.next; p != first; p = p.next {
			period += p.steps
		}
		for p := first; p.period == 0; p = p.next {
			p.period = period
		}
	}
}

// Spacing returns how far apart the rows are that anchors start from.
func (w *Walker) Spacing(shortestLeg int64) int64 {
	return max(shortestLeg, w.GuestRows/min(mostAnchors, int64(w.Threads)*w.lanes*anchorsPerLane))
}

// Scout drops the anchors of a merge, and walks those whose ranks it can tell.
func (w *Walker) Scout(ctx context.Context, spacing int64) error {
	return w.scout(ctx, spacing, w.GuestRows/spacing, func(i int64) int64 { return i*spacing + spacing/2 })
}

// ScoutFrom is Scout for a group of records with so many rows, which alone will be walked.
// The seeds are rows of those records, as Reached gives them.
func (w *Walker) ScoutFrom(ctx context.Context, seeds []int64, rows int64) error {
	all := int64(len(seeds))
	used := min(all, int64(w.Threads)*w.lanes*anchorsPerLane/2)
	if used == 0 {
		return nil
	}
	return w.scout(ctx, rows/used, used, func(i int64) int64 { return seeds[i*all/used] })
}

func (w *Walker) scout(ctx context.Context, spacing, seeds int64, seed func(i int64) int64) error {
	if err := w.dropAnchors(ctx, spacing, seeds, seed); err != nil {
		return err
	}
	if err := w.measureLoose(ctx); err != nil {
		return err
	}
	if err := w.walkLegs(ctx, w.anchors.where(func(p *anchor) bool { return p.known }), true); err != nil {
		return err
	}
	if w.Circular { // its records will take their ranks from the anchors
		w.anchors.measureCycles()
		w.settleLoose()
	}
	return nil
}

func (w *Walker) dropAnchors(ctx context.Context, spacing, seeds int64, seed func(i int64) int64) error {
	var (
		mu   sync.Mutex
		list []*anchor
	)
	patience, widest := spacing, int64(widestSlack)
	if w.lanes == 1 { // steps get no cheaper in batches, so few extra ones are worth it
		patience, widest = spacing/8, 0
	}
	err := w.drive(ctx, seeds, func(b *batch, task int64) {
		b.push(Point{Row: seed(task)}, w.HostRows, lane{})
	}, func(b *batch) {
		b.step(false)
		for i := b.n - 1; i >= 0; i-- {
			width, passedStart := b.hi[i]-b.lo[i], w.passedStart(b, i)
			if width > 0 && !passedStart && b.clock-b.lane[i].began < patience {
				continue
			}
			if width <= widest && !passedStart {
				mu.Lock()
				list = append(list, newAnchor(b.point(i), width))
				mu.Unlock()
			}
			b.drop(i)
		}
	})
	w.anchors.set(list)
	return err
}

func newAnchor(p Point, width int64) *anchor {
	if width == 0 {
		return &anchor{Point: p, known: true}
	}
	return &anchor{Point: p, loose: &slack{lo: p.Rank, width: width}}
}

// Survey drops the anchors of a removal. It walks all the build to learn which follows which,
// and shows the sink nothing.
func (w *Walker) Survey(ctx context.Context, spacing int64) error {
	list := make([]*anchor, w.GuestRows/spacing)
	for i := range list {
		list[i] = newAnchor(Point{Row: int64(i)*spacing + spacing/2}, 0)
	}
	w.anchors.set(list)
	err := w.walkLegs(ctx, w.anchors.list, false)
	if err == nil && w.Circular {
		w.anchors.measureCycles()
	}
	return err
}

// walkLegs walks from each of the anchors, which are known, to the next.
func (w *Walker) walkLegs(ctx context.Context, legs []*anchor, mark bool) error {
	arrive := func(b *batch, i int, next *anchor) bool {
		from := legs[b.lane[i].task]
		from.next, from.steps = next, b.clock-b.lane[i].began
		next.learn(b.point(i))
		return true
	}
	return w.drive(ctx, int64(len(legs)), func(b *batch, task int64) {
		b.push(legs[task].Point, 0, lane{task: task, home: -1})
	}, func(b *batch) { w.advance(b, mark, arrive) })
}

// learn gives an anchor, if there is one, the point of a walk that has arrived there.
// At most one walk arrives at an anchor that is not known.
func (p *anchor) learn(exact Point) {
	if p != nil && !p.known {
		p.Point, p.known = exact, true
	}
}

// Finish walks the legs that had to wait until the records had been walked: in a merge those of
// the loose anchors, and in a removal those of the records whose walks have ended at an anchor.
func (w *Walker) Finish(ctx context.Context) error {
	if w.Host != nil {
		w.settleLoose()
		return w.walkLegs(ctx, w.anchors.where(func(p *anchor) bool { return p.loose != nil && p.known }), true)
	}
	return w.walkLegs(ctx, w.anchors.allReached(), true)
}

// Reached returns, after a survey, the rows of the anchors in the records that have been walked
// since the last call.
func (w *Walker) Reached() (rows []int64) {
	for _, p := range w.anchors.allReached() {
		rows = append(rows, p.Row)
		p.reached.Store(false)
	}
	return rows
}

// allReached returns the anchors that a walk has come to, and those that follow them.
func (a *anchors) allReached() []*anchor {
	reached := func(p *anchor) bool { return p.reached.Load() }
	for _, first := range a.where(reached) {
		for p := first.next; p != nil && !reached(p); p = p.next {
			p.reached.Store(true)
		}
	}
	return a.where(reached)
}
