package walk

import (
	"context"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/construct/internal/merging/lastfirst"
	"github.com/bwtforge/bwtforge/construct/internal/merging/source"
	"github.com/bwtforge/bwtforge/workers"
)

// MostRows is the most rows that a Walker gives its sink in one call.
const MostRows = lanes

// A Sink takes the points that are walked, as marks.Collector does. It may see a point twice.
type Sink interface {
	Mark(worker int, rows, ranks, before, after []int64)
}

// Options describe the walks of one merge or removal.
type Options struct {
	Threads  int
	Circular bool
	Sink     Sink
	// Meter is told how many of Expected rows have been walked.
	Meter    workers.Meter
	Expected int64

	Guest     lastfirst.Table
	GuestRows int64

	// The rest is for a merge.
	Host                  lastfirst.Table
	HostRows, HostRecords int64
	// GuestFirst puts the guest's records before the host's, which settles ties.
	GuestFirst bool
	// Minima, if set, is of the host's LCP array, and asks for the seams.
	Minima *Minima
}

// A Record is a record to be walked. It must have rows.
type Record struct {
	// Row is that of its terminator, or of any rotation in the first copy of its root.
	Row int64
	// Length is needed for a circular record.
	Length int64

	rank int64
}

// A Walker walks the records of one guest.
type Walker struct {
	Options

	// lanes is how many walks a worker advances together. Where the host is read from its file,
	// that is one, whose nearby searches then share a block.
	lanes   int64
	batches []*batch
	anchors anchors
	walked  atomic.Int64
}

// WorkerMemory bounds what a Walker holds for each thread, its share of the anchors included.
const WorkerMemory = 384 << 10

// New returns a walker without anchors.
func New(o Options) *Walker {
	w := &Walker{Options: o, lanes: lanes}
	if o.Host != nil && !o.Host.Batches() {
		w.lanes = 1
	}
	for worker := range o.Threads {
		b := &batch{worker: worker, guest: o.Guest.Stepper()}
		if o.Host != nil {
			b.host = o.Host.Stepper()
		}
		if o.Minima != nil {
			b.seams = &seamFinder{minima: o.Minima.reader(), rows: o.HostRows}
		}
		w.batches = append(w.batches, b)
	}
	return w
}

// CheckTerminators makes sure that each side has a terminator for each record, if it is not
// circular. Then every walk ends, whatever else is damaged.
func (w *Walker) CheckTerminators(guestRecords int64) error {
	count := func(s lastfirst.Stepper, rows int64) int64 {
		bound := []int64{rows}
		s.Extend(bound, []uint32{0})
		return bound[0]
	}
	b := w.batches[0]
	if !w.Circular && (count(b.guest, w.GuestRows) != guestRecords || b.host != nil && count(b.host, w.HostRows) != w.HostRecords) {
		return source.ErrInconsistent
	}
	return nil
}

// Walk shows the sink all rows of a group of records, but for those that follow an anchor.
// It may reorder and change the group. Call Finish after the last one.
func (w *Walker) Walk(ctx context.Context, group []Record) error {
	if w.Circular && w.Host != nil {
		if err := w.rankCircular(ctx, group); err != nil {
			return err
		}
	}
	return w.drive(ctx, int64(len(group)), func(b *batch, task int64) {
		record := group[task]
		start, l := Point{Row: record.Row, Rank: record.rank}, lane{home: -1}
		if w.Circular {
			l.home, l.left, l.homeBound = record.Row, record.Length, record.rank
		} else if !w.GuestFirst {
			start.Rank = w.HostRecords
		}
		b.push(start, 0, l)
	}, func(b *batch) { w.advance(b, true, w.recordArrives) })
}

// An arrival is called for a walk that has come to an anchor or, with nil, to its home or past
// its record's start. It reports whether the walk ends.
type arrival func(b *batch, i int, at *anchor) bool

// advance takes a step with exact ranks.
func (w *Walker) advance(b *batch, mark bool, arrive arrival) {
	if mark {
		w.Sink.Mark(b.worker, b.row[:b.n], b.lo[:b.n], b.before[:b.n], b.after[:b.n])
		if b.clock%pollEvery == 0 {
			w.Meter.Report(w.walked.Add(int64(b.n)*pollEvery), w.Expected)
		}
	}
	b.step(true)
	w.arrivals(b, arrive)
}

func (w *Walker) arrivals(b *batch, arrive arrival) {
	for i := b.n - 1; i >= 0; i-- {
		var at *anchor
		if row := b.row[i]; row != b.lane[i].home && !w.passedStart(b, i) {
			if !w.anchors.mayHold(row) {
				continue
			}
			if at = w.anchors.find(row); at == nil {
				continue
			}
		}
		if arrive(b, i, at) {
			b.drop(i)
		}
	}
}

// passedStart reports whether the last step of walk i was over a terminator.
func (w *Walker) passedStart(b *batch, i int) bool { return !w.Circular && b.code[i] == 0 }

// recordArrives ends a record's walk, or moves it to the next copy of the record's root.
// The copies are cycles of their own, on neighbouring rows and with the same ranks.
func (w *Walker) recordArrives(b *batch, i int, at *anchor) bool {
	l := &b.lane[i]
	period := b.clock - l.began
	if at != nil {
		at.learn(b.point(i))
		at.reached.Store(true)
		period = at.period
	}
	if !w.Circular || period == l.left {
		return true
	}
	l.left, l.home, l.began = l.left-period, l.home+1, b.clock
	if l.left < period || l.home == w.GuestRows {
		workers.Abort(source.ErrInconsistent)
	}
	b.row[i], b.lo[i] = l.home, l.homeBound
	return false
}
