package shuffle

import (
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/extmem"
)

const (
	// Slack is how many bytes may be read or written beyond a record, so that a short one of any
	// length is moved as one array. A block of a tape must hold the longest record and the slack.
	Slack = 32
	// BatchRecords is the most records of a batch.
	BatchRecords = 512
	// BatchBytes is the most bytes of its records.
	BatchBytes = 48 * BatchRecords
	// BatchMemory is what NewBatch takes.
	BatchMemory = BatchBytes + 8*BatchRecords + 512
	// MaxBins is the most bins of a deal.
	MaxBins = 1 << 15
	// ShortRoute is the most bins whose numbers take one byte on a route, and not two.
	ShortRoute = 256
)

// A Batch is records on their way to bins. Record i is Data[Offsets[i]:Offsets[i+1]].
type Batch struct {
	Data    []byte
	Offsets []uint32
	Bins    []uint16
	Count   int
}

// NewBatch returns an empty batch.
func NewBatch(g *Stage) *Batch {
	return &Batch{Data: Take[byte](g, BatchBytes+2*Slack), Offsets: Take[uint32](g, BatchRecords+1), Bins: Take[uint16](g, BatchRecords)}
}

// Record returns record i.
func (b *Batch) Record(i int) []byte { return b.Data[b.Offsets[i]:b.Offsets[i+1]] }

// Fits reports whether one more record of a size can be added.
func (b *Batch) Fits(size int) bool {
	return b.Count < BatchRecords && int(b.Offsets[b.Count])+size <= BatchBytes
}

// Add appends a record of a size that fits, and returns its bytes and at least Slack more.
func (b *Batch) Add(size int) []byte {
	start := b.Offsets[b.Count]
	b.Count++
	b.Offsets[b.Count] = start + uint32(size)
	return b.Data[start:]
}

// A Bin holds the records that were dealt to it. They arrive tape by tape, and none spans two blocks.
type Bin struct {
	Tapes          []*extmem.Tape
	Records, Bytes int64
}

// Blocks yields the bin's records, a block at a time. Slack more bytes may be read within its capacity.
func (b *Bin) Blocks(d *extmem.Drive, mode extmem.ReadMode, visit func(records []byte)) {
	const ahead = 8
	for _, tape := range b.Tapes {
		r := extmem.NewReader[byte](d, tape, mode)
		r.Ahead = max(r.Ahead, ahead)
		r.Request(r.Ahead)
		for block := range r.Blocks() {
			visit(block)
		}
	}
}

// OneTape returns the records of one of the bin's tapes, for reading. They are not counted.
func (b *Bin) OneTape(i int) *Bin { return &Bin{Tapes: b.Tapes[i : i+1]} }

// Join appends the records of another bin.
func (b *Bin) Join(other Bin) {
	b.Tapes, b.Records, b.Bytes = append(b.Tapes, other.Tapes...), b.Records+other.Records, b.Bytes+other.Bytes
}

// A Deal fills the bins from First up to Limit, and drops the records of all others. So bins that
// are too many or too large to be filled at once take several passes over the input.
type Deal struct {
	First, Limit int
	// Lasting says that the bins outlive their step.
	Lasting bool
	// Stripe, if not nil, gives each bin its extmem.Writer.Stripe.
	Stripe func(bin int) int
	// Answers, if not nil, is readied to take the answers of these bins.
	Answers *Answers
	// Private says that the deal belongs to one task, which uses the dealer numbered 0 and
	// collects the answers itself.
	Private bool

	stage   *Stage
	dealers []*Dealer
	// earlier holds, for each stretch and bin, how many records the stretch's dealer had put there before.
	earlier  []int64
	dealerOf []int
}

// Open starts the deal. Each worker will hold a tape for each bin, and one for a route.
func (d *Deal) Open(g *Stage) *Deal {
	d.stage, d.dealers = g, make([]*Dealer, g.Workers)
	if d.Answers == nil {
		return d
	}
	stretches := len(d.Answers.Routes)
	d.dealerOf = make([]int, stretches)
	if size := stretches * (d.Limit - d.First); d.Private {
		d.earlier = make([]int64, size)
	} else {
		d.earlier = Take[int64](g, size)
	}
	return d
}

// A Dealer is one worker's end of a deal.
type Dealer struct {
	deal    *Deal
	worker  int
	writers []extmem.Writer[byte]
	cursors []cursor // which stand in for the writers until a block is full
	route   *extmem.Writer[byte]
	kept    [BatchRecords + 1]uint16
}

// Dealer returns the dealer of a worker.
func (d *Deal) Dealer(worker int) *Dealer {
	if d.dealers[worker] == nil {
		bins := d.Limit - d.First
		dealer := &Dealer{deal: d, worker: worker, writers: make([]extmem.Writer[byte], bins), cursors: make([]cursor, bins)}
		for i := range dealer.writers {
			dealer.writers[i].Open(d.stage.Drive)
			dealer.writers[i].Lasting = d.Lasting && d.stage.Checkpoints
			if d.Stripe != nil {
				dealer.writers[i].Stripe = d.Stripe(d.First + i)
			}
		}
		d.dealers[worker] = dealer
	}
	return d.dealers[worker]
}

// Stretch calls scan, which puts the records of one stretch.
func (d *Dealer) Stretch(stretch int, scan func()) {
	deal, answers := d.deal, d.deal.Answers
	if answers == nil {
		scan()
		return
	}
	deal.dealerOf[stretch] = d.worker
	for bin := range d.cursors {
		deal.earlier[stretch*len(d.cursors)+bin] = d.cursors[bin].records
	}
	if deal.First > 0 || len(answers.Bins) == 1 { // the route is known
		scan()
		return
	}
	d.route = deal.newResult()
	scan()
	answers.Routes[stretch], d.route = d.route.Close(), nil
}

func (d *Deal) newResult() *extmem.Writer[byte] {
	w := NewResult[byte](d.stage)
	w.Lasting = w.Lasting && !d.Private
	return w
}

// Put deals a batch, and empties it.
func (d *Dealer) Put(b *Batch) {
	bins, first := b.Bins[:b.Count], d.deal.First
	if d.route != nil {
		d.noteRoute(bins)
	}
	// Listing the records of this pass first spares the copying loop a branch that it cannot predict.
	n := 0
	for i, bin := range bins {
		d.kept[n] = uint16(i)
		n += bitset.Bit(uint(int(bin)-first) < uint(len(d.cursors)))
	}
	for kept := d.kept[:n]; ; kept = kept[1:] {
		if kept = kept[scatter(d.cursors, first, b, kept):]; len(kept) == 0 {
			break
		}
		bin, record := int(bins[kept[0]])-first, b.Record(int(kept[0]))
		c, w := &d.cursors[bin], &d.writers[bin]
		if c.used+len(record)+Slack > len(c.block) {
			w.Used = c.used
			w.Flush()
			c.block, c.used = w.Block, 0
		}
		c.used += copy(c.block[c.used:], record)
		c.records++
	}
	b.Count = 0
}

// A cursor is where the next record of a bin goes.
type cursor struct {
	block   []byte
	used    int
	records int64
}

// scatterInGo appends the listed records of a batch to their bins, of which the first has cursors[0].
// It returns how many it took before one that is longer than Slack, or needs a new block.
func scatterInGo(cursors []cursor, first int, b *Batch, listed []uint16) int {
	data, offsets, bins := b.Data, b.Offsets, b.Bins
	for done, i := range listed {
		c, start := &cursors[int(bins[i])-first], int(offsets[i])
		size := int(offsets[i+1]) - start
		if size > Slack || c.used+size+Slack > len(c.block) {
			return done
		}
		record := *(*[Slack]byte)(data[start : start+Slack])
		*(*[Slack]byte)(c.block[c.used : c.used+Slack]) = record
		c.used += size
		c.records++
	}
	return len(listed)
}

func (d *Dealer) noteRoute(bins []uint16) {
	if len(d.deal.Answers.Bins) > ShortRoute {
		d.route.Write(extmem.Cast[byte](bins))
		return
	}
	steps := extmem.Cast[byte](d.kept[:])[:len(bins)]
	for i, bin := range bins {
		steps[i] = byte(bin)
	}
	d.route.Write(steps)
}

// Close ends the deal once all its stretches have ended, and returns the bins from First on.
func (d *Deal) Close() []Bin {
	bins := make([]Bin, d.Limit-d.First)
	// before holds, for each dealer and bin, the records of the dealers before it.
	before := make([][]int64, len(d.dealers))
	tapes := make([][]*extmem.Tape, len(d.dealers))
	closeDealer := func(_, worker int) {
		if dealer := d.dealers[worker]; dealer != nil {
			for i, c := range dealer.cursors {
				dealer.writers[i].Used = c.used
				tapes[worker], before[worker] = append(tapes[worker], dealer.writers[i].Close()), append(before[worker], c.records)
			}
		}
	}
	if d.Private {
		closeDealer(0, 0)
	} else {
		d.stage.Each(len(d.dealers), closeDealer)
	}
	for worker, counts := range before {
		for i, count := range counts {
			if bin := &bins[i]; count > 0 {
				bin.Tapes, bin.Bytes = append(bin.Tapes, tapes[worker][i]), bin.Bytes+tapes[worker][i].Bytes
			}
			counts[i], bins[i].Records = bins[i].Records, bins[i].Records+count
		}
	}
	if d.Answers != nil {
		d.noteEntries(before, len(bins))
	}
	return bins
}

// noteEntries tells the answers where each stretch enters each bin.
func (d *Deal) noteEntries(before [][]int64, bins int) {
	stretch := 0
	for entries := range slices.Chunk(d.earlier, bins) {
		for i, count := range before[d.dealerOf[stretch]] {
			entries[i] += count
		}
		stretch++
	}
	w := d.newResult()
	w.Write(extmem.Cast[byte](d.earlier))
	d.Answers.Entries = append(d.Answers.Entries, w.Close())
}
