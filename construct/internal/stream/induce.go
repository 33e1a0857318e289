package stream

// Inducing at a level of names reads no text. An element that has run out of its phrase stands on
// a sample. Samples are reached in sorted order, so it goes on with the next one that was gathered.

import (
	"github.com/bwtforge/bwtforge/extmem"
)

// none stands for a symbol beyond the start of an element's phrase, and lone marks a single.
func none[N name]() N { return ^N(0) }
func lone[N name]() N { return ^N(0) - 1 }

func induceNames[N name](s *sorter, depth int) *order {
	l, meter := s.Levels[depth], s.meterOf(depth).induce
	shape := s.plan.rangeShape(l.Size, len(s.Answers.Parts), extmem.SizeOf[N]())
	result := &order{Wide: l.Wide}
	var turns, cuts *extmem.Tape
	s.run(meter.Part(0, 0.55), stageName(depth, "induce L"), shape.tapes()+len(s.Answers.Parts)+8, func(g stage) {
		d := g.drive
		up := &upward[N]{
			ranges: newRanges[N](s, d, shape, l.Size), feed: newFeed[sample[N]](s, g),
			rows: extmem.NewWriter[N](d), isLow: bitWriter{words: extmem.NewWriter[uint64](d)}, turns: extmem.NewWriter[sample[N]](d),
		}
		defer up.ranges.free()
		defer up.feed.free()
		up.singles.Open(d)
		g.together(func() {
			w := extmem.NewWriter[sample[N]](d)
			up.feed.supply(d, s.Answers, func(samples []sample[N]) []sample[N] { return siftNames(samples, w) })
			cuts = w.Close()
		}, func() {
			eachOnSpool(d, l.Singles, func(c single) { up.push(element[N]{position: N(c.position), symbol: N(c.symbol), first: lone[N]()}) })
			for number := range shape.ranges {
				up.enter(number)
				up.scan()
				g.meter.Report(int64(number), int64(shape.ranges))
			}
			result.Low, result.IsLow, turns = up.rows.Close(), up.isLow.close(l.Size), up.turns.Close()
		})
	})
	s.run(meter.Part(0.55, 1), stageName(depth, "induce S"), shape.tapes()+3, func(g stage) {
		down := &downward[N]{
			ranges: newRanges[N](s, g.drive, shape, l.Size), rows: extmem.NewWriter[N](g.drive),
			turns: newBackward[sample[N]](g.drive, turns), cuts: newBackward[sample[N]](g.drive, cuts),
		}
		defer down.free()
		for number := shape.ranges - 1; number >= 0; number-- {
			down.enter(number)
			down.scan()
			g.meter.Report(int64(shape.ranges-number), int64(shape.ranges))
		}
		result.High = down.rows.Close()
	})
	return result
}

// siftNames keeps the samples that the upward pass needs, and writes the others to cuts.
func siftNames[N name](samples []sample[N], cuts *extmem.Writer[sample[N]]) []sample[N] {
	n := 0
	for i := range samples {
		if samples[i].symbol >= topBit[N]() {
			cuts.Put(samples[i])
			continue
		}
		samples[n] = samples[i]
		n++
	}
	return samples[:n]
}

// upward sorts the L rows and the singles.
type upward[N name] struct {
	*ranges[N]
	feed    *feed[sample[N]]
	samples []sample[N]
	singles extmem.Queue[N] // of the current bucket, until its L rows are out
	rows    *extmem.Writer[N]
	isLow   bitWriter
	turns   *extmem.Writer[sample[N]] // the L rows that follow an S, for the downward pass
}

// nextSymbol returns the symbol of the next sample, or none.
func (u *upward[N]) nextSymbol() N {
	if len(u.samples) == 0 {
		if u.samples = u.feed.next(); u.samples == nil {
			return none[N]()
		}
	}
	return u.samples[0].symbol
}

// scan takes the buckets of the current range: of each the L rows, and then the LMS samples.
func (u *upward[N]) scan() {
	size := len(u.slots)
	for bucket := 0; ; {
		// The samples that come before the next bucket with L rows may open an earlier one.
		next := u.active.Next(bucket, size)
		for limit := u.base + N(next); u.nextSymbol() < limit; {
			e := u.samples[0].before
			u.samples = u.samples[1:]
			u.push(e)
			limit = min(limit, e.symbol)
			next = int(limit - u.base)
		}
		if next == size {
			u.overflow.Reset()
			return
		}
		bucket = next + u.takeBucket(next)
	}
}

// takeBucket writes the rows of a bucket that this pass sorts, and returns their number.
func (u *upward[N]) takeBucket(bucket int) (taken int) {
	row, singles := uint64(u.base)+uint64(bucket), false
	for taken < int(u.counts[bucket]) {
		elements := u.waiting(bucket, taken)
		taken += len(elements)
		for _, e := range elements {
			before := element[N]{e.position - 1, e.first, e.second, none[N]()}
			if e.first >= lone[N]() {
				if e.first == lone[N]() {
					u.singles.Put(e.position)
					singles = true
					continue
				}
				u.nextSymbol()
				before, u.samples = u.samples[0].before, u.samples[1:]
			}
			u.rows.Put(e.position)
			u.isLow.add(row)
			row++
			if before.symbol >= e.symbol {
				u.push(before)
			} else {
				u.turns.Put(sample[N]{e.symbol, before})
			}
		}
	}
	if singles {
		for block := u.singles.Next(); block != nil; block = u.singles.Next() {
			u.rows.Write(block)
			for range block {
				u.isLow.add(row)
				row++
			}
		}
		u.singles.Reset()
	}
	return taken
}

// backward consumes a tape from its last value to its first.
type backward[T comparable] struct {
	reader *extmem.Reader[T]
	block  []T
}

func newBackward[T comparable](d *extmem.Drive, tape *extmem.Tape) backward[T] {
	r := extmem.NewReader[T](d, tape, extmem.Consume|extmem.Backward)
	r.Ahead = 4
	return backward[T]{reader: r, block: r.Next()}
}

// peek returns the next value, or nil at the end.
func (b *backward[T]) peek() *T {
	if len(b.block) == 0 {
		return nil
	}
	return &b.block[len(b.block)-1]
}

// drop passes over n values, which are all in one block.
func (b *backward[T]) drop(n int) {
	if b.block = b.block[:len(b.block)-n]; len(b.block) == 0 {
		b.block = b.reader.Next()
	}
}

// downward sorts the S rows.
type downward[N name] struct {
	*ranges[N]
	rows        *extmem.Writer[N]
	turns, cuts backward[sample[N]]
}

// scan takes the buckets of the current range, last first: of each the S rows, and then the turns.
func (w *downward[N]) scan() {
	for bucket := len(w.slots) - 1; ; {
		next := w.active.Prev(bucket, 0)
		for floor := w.base + N(next+1); ; {
			turn := w.turns.peek()
			if turn == nil || turn.symbol < floor {
				break
			}
			e := turn.before
			w.turns.drop(1)
			w.push(e)
			floor = max(floor, e.symbol+1)
			next = int(floor-w.base) - 1
		}
		if next < 0 {
			w.overflow.Reset()
			return
		}
		w.takeBucket(next)
		bucket = next - 1
	}
}

func (w *downward[N]) takeBucket(bucket int) {
	for taken := 0; taken < int(w.counts[bucket]); {
		elements := w.waiting(bucket, taken)
		taken += len(elements)
		for _, e := range elements {
			w.rows.Put(e.position)
			if e.first != none[N]() {
				w.push(element[N]{e.position - 1, e.first, e.second, none[N]()})
			} else if cut := w.cuts.peek(); cut != nil && cut.before.position == e.position-1 { // or else it is LMS
				before := cut.before
				w.cuts.drop(1)
				w.push(before)
			}
		}
	}
}
