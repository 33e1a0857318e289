// Package walk finds rows by walking records backward, many walks at a time so that their cache
// misses overlap. For a merge it walks the guest, and beside each step takes a step of backward
// search in the host, which gives the rank of each of the guest's rows among the host's.
// For a removal there is no host, and every rank is 0.
//
// A walk needs a row whose rank is known:
//
//   - a terminator's row, in the kind multi;
//   - an anchor inside a long record, which cuts its walk into many (anchors.go);
//   - a row of a circular record, found by going round it (circular.go).
//
// Groups of records can be walked apart from each other, in any order.
package walk

import (
	"context"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/construct/internal/merging/lastfirst"
	"github.com/bwtforge/bwtforge/workers"
)

const lanes = lastfirst.Lanes

// A Point is a row of the guest with what is known of its place in the host.
type Point struct {
	Row  int64
	Rank int64 // the number of the host's rows before it
	// Before and After are its common prefixes with the host's rows Rank-1 and Rank.
	Before, After int64
}

// A lane is what a walk keeps beside its point.
type lane struct {
	task  int64
	began int64 // the batch's clock when it began, or began its lap
	home  int64 // the row at which a lap ends, or -1
	left  int64 // of a circular record, the symbols from home on

	homeBound    int64 // the rank at home, or the bound on it
	laps, lowest int64 // while going round for a rank; lowest is the least row passed
}

// A batch is one worker's walks. A walk whose rank is not known yet has it between lo and hi;
// then before belongs to lo, and after to hi.
type batch struct {
	n     int
	clock int64 // counts the steps that all have taken together

	row, lo, hi, before, after [lanes]int64
	code                       [lanes]uint32
	lane                       [lanes]lane

	spareBounds [widestSlack + 1]int64
	spareCodes  [widestSlack + 1]uint32

	worker      int
	guest, host lastfirst.Stepper
	seams       *seamFinder
}

func (b *batch) push(p Point, hi int64, l lane) {
	i := b.n
	b.n++
	l.began = b.clock
	b.row[i], b.lo[i], b.hi[i], b.before[i], b.after[i], b.lane[i] = p.Row, p.Rank, hi, p.Before, p.After, l
}

// drop ends walk i, and puts the last one in its place.
func (b *batch) drop(i int) {
	b.n--
	n := b.n
	b.row[i], b.lo[i], b.hi[i], b.before[i], b.after[i], b.lane[i] = b.row[n], b.lo[n], b.hi[n], b.before[n], b.after[n], b.lane[n]
}

func (b *batch) point(i int) Point {
	return Point{Row: b.row[i], Rank: b.lo[i], Before: b.before[i], After: b.after[i]}
}

// step moves every walk back by one symbol. Unless the ranks are exact, it moves hi too.
func (b *batch) step(exact bool) {
	b.clock++
	codes := b.code[:b.n]
	b.guest.Back(b.row[:b.n], codes)
	switch {
	case b.host == nil:
	case b.seams != nil:
		b.seams.extend(b, exact)
	default:
		b.host.Extend(b.lo[:b.n], codes)
		if !exact {
			b.host.Extend(b.hi[:b.n], codes)
		}
	}
}

// drive runs tasks as walks: begin pushes a task's walk, and advance steps a batch and drops
// the walks that have ended.
func (w *Walker) drive(ctx context.Context, tasks int64, begin func(b *batch, task int64), advance func(b *batch)) error {
	var next atomic.Int64
	threads := min(int64(len(w.batches)), tasks)
	return workers.Run(ctx, int(threads), func(ctx context.Context, worker int) error {
		b, share := w.batches[worker], min(w.lanes, (tasks+threads-1)/threads)
		for more := true; more || b.n > 0; advance(b) {
			if room := share - int64(b.n); more && room > 0 {
				end := next.Add(room)
				for task := end - room; task < min(end, tasks); task++ {
					begin(b, task)
				}
				more = end < tasks
			}
			b.poll(ctx)
		}
		return nil
	})
}

// pollEvery is the number of steps from one look at the context to the next.
const pollEvery = 256

func (b *batch) poll(ctx context.Context) {
	if b.clock%pollEvery == 0 {
		workers.Check(ctx.Err())
	}
}
