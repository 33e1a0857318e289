package stream

// Inducing at a level of names reads no text. An element that has run out of its phrase stands on
// a sample. Samples are reached in sorted order, so it goes on with the next one that was gathered.

import (
	"github.com/bwtforge/bwtforge/extmem"
)

// none stands for a symbol beyond the start of an element's phrase, and lone marks a single.
func none[N name]() N { return ^N(0) }
func lone[N name]() N { return ^N(0) - 1 }

// before returns the element of the previous position. Its symbol is none if e has run out.
func (e element[N]) before() element[N] { return element[N]{e.position - 1, e.first, e.second, ^N(0)} }

func induceNames[N name](s *sorter, depth int) *order {
	l, meter := s.Levels[depth], s.meterOf(depth).induce
	shape := s.plan.rangeShape(l.Size, len(s.Answers.Parts), extmem.SizeOf[N]())
	result := &order{Wide: l.Wide}
	var turns, refills, cuts *extmem.Tape
	s.run(meter.Part(0, 0.55), stageName(depth, "induce L"), shape.tapes()+len(s.Answers.Parts)+9, func(g stage) {
		d := g.drive
		up := &upward[N]{
			ranges: newRanges[N](s, d, shape, l.Size), feed: newFeed[sample[N]](s, g),
			rows: extmem.NewWriter[N](d), isLow: bitWriter{words: extmem.NewWriter[uint64](d)},
			turns: extmem.NewWriter[element[N]](d), refills: extmem.NewWriter[element[N]](d),
		}
		defer up.free()
		defer up.feed.free()
		up.singles.Open(d)
		g.together(func() {
			w := extmem.NewWriter[element[N]](d)
			up.feed.supply(d, s.Answers, func(samples []sample[N]) []sample[N] { return siftNames(samples, w) })
			cuts = w.Close()
		}, func() {
			l.eachSingle(d, func(position, symbol uint64) {
				up.push(element[N]{position: N(position), symbol: N(symbol), first: lone[N]()})
			})
			for number := range shape.ranges {
				up.enter(number)
				up.scan()
				g.meter.Report(int64(number), int64(shape.ranges))
			}
			result.Low, result.IsLow, turns, refills = up.rows.Close(), up.isLow.close(l.Size), up.turns.Close(), up.refills.Close()
		})
	})
	s.run(meter.Part(0.55, 1), stageName(depth, "induce S"), shape.tapes()+4, func(g stage) {
		down := &downward[N]{
			ranges: newRanges[N](s, g.drive, shape, l.Size), rows: extmem.NewWriter[N](g.drive),
			turns: newBackward[element[N]](g.drive, turns), refills: newBackward[element[N]](g.drive, refills),
			cuts: newBackward[element[N]](g.drive, cuts),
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
func siftNames[N name](samples []sample[N], cuts *extmem.Writer[element[N]]) []sample[N] {
	n := 0
	for i := range samples {
		if samples[i].symbol >= topBit[N]() {
			cuts.Put(samples[i].before)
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
	// turns are the L rows that follow an S, for the downward pass; refills go on those that have run out.
	turns, refills *extmem.Writer[element[N]]
}

// hasSample reports whether any sample is left, and if so has one at hand.
func (u *upward[N]) hasSample() bool {
	if len(u.samples) == 0 {
		u.samples = u.feed.next()
	}
	return len(u.samples) > 0
}

// scan takes the buckets of the current range: of each the L rows, and then the LMS samples.
func (u *upward[N]) scan() {
	r := u.ranges
	for bucket := 0; ; {
		// The samples that come before the next bucket with L rows may open an earlier one.
		limit := r.base + N(r.active.Next(bucket, len(r.slots)))
		for len(u.samples) > 0 || u.hasSample() {
			samples, i := u.samples, 0
			for ; i < len(samples) && samples[i].symbol < limit; i++ {
				if e := samples[i].before; !r.tryPush(e) {
					r.push(e)
					limit = min(limit, e.symbol)
				}
			}
			if u.samples = samples[i:]; i < len(samples) {
				break
			}
		}
		if bucket = int(limit - r.base); bucket == len(r.slots) {
			r.overflow.Reset()
			return
		}
		bucket += u.takeBucket(bucket)
	}
}

// takeBucket writes the rows of a bucket that this pass sorts, and returns their number.
func (u *upward[N]) takeBucket(bucket int) (taken int) {
	r, rows, turns, singles := u.ranges, u.rows, u.turns, false
	for taken < int(r.counts[bucket]) {
		elements := r.waiting(bucket, taken)
		taken += len(elements)
		for _, e := range elements {
			before := e.before()
			if e.first >= lone[N]() {
				if e.first == lone[N]() {
					u.singles.Put(e.position)
					singles = true
					continue
				}
				if len(u.samples) == 0 {
					u.hasSample()
				}
				before, u.samples = u.samples[0].before, u.samples[1:]
				if before.symbol < e.symbol {
					u.refills.Put(before)
				}
			}
			if !rows.TryPut(e.position) {
				rows.Put(e.position)
			}
			if before.symbol >= e.symbol {
				if !r.tryPush(before) {
					r.push(before)
				}
			} else if !turns.TryPut(e) {
				turns.Put(e)
			}
		}
	}
	if singles {
		for block := u.singles.Next(); block != nil; block = u.singles.Next() {
			rows.Write(block)
		}
		u.singles.Reset()
	}
	u.isLow.add(uint64(r.base)+uint64(bucket), uint64(taken))
	return taken
}

// backward consumes a tape from its last value to its first. block is empty only at the end.
type backward[T comparable] struct {
	reader *extmem.Reader[T]
	block  []T
}

func newBackward[T comparable](d *extmem.Drive, tape *extmem.Tape) backward[T] {
	r := extmem.NewReader[T](d, tape, extmem.Consume|extmem.Backward)
	r.Ahead = max(r.Ahead, 4)
	return backward[T]{reader: r, block: r.Next()}
}

// keep passes over all but the first n values of the block.
func (b *backward[T]) keep(n int) {
	if b.block = b.block[:n]; n == 0 {
		b.block = b.reader.Next()
	}
}

// downward sorts the S rows.
type downward[N name] struct {
	*ranges[N]
	rows                 *extmem.Writer[N]
	turns, refills, cuts backward[element[N]]
}

// scan takes the buckets of the current range, last first: of each the S rows, and then the turns.
func (w *downward[N]) scan() {
	r := w.ranges
	for bucket := len(r.slots) - 1; ; bucket-- {
		floor := r.base + N(r.active.Prev(bucket, 0)+1)
		for len(w.turns.block) > 0 {
			turns, i := w.turns.block, len(w.turns.block)-1
			for ; i >= 0 && turns[i].symbol >= floor; i-- {
				e := turns[i].before()
				if e.symbol == none[N]() {
					last := len(w.refills.block) - 1
					e = w.refills.block[last]
					w.refills.keep(last)
				}
				if !r.tryPush(e) {
					r.push(e)
					floor = max(floor, e.symbol+1)
				}
			}
			if i >= 0 {
				w.turns.block = turns[:i+1]
				break
			}
			w.turns.keep(0)
		}
		if bucket = int(floor-r.base) - 1; bucket < 0 {
			r.overflow.Reset()
			return
		}
		w.takeBucket(bucket)
	}
}

func (w *downward[N]) takeBucket(bucket int) {
	r, rows := w.ranges, w.rows
	for taken := 0; taken < int(r.counts[bucket]); {
		elements := r.waiting(bucket, taken)
		taken += len(elements)
		for _, e := range elements {
			if !rows.TryPut(e.position) {
				rows.Put(e.position)
			}
			before := e.before()
			if e.first == none[N]() {
				last := len(w.cuts.block) - 1
				if last < 0 || w.cuts.block[last].position != before.position { // so it is LMS
					continue
				}
				before = w.cuts.block[last]
				w.cuts.keep(last)
			}
			if !r.tryPush(before) {
				r.push(before)
			}
		}
	}
}
