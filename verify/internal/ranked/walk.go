package ranked

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/internal/succinct"
	"github.com/bwtforge/bwtforge/verify/internal/finger"
	"github.com/bwtforge/bwtforge/workers"
)

const (
	// lanes is how many walks a worker advances together.
	lanes = 256
	// teamMemory covers a worker's lanes and its stack, which are on the Go heap.
	teamMemory = 64 << 10
	// roundsPerReport is how many steps the lanes make between two looks at the context.
	roundsPerReport = 1 << 10
	noSample, noRow = -1, -1
)

// A piece is what a walk has passed, in text order, and the sample at which it has stopped.
type piece struct {
	text finger.Text
	next int64
}

// A lane is one walk, from the sample or record with the number id.
type lane struct {
	id int64
	piece
}

type walk struct {
	*Plan
	lf     *succinct.Sequence
	pieces []piece
	meter  workers.Meter
	steps  atomic.Int64

	visiting sync.Mutex
	visit    func(record uint64, text finger.Text)
}

// sampledRow returns the row of a sample, or noRow. Evenly spaced samples would all fall
// into the same copy of a repeated string.
func (w *walk) sampledRow(sample int64) int64 {
	row := sample<<w.SampleBits | scatter(sample, w.SampleBits)
	if row < w.records || row >= w.rows {
		return noRow
	}
	return row
}

func scatter(sample int64, bits int) int64 {
	return int64(uint64(sample) * 0x9E3779B97F4A7C15 >> ((64 - bits) & 63))
}

func (w *walk) keep(ended []lane) {
	for _, l := range ended {
		w.pieces[l.id] = l.piece
	}
}

func (w *walk) report(ended []lane) {
	for i := range ended {
		for l := &ended[i]; l.next != noSample; {
			earlier := &w.pieces[l.next]
			l.text, l.next = w.Keys.Join(earlier.text, l.text), earlier.next
		}
	}
	w.visiting.Lock()
	defer w.visiting.Unlock()
	for _, l := range ended {
		w.visit(uint64(l.id), l.text)
	}
}

// fromEach walks from the rows of so many ids, and shows finish the walks that have ended.
func (w *walk) fromEach(ctx context.Context, ids int64, rowOf func(id int64) int64, finish func([]lane)) error {
	var claimed atomic.Int64
	return workers.Run(ctx, w.Threads, func(ctx context.Context, _ int) error {
		t := &team{walk: w}
		var id, end, steps int64
		for round := 1; ; round++ {
			for ; t.busy < lanes && id < ids; id++ {
				if id == end {
					end = claimed.Add(lanes)
					id = end - lanes
				}
				if row := rowOf(id); id < ids && row != noRow {
					t.lanes[t.busy], t.rows[t.busy] = lane{id: id}, row
					t.busy++
				}
			}
			if t.busy == 0 {
				return nil
			}
			steps += int64(t.busy)
			if ended := t.advance(); len(ended) > 0 {
				finish(ended)
			}
			if round%roundsPerReport == 0 {
				w.meter.Report(w.steps.Add(steps), w.rows)
				if steps = 0; ctx.Err() != nil {
					return ctx.Err()
				}
			}
		}
	})
}

// A team is one worker's lanes, of which the first are busy.
type team struct {
	*walk
	busy    int
	lanes   [lanes]lane
	rows    [lanes]int64
	letters [lanes]uint32
}

// advance makes a step in each busy lane, and returns those that have ended.
func (t *team) advance() []lane {
	lf, keys, bits, before := t.lf, t.Keys, t.SampleBits&63, t.busy
	lf.LFAll(t.letters[:before], t.rows[:before])
	for i := before - 1; i >= 0; i-- {
		l, row := &t.lanes[i], t.rows[i]
		if row < t.records {
			l.next = noSample
		} else {
			l.text = keys.Prepend(uint64(lf.Symbol(t.letters[i])), l.text)
			if sample := row >> bits; row != sample<<bits|scatter(sample, bits) {
				continue
			}
			l.next = row >> bits
		}
		t.busy--
		*l, t.lanes[t.busy], t.rows[i] = t.lanes[t.busy], *l, t.rows[t.busy]
	}
	return t.lanes[t.busy:before]
}
