package rindex

import (
	"cmp"
	"math"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/succinct"
	"github.com/bwtforge/bwtforge/workers"
)

// Sampling goes down the rows once, and collects three lists that are then sorted by position:
//
//   - bends: each head's position with that of the row above, where φ changes course;
//   - tails: each tail's position, with its piece;
//   - entries: the positions of the seeds and of the starts of records and factors, with their rows.
//
// A difference between two copies of a text makes a cluster of bends and tails at neighbouring
// positions. Within Sample positions of each other, they are thinned out.

type sampler struct {
	*builder
	source                positions
	bends, tails, entries *extmem.Sorter[int64]
	seed, start           int64 // the next seed's block, and the next terminator in the transform
	nextEntry             int64 // the lower of their rows
}

// A bend's value is twice its φ, and a tail's twice its piece; plus one if it may not be thinned out.
const (
	needed  = 1
	unknown = -2 // the value of a bend that has none
)

func (b *builder) newSampler(source positions) *sampler {
	pieces, cycles, share := b.runs.pieces(), int64(len(b.cycles)), b.Budget.Available()/4
	return &sampler{
		builder: b, source: source,
		bends: newSorter[int64](b, pieces+cycles, share), tails: newSorter[int64](b, pieces, share),
		entries: newSorter[int64](b, b.seeds.Count(b.rows)+b.terminators+cycles, share/2),
	}
}

// write sorts and thins out the bends and the tails side by side, where memory allows, and adds
// the sections in order.
func (s *sampler) write(meter workers.Meter) {
	threads := 1
	if s.Budget.Available() > 16*workingMemory {
		threads = s.Threads
	}
	expected := min(s.tails.Len(), s.rows/s.Sample+s.terminators+int64(len(s.cycles)))
	bends, tails := newSorter[int64](s.builder, 2*expected, s.Budget.Available()/8), newSorter[int64](s.builder, expected, s.Budget.Available()/8)
	var known int64
	steps := []struct{ prepare, commit func() }{
		{func() { known = s.thinBends(bends) }, func() { s.writeBends(bends, known) }},
		{func() { s.thinTails(tails) }, func() { s.writeTails(tails) }},
		{func() {}, s.writeEntries},
	}
	workers.Check(workers.Ordered(s.ctx, threads, len(steps), func(_, step int) error {
		steps[step].prepare()
		return nil
	}, func(_, step int) error {
		steps[step].commit()
		meter.Report(int64(step+1), int64(len(steps)))
		return nil
	}))
}

func (s *sampler) at(row int64) int64 {
	position := s.source.at(row)
	if position < 0 || position >= s.rows {
		workers.Abort(s.damaged())
	}
	return position
}

func (s *sampler) collect(meter workers.Meter) {
	for _, c := range s.cycles {
		add(s.entries, c.Start, c.Row)
		if last := c.End() - 1; c.Copies > 1 { // above a row of a later copy is that of the copy before
			add(s.bends, last, 2*(last-c.Period)+needed)
		}
	}
	cycles, above, head := s.cycles, int64(unknown/2), int64(0)
	for number := range s.runs.pieces() {
		if number%(1<<16) == 0 {
			workers.Check(s.ctx.Err())
			meter.Report(number, s.runs.pieces())
		}
		tail, flag := s.runs.heads.Get(number+1)-1, int64(0)
		if number < s.terminators {
			flag = needed
		} else if len(cycles) > 0 && cycles[0].endRow == head {
			flag, cycles = needed, cycles[1:]
		}
		s.collectEntries(head)
		add(s.bends, s.at(head), 2*above)
		s.collectEntries(tail)
		above, head = s.at(tail), tail+1
		add(s.tails, above, 2*number+flag)
	}
}

// collectEntries collects those in the rows up to last.
func (s *sampler) collectEntries(last int64) {
	for s.nextEntry <= last {
		start := int64(math.MaxInt64)
		if s.start < s.terminators {
			start = s.runs.keys.Get(s.start)
		}
		seed := s.seeds.Row(s.seed)
		if s.nextEntry = min(start, seed); s.nextEntry > last {
			return
		}
		add(s.entries, s.at(s.nextEntry), s.nextEntry)
		if start == s.nextEntry {
			s.start++
		}
		if seed == s.nextEntry {
			s.seed++
		}
	}
}

// thinBends keeps the value of a bend that serves at least Sample positions, and counts those. Of
// the other bends it keeps the last of each stretch, to mark where φ is not known.
func (s *sampler) thinBends(kept *extmem.Sorter[int64]) (known int64) {
	last, pending := int64(-1), false
	drain(s.bends, func(position, value int64) {
		keep := value != unknown && (value&needed != 0 || position-last >= s.Sample)
		if keep && pending {
			add(kept, last, unknown)
		}
		if keep {
			add(kept, position, value/2)
			known++
		}
		last, pending = position, !keep
	})
	if pending {
		add(kept, last, unknown)
	}
	return known
}

// thinTails keeps the ends of cycles, and enough other tails that each has a kept one less than
// Sample positions ahead. They are kept by piece.
func (s *sampler) thinTails(kept *extmem.Sorter[int64]) {
	const none = -1
	first := int64(none) // the first tail after the last kept one
	var last, lastValue int64
	drain(s.tails, func(position, value int64) {
		if first != none && (lastValue&needed != 0 || position-first >= s.Sample) {
			add(kept, lastValue/2, last)
			first = none
		}
		if last, lastValue = position, value; first == none {
			first = position
		}
	})
	if first != none {
		add(kept, lastValue/2, last)
	}
}

func (b *builder) writeBends(bends *extmem.Sorter[int64], known int64) {
	positions, isKnown, values := b.ascending(bends.Len()), b.bits(bends.Len(), known), b.packed(known)
	var number int64
	drain(bends, func(position, value int64) {
		if positions.Put(position); value != unknown {
			isKnown.Set(number)
			values.Put(value)
		}
		number++
	})
	workers.Check(cmp.Or(positions.Close(), isKnown.Close(), values.Close()))
}

func (b *builder) writeTails(tails *extmem.Sorter[int64]) {
	sampled, positions := b.bits(b.runs.pieces(), tails.Len()), b.packed(tails.Len())
	drain(tails, func(number, position int64) {
		sampled.Set(number)
		positions.Put(position)
	})
	workers.Check(cmp.Or(sampled.Close(), positions.Close()))
}

func (s *sampler) writeEntries() {
	positions, rows := s.ascending(s.entries.Len()), s.packed(s.entries.Len())
	drain(s.entries, func(position, row int64) {
		positions.Put(position)
		rows.Put(row)
	})
	workers.Check(cmp.Or(positions.Close(), rows.Close()))
}

func (b *builder) ascending(n int64) *succinct.EliasFanoWriter {
	return succinct.NewEliasFanoWriter(b.Out.Add(succinct.EliasFanoWords(n, b.rows)), n, b.rows)
}

func (b *builder) packed(n int64) *succinct.PackedWriter {
	width := succinct.WidthOf(b.rows - 1)
	return succinct.NewPackedWriter(b.Out.Add(succinct.PackedWords(n, width)), n, width)
}

func (b *builder) bits(n, ones int64) *succinct.BitVectorWriter {
	return succinct.NewBitVectorWriter(b.Out.Add(succinct.BitVectorWords(n, ones)), n, ones)
}
