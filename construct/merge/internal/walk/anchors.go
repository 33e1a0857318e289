package walk

import (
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
// there it drops an anchor. It gives up after as many steps as the rows are apart, so all scouts
// together take no more steps than the guest has rows. A stretch that the host holds too gets no
// anchor, and is walked in one piece.

const (
	anchorsPerThread = 1 << 10
	mostAnchors      = 1 << 14
	filterBits       = 1 << 18
)

// ShortestLeg is the least distance between the rows that anchors start from.
const ShortestLeg = 1 << 10

type anchor struct {
	Point
	next    int   // the anchor at which its leg ends, or -1 at the start of a record
	steps   int64 // of its leg
	period  int64 // the length of its cycle, in a circular record
	reached atomic.Bool
}

type anchors struct {
	list   []anchor
	rows   []int64 // ascending
	filter [filterBits / 64]uint64
}

func (a *anchors) set(points []Point) {
	slices.SortFunc(points, func(p, q Point) int { return int(p.Row - q.Row) })
	points = slices.Compact(points)
	a.list, a.rows = make([]anchor, len(points)), make([]int64, len(points))
	for i, p := range points {
		a.list[i].Point, a.rows[i] = p, p.Row
		bit := filterBit(p.Row)
		a.filter[bit/64] |= 1 << (bit % 64)
	}
}

func filterBit(row int64) uint64 { return uint64(row) * 0x9E3779B97F4A7C15 / (1 << 64 / filterBits) }

func (a *anchors) mayHold(row int64) bool {
	bit := filterBit(row)
	return a.filter[bit/64]>>(bit%64)&1 != 0
}

func (a *anchors) find(row int64) int {
	if i, found := slices.BinarySearch(a.rows, row); found {
		return i
	}
	return -1
}

// measureCycles gives each anchor the length of its cycle, once all legs are known.
func (a *anchors) measureCycles() {
	for first := range a.list {
		if a.list[first].period != 0 {
			continue
		}
		period := a.list[first].steps
		for i := a.list[first].next; i != first; i = a.list[i].next {
			period += a.list[i].steps
		}
		for i := first; a.list[i].period == 0; i = a.list[i].next {
			a.list[i].period = period
		}
	}
}

// Spacing returns how far apart the rows are that anchors start from.
func (w *Walker) Spacing(shortestLeg int64) int64 {
	return max(shortestLeg, w.GuestRows/min(mostAnchors, int64(w.Threads)*anchorsPerThread))
}

// Scout drops the anchors of a merge, and shows the sink all rows that follow one.
func (w *Walker) Scout(ctx context.Context, spacing int64) error {
	var (
		mu     sync.Mutex
		points []Point
	)
	err := w.drive(ctx, w.GuestRows/spacing, func(b *batch, task int64) {
		b.push(Point{Row: task*spacing + spacing/2}, w.HostRows, lane{})
	}, func(b *batch) {
		b.step(false)
		for i := b.n - 1; i >= 0; i-- {
			passedStart := !w.Circular && b.code[i] == 0
			exact := !passedStart && b.lo[i] == b.hi[i]
			if exact {
				mu.Lock()
				points = append(points, b.point(i))
				mu.Unlock()
			}
			if exact || passedStart || b.clock-b.lane[i].began >= spacing {
				b.drop(i)
			}
		}
	})
	if err != nil {
		return err
	}
	return w.connect(ctx, points, true)
}

// Survey drops the anchors of a removal. It walks all the build to learn which follows which,
// and shows the sink nothing: WalkReached does that, after the records have been walked.
func (w *Walker) Survey(ctx context.Context, spacing int64) error {
	points := make([]Point, w.GuestRows/spacing)
	for i := range points {
		points[i].Row = int64(i)*spacing + spacing/2
	}
	return w.connect(ctx, points, false)
}

// connect makes anchors of the points, and walks the leg of each.
func (w *Walker) connect(ctx context.Context, points []Point, mark bool) error {
	w.anchors.set(points)
	list := w.anchors.list
	arrive := func(b *batch, i, next int) bool {
		from := &list[b.lane[i].task]
		from.next, from.steps = next, b.clock-b.lane[i].began
		return true
	}
	err := w.drive(ctx, int64(len(list)), func(b *batch, task int64) {
		b.push(list[task].Point, 0, lane{task: task, home: -1})
	}, func(b *batch) { w.advance(b, mark, arrive) })
	if err == nil && w.Circular {
		w.anchors.measureCycles()
	}
	return err
}

// WalkReached shows the sink the rest of the records whose walks have ended at an anchor.
func (w *Walker) WalkReached(ctx context.Context) error {
	list := w.anchors.list
	var legs []Point
	taken := make([]bool, len(list))
	for first := range list {
		if list[first].reached.Load() {
			for i := first; i >= 0 && !taken[i]; i = list[i].next {
				taken[i], legs = true, append(legs, list[i].Point)
			}
		}
	}
	return w.drive(ctx, int64(len(legs)), func(b *batch, task int64) {
		b.push(legs[task], 0, lane{home: -1})
	}, func(b *batch) { w.advance(b, true, func(*batch, int, int) bool { return true }) })
}
