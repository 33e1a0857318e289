package fm

import (
	"context"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/lfwalk"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/succinct"
	"github.com/bwtforge/bwtforge/workers"
)

// Without a suffix array, positions come from walking the text backward by LF. One walk would
// wait for each cache miss, so it is cut at seeds, one row in each block of rows:
//
//  1. measure: walk from every seed to the next (a step for each row);
//  2. measure the way from each record's end to its first seed, and follow the seeds' links from
//     there. That cuts the record into segments whose positions are known;
//  3. mark: walk each segment again (a step for each row), or where memory allows only from the
//     nearest row that step 1 has kept (trail.go).
//
// Steps 2 and 3 take a batch of records and segments at a time. The marks do not depend on the seeds.

// A link is the way from a row to the next seed.
type link struct {
	seed   int64 // its number, or noSeed if the record's start comes first
	length int64
}

const noSeed = -1

// An anchor is a record's end, which for a circular one is its start.
type anchor struct {
	row, position, length int64
}

// A segment is the positions below one whose row is known, down to last.
type segment struct {
	row, position, last int64
	seed                int32 // that it starts from, in some copy; or noSeed
	startsCycle         bool  // at last
}

type walker struct {
	*builder

	threads, lanes int
	seedShift      int
	links          []link // of the seeds
	anchors        []anchor
	anchorLinks    []link
	segments       []segment
	trail          trail
	teams          []lanes               // one for each worker
	sweep          *succinct.SharedSweep // of a transform in the file

	meter workers.Meter
	steps atomic.Int64
}

func (b *builder) sampleByWalks(ctx context.Context, meter workers.Meter) error {
	w := &walker{builder: b, meter: meter}
	defer w.free()
	w.allocate()
	b.marks.Expect(b.rows/b.sample + b.Build.Records)
	if err := w.measureSeeds(ctx); err != nil {
		return err
	}
	err := lfwalk.EachStart(b.Build, func(record store.Record, row uint64) error {
		if b.kind.Terminated() {
			row = uint64(record.Number)
		}
		if record.Length == 0 {
			return nil
		} else if row >= uint64(b.rows) {
			return errInvalid
		}
		w.anchors = append(w.anchors, anchor{int64(row), b.start(record) + record.Length, record.Length})
		if len(w.anchors) < cap(w.anchors) {
			return nil
		}
		return w.cutRecords(ctx)
	})
	if err == nil {
		err = w.cutRecords(ctx)
	}
	if err != nil {
		return err
	}
	return w.markSegments(ctx)
}

// allocate shares out the budget, and leaves the rest for sorting. A transform in the file is read
// from end to end for each step of all walks, so it gets a lane for every seed.
func (w *walker) allocate() {
	const (
		minSeedShift = 9
		laneBytes    = 8 + 4 + 24
		seedBytes    = 16 + 32 // a link and a segment
		anchorBytes  = 24 + 16
	)
	room := w.Budget.Available() / 2
	w.lanes = residentLanes
	w.threads = int(max(1, min(int64(w.Threads), room/(8*laneBytes*residentLanes))))
	items := min(room/4*3/(seedBytes+anchorBytes), int64(w.threads)<<17)
	if w.stored != nil {
		// Memory for lanes saves sweeps, so the workers get little of it.
		w.threads = int(max(1, min(int64(w.Threads), w.Budget.Available()/(8*w.stored.WorkerBytes()))))
		w.sweep = workers.Must(w.stored.Share(w.Budget, w.threads))
		room = w.Budget.Available() / 8 * 7
		room -= min(room/4, w.Build.Records*anchorBytes)
		items = min(room/(seedBytes+laneBytes+2*succinct.SweepBytes), 1<<30, w.rows)
		w.lanes = int(items/int64(w.threads) + 1)
		workers.Check(w.reserve(2 * items * succinct.SweepBytes)) // with room for the garbage collector
	}
	w.seedShift = max(min(minSeedShift, succinct.WidthOf(w.rows)/2), succinct.WidthOf(w.rows/max(1, items)))
	w.links = extmem.MustAlloc[link](w.Budget, w.rows>>w.seedShift)
	w.anchors = extmem.MustAlloc[anchor](w.Budget, min(items/8*7+1, w.Build.Records))[:0]
	w.anchorLinks = extmem.MustAlloc[link](w.Budget, int64(cap(w.anchors)))
	w.segments = extmem.MustAlloc[segment](w.Budget, min(items, w.rows))[:0]
	for range w.threads {
		w.teams = append(w.teams, newLanes(w.Budget, min(int64(w.lanes), w.rows)))
	}
	if w.stored == nil {
		w.layTrail()
	}
}

func (w *walker) free() {
	extmem.Free(w.Budget, w.links)
	extmem.Free(w.Budget, w.anchors)
	extmem.Free(w.Budget, w.anchorLinks)
	extmem.Free(w.Budget, w.segments)
	w.trail.free(w.Budget)
	if w.sweep != nil {
		w.sweep.Close(w.Budget)
	}
	for _, team := range w.teams {
		team.free(w.Budget)
	}
}

// seedRow returns the seed of a whole block. Its place varies, so that the seeds fall on all the
// copies of a repeated text.
func (w *walker) seedRow(seed int64) int64 {
	return seed<<(w.seedShift&63) | int64(uint64(seed)*0x9E3779B97F4A7C15>>1>>((63-w.seedShift)&63))
}

// cutRecords cuts the records in hand into segments.
func (w *walker) cutRecords(ctx context.Context) error {
	links := w.anchorLinks[:len(w.anchors)]
	if err := w.measure(ctx, links, trail{}, func(i int) int64 { return w.anchors[i].row }); err != nil {
		return err
	}
	for i, a := range w.anchors {
		period := w.period(a, links[i])
		if a.length%period != 0 || w.kind.Terminated() && period != a.length {
			return errInvalid
		}
		// Equal rotations go by position, so the rows of a root's copies follow each other.
		for copied := range a.length / period {
			start := a.position - a.length + copied*period
			if err := w.cutCycle(ctx, a.row, copied, links[i], start, start+period); err != nil {
				return err
			}
		}
	}
	w.anchors = w.anchors[:0]
	return nil
}

// period returns the length of the cycle that an anchor lies on, without a terminator. If that is
// more than the record's, it may return less, but still more than the record's.
func (w *walker) period(a anchor, first link) int64 {
	length := first.length
	if first.seed != noSeed && !w.kind.Terminated() {
		length = 0 // count from the first seed round to it again
	}
	for seed := first.seed; seed != noSeed && length <= a.length+1; {
		length, seed = length+w.links[seed].length, w.links[seed].seed
		if seed == first.seed {
			break
		}
	}
	if w.kind.Terminated() {
		return max(1, length-1)
	}
	return length
}

// cutCycle adds the segments from position down to start, in the copy whose rows are so much further on.
func (w *walker) cutCycle(ctx context.Context, row, further int64, way link, start, position int64) error {
	for seed := int32(noSeed); ; {
		if len(w.segments) == cap(w.segments) {
			if err := w.markSegments(ctx); err != nil {
				return err
			}
		}
		last := max(start, position-way.length)
		if row+further >= w.rows || last > start && way.seed == noSeed {
			return errInvalid
		}
		w.segments = append(w.segments, segment{row + further, position, last, seed, last == start})
		if last == start {
			return nil
		}
		row, position, seed, way = w.seedRow(way.seed), last, int32(way.seed), w.links[way.seed]
	}
}
