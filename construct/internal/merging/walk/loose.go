package walk

import (
	"context"
	"math/bits"
)

// In a stretch that the host holds too, such as a duplicate of a genome, no interval gets empty.
// A loose anchor knows only a narrow interval that its rank lies in. Its leg is walked with that
// interval, noting which of the host's rows stay in it to the end. Those keep their order, so the
// rank at the end follows from the rank at the start in constant time. Exact ranks then pass along
// the anchors at once, and all legs are walked a second time, together.

const widestSlack = 64

// slack is what a loose anchor knows of its leg.
type slack struct {
	lo, width int64  // the interval at the start
	survivors uint64 // bit k: the row lo+k matches the whole leg
	end       Point  // with the interval's lower bound as its rank
}

// measureLoose walks the legs of the loose anchors with their intervals.
func (w *Walker) measureLoose(ctx context.Context) error {
	legs := w.anchors.where(func(p *anchor) bool { return p.loose != nil })
	arrive := func(b *batch, i int, next *anchor) bool {
		from := legs[b.lane[i].task]
		from.next, from.steps, from.loose.end = next, b.clock-b.lane[i].began, b.point(i)
		return true
	}
	return w.drive(ctx, int64(len(legs)), func(b *batch, task int64) {
		s := legs[task].loose
		s.survivors = 1<<s.width - 1
		b.push(legs[task].Point, s.lo+s.width, lane{task: task, home: -1})
	}, func(b *batch) {
		lo, hi := b.lo, b.hi
		b.step(false)
		for i := range b.n {
			if b.hi[i]-b.lo[i] != hi[i]-lo[i] {
				b.thin(&legs[b.lane[i].task].loose.survivors, lo[i], b.code[i])
			}
		}
		w.arrivals(b, arrive)
	})
}

// thin takes from survivors, which stand at the rows from lo on, those that do not end in code.
func (b *batch) thin(survivors *uint64, lo int64, code uint32) {
	n := bits.OnesCount64(*survivors) + 1
	bounds, codes := b.spareBounds[:n], b.spareCodes[:n]
	for k := range bounds {
		bounds[k], codes[k] = lo+int64(k), code
	}
	b.host.Extend(bounds, codes)
	for k, rest := 0, *survivors; rest != 0; k, rest = k+1, rest&(rest-1) {
		if bounds[k] == bounds[k+1] {
			*survivors &^= rest & -rest
		}
	}
}

// across returns the point at the end of a loose anchor's leg, for the given one at its start.
func (w *Walker) across(p *anchor, start Point) Point {
	s := p.loose
	offset, end := start.Rank-s.lo, s.end
	below, above := s.survivors&(1<<offset-1), s.survivors>>offset
	end.Rank += int64(bits.OnesCount64(below))
	if seams := w.batches[0].seams; seams != nil {
		if below != 0 {
			end.Before = p.steps + seams.minima.least(s.lo+int64(bits.Len64(below)), start.Rank, start.Before)
		}
		if above != 0 {
			end.After = p.steps + seams.minima.least(start.Rank+1, start.Rank+1+int64(bits.TrailingZeros64(above)), start.After)
		}
	}
	return end
}

// settleLoose passes the known ranks on to the loose anchors that follow them.
func (w *Walker) settleLoose() {
	passOn := func(p *anchor) {
		for ; p.known && p.loose != nil && p.next != nil && !p.next.known; p = p.next {
			p.next.learn(w.across(p, p.Point))
		}
	}
	for _, p := range w.anchors.list {
		passOn(p)
	}
	for _, p := range w.anchors.list {
		if w.Circular && !p.known {
			p.learn(w.goRoundLoose(p))
			passOn(p)
		}
	}
}

// goRoundLoose finds the point of an anchor on a cycle of loose ones, as the bound that a lap
// leaves as it is.
func (w *Walker) goRoundLoose(first *anchor) Point {
	home := first.Point
	if !w.GuestFirst {
		home.Rank += first.loose.width
	}
	for {
		point := w.across(first, home)
		for p := first.next; p != first; p = p.next {
			point = w.across(p, point)
		}
		if point.Rank == home.Rank {
			return point
		}
		home = point
	}
}
