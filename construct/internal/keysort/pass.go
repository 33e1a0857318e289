package keysort

import (
	"sync"

	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// An Outlet takes one worker's records.
type Outlet struct {
	// Batch is for the producer to fill.
	Batch *shuffle.Batch
	// First says that this is the first pass.
	First bool
	// The pass keeps the records from From up to Until, and drops the others. So a producer need not make those.
	From, Until Mark

	classifier *classifier
	dealer     *shuffle.Dealer
	more       []int64 // in a grouped format: the rows of each bin beyond one for each record
}

// Flush deals the batch, and empties it.
func (o *Outlet) Flush() {
	b := o.Batch
	o.classifier.classify(b)
	if o.more != nil {
		for i, bin := range b.Bins[:b.Count] {
			rows, _ := o.classifier.Rows(b.Record(i))
			o.more[bin] += int64(rows - 1)
		}
	}
	o.dealer.Put(b)
}

func newOutlet(c *classifier, deal *shuffle.Deal, worker int, batch *shuffle.Batch) *Outlet {
	o := &Outlet{Batch: batch, First: deal.First == 0, Until: lastMark, classifier: c, dealer: deal.Dealer(worker)}
	if deal.First > 0 {
		o.From = c.splitters[deal.First-1]
	}
	if deal.Limit <= len(c.splitters) {
		o.Until = c.splitters[deal.Limit-1]
	}
	if c.Grouped {
		o.more = make([]int64, len(c.splitters)+1)
	}
	return o
}

// rowsOf returns the rows of each bin of a deal, from the outlets that filled it. Some may be nil.
func rowsOf(deal *shuffle.Deal, bins []shuffle.Bin, outlets ...*Outlet) []int64 {
	rows := make([]int64, len(bins))
	for i, bin := range bins {
		rows[i] = bin.Records
		for _, o := range outlets {
			if o != nil && o.more != nil {
				rows[i] += o.more[deal.First+i]
			}
		}
	}
	return rows
}

// Pass deals and sorts the next bins. meter is that of the whole sorting.
func (j *Job) Pass(s *Sorting, meter workers.Meter) {
	deal := &shuffle.Deal{First: s.Done, Limit: j.nextLimit(s), Answers: s.Answers}
	meter = s.part(meter, deal.First, deal.Limit)
	bins, rows := j.deal(s, deal, meter.Part(0, dealingShare), 0, func(int) bool { return true })
	j.sort(s, bins, rows, extmem.Consume, meter.Part(dealingShare, 1))
}

// dealingShare is about the part of a pass that goes to dealing.
const dealingShare = 0.5

// part returns the meter of some bins.
func (s *Sorting) part(meter workers.Meter, first, limit int) workers.Meter {
	return meter.Part(float64(first)/float64(len(s.Bytes)), float64(limit)/float64(len(s.Bytes)))
}

// deal makes and deals the records of the stretches from first on, for as long as start allows one
// more beyond so many. It returns the bins, and their rows.
func (j *Job) deal(s *Sorting, deal *shuffle.Deal, meter workers.Meter, first int, start func(started int) bool) (bins []shuffle.Bin, rows []int64) {
	type tools struct {
		*Outlet
		produce func(stretch int)
	}
	c, tapes := newClassifier(j.Format, s.Splitters), deal.Limit-deal.First+1+j.ProducerTapes
	var mu sync.Mutex
	started := 0
	next := func() (stretch int, ok bool) {
		mu.Lock()
		defer mu.Unlock()
		if ok = start(started); ok {
			started++
		}
		return first + started - 1, ok
	}
	j.Crew.For(j.Stretches-first).Run(meter, j.Name+": deal", tapes, func(g *shuffle.Stage) {
		outlets := make([]*Outlet, g.Workers)
		deal.Open(g)
		shuffle.EachWith(g, j.Stretches-first, func(worker int) *tools {
			outlets[worker] = newOutlet(c, deal, worker, shuffle.NewBatch(g))
			return &tools{outlets[worker], j.NewProducer(g, outlets[worker])}
		}, func(t *tools, _ int) {
			if stretch, ok := next(); ok {
				t.dealer.Stretch(stretch, func() {
					t.produce(stretch)
					t.Flush()
				})
			}
		})
		bins = deal.Close()
		rows = rowsOf(deal, bins, outlets...)
	})
	return bins, rows
}

// sort sorts the next bins, which have so many rows, and counts them as done.
func (j *Job) sort(s *Sorting, bins []shuffle.Bin, rows []int64, mode extmem.ReadMode, meter workers.Meter) {
	var largest int64
	firstRows := []int64{s.Count}
	for i, bin := range bins {
		largest, firstRows = max(largest, partSize(bin.Records, bin.Bytes)), append(firstRows, firstRows[i]+rows[i])
	}
	memory, tapes := min(largest, j.Part, LargestPart), 2
	if largest > memory {
		tapes += j.Refan + 1
	}
	counts := make([]int64, len(bins))
	j.Crew.For(len(bins)).Run(meter, j.Name+": sort", tapes, func(g *shuffle.Stage) {
		shuffle.EachWith(g, len(bins), func(int) *solver { return j.newSolver(g, memory) }, func(v *solver, i int) {
			answers, count := v.solve(task{bin: &bins[i], mode: mode, firstRow: firstRows[i], oneKey: holdsOneKey(s.Splitters, s.Done+i), outermost: true})
			if counts[i] = count; s.Answers != nil {
				s.Answers.Bins[s.Done+i] = answers
			}
		})
	})
	count := firstRows[len(bins)]
	if s.Answers != nil {
		count = j.setBases(s.Answers.Bins[s.Done:], counts, s.Count)
	}
	s.Done, s.Count = s.Done+len(bins), count
}
