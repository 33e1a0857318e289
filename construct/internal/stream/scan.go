package stream

import (
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
)

// A scanner goes through stretches a window at a time, and knows the ranks of the samples if the
// level below has been sorted. Otherwise all ranks are 0.
type scanner struct {
	*marker
	collector *shuffle.Collector
	// ranks holds those of the window's samples, and then that of the next sample beyond.
	ranks  []uint64
	before []int32 // for each word of the view, the samples in the words before
	open   cycle   // the last one that begins before the window
	list   []int32
	// runFrom to runLast are indexes of the run that was looked at last.
	runFrom, runLast int
}

// scannerTapes returns the most tapes that a scanner holds.
func scannerTapes(ranks *shuffle.Answers) int {
	if ranks == nil {
		return 2 * viewTapes
	}
	return 2*viewTapes + len(ranks.Bins) + 1
}

func (s *sorter) newScanner(g *shuffle.Stage, depth int, ranks *shuffle.Answers) *scanner {
	m := s.newMarker(g, depth)
	c := &scanner{
		marker: m, ranks: shuffle.Take[uint64](g, m.window+1), before: shuffle.Take[int32](g, len(m.samples)),
		list: shuffle.Take[int32](g, shuffle.BatchRecords),
	}
	if ranks != nil {
		c.collector = ranks.NewCollector(g.Drive)
	}
	return c
}

// scan calls visit for each window of a stretch.
func (c *scanner) scan(stretch int, visit func()) {
	lo, hi := c.bounds(stretch)
	left := c.Stretches[stretch].Samples
	// The ranks are read one ahead of the samples. The last comes from a later stretch.
	readRanks := func(ranks []uint64) {
		if c.collector == nil || len(ranks) == 0 {
			return
		}
		n := min(left, int64(len(ranks)))
		ranks[len(ranks)-1] = c.Stretches[stretch+1].NextRank
		c.collector.Read(ranks[:n])
		left -= n
	}
	if c.collector != nil {
		c.collector.Start(stretch)
		defer c.collector.Close()
	}
	readRanks(c.ranks[:1])
	for c.open = c.Stretches[stretch].Open; lo < hi; lo = c.next() {
		count := c.moveTo(lo, hi)
		readRanks(c.ranks[1 : count+1])
		visit()
		c.open, c.ranks[0] = c.cycleOf(c.end-1), c.ranks[count]
	}
}

// moveTo marks a window, and returns the number of its samples.
func (c *scanner) moveTo(lo, limit int64) int {
	c.mark(lo, limit)
	for w, samples := range c.samples[:c.span/64] {
		c.before[w+1] = c.before[w] + int32(bits.OnesCount64(samples))
	}
	c.runFrom, c.runLast = 0, -1
	return c.samplesThrough(c.end - 1)
}

// samplesThrough counts the window's samples up to an index, which is also the number of the next one.
func (c *scanner) samplesThrough(index int) int {
	return int(c.before[index>>6]) + bits.OnesCount64(c.samples[index>>6]<<(^index&63))
}

// cycleOf returns the cycle that holds an index of the window.
func (c *scanner) cycleOf(index int) cycle {
	start := c.starts.Prev(index, margin)
	if start < 0 {
		return c.open
	}
	own := c.cycleAt(start)
	own.Rank = c.ranks[c.samplesThrough(start-1)]
	return own
}

// restOfRun returns how many positions of its run there are from an index on.
func (c *scanner) restOfRun(index int) int64 {
	if index < c.runFrom || index > c.runLast {
		c.runFrom, c.runLast = index, c.endOfRun(index)
	}
	if c.runLast == c.span {
		return c.lastRun.Last + 1 - c.position(index)
	}
	return int64(c.runLast + 1 - index)
}

// eachSample visits the indexes of the window's samples, at most a batch at a time.
func (c *scanner) eachSample(visit func(indexes []int32)) {
	for lo := margin; lo < c.end; {
		hi := lo + 64
		for hi < c.end && int(c.before[hi/64+1]-c.before[lo/64]) <= len(c.list) {
			hi += 64
		}
		visit(bitset.List(c.samples, lo, min(hi, c.end), c.list))
		lo = hi
	}
}

// eachPosition visits the indexes of the window whose symbols are from least to greatest, at most
// a batch at a time.
func (c *scanner) eachPosition(least, greatest uint64, visit func(indexes []int32)) {
	list, n, every := c.list, 0, least == 0 && greatest == ^uint64(0)>>(64-8*c.Width)
	for lo := margin; lo < c.end; lo += 64 {
		if n+64 > len(list) {
			visit(list[:n])
			n = 0
		}
		wanted := ^uint64(0)
		if !every {
			wanted = within(c.bytes[lo*c.Width:], c.Width, least, greatest)
		}
		if wanted &= ^uint64(0) >> max(0, lo+64-c.end); wanted == ^uint64(0) {
			part := (*[64]int32)(list[n:])
			for i := range part {
				part[i] = int32(lo + i)
			}
			n += 64
			continue
		}
		for ; wanted != 0; wanted &= wanted - 1 {
			list[n] = int32(lo + bits.TrailingZeros64(wanted))
			n++
		}
	}
	visit(list[:n])
}

// eachPick visits one index in every step positions of the text, at most a batch at a time. Its
// place among those positions is a hash, so that the picks do not fall in with a period of the text.
func (c *scanner) eachPick(step int64, visit func(indexes []int32)) {
	list := c.list[:0]
	for number := c.position(margin) / step; number*step < c.next(); number++ {
		index := number*step + scatter(number, step) - c.origin
		if index < margin || index >= int64(c.end) {
			continue
		}
		if list = append(list, int32(index)); len(list) == cap(list) {
			visit(list)
			list = list[:0]
		}
	}
	visit(list)
}

// scatter returns a value below limit that looks random.
func scatter(number, limit int64) int64 {
	hash := uint64(number+1) * 0x9E3779B97F4A7C15
	value, _ := bits.Mul64((hash^hash>>29)*0xD6E8FEB86659FD93, uint64(limit))
	return int64(value)
}

// noteRanks gives each stretch the two ranks that it needs from others: that of the next sample
// beyond it, and that of the first position of the cycle which it starts in.
func (l *level) noteRanks(g *shuffle.Stage, ranks *shuffle.Answers) {
	leaders := make([]uint64, l.stretches())
	shuffle.EachWith(g, l.stretches(), func(int) *shuffle.Collector { return ranks.NewCollector(g.Drive) }, func(c *shuffle.Collector, i int) {
		rankOf := func(sample int64) uint64 {
			var rank [1]uint64
			c.Start(i)
			c.Skip(sample)
			c.Read(rank[:])
			c.Close()
			return rank[0]
		}
		own := &l.Stretches[i]
		if own.Samples > 0 {
			own.NextRank = rankOf(0)
		}
		if own.Leader >= 0 {
			leaders[i] = rankOf(own.Leader)
		}
	})
	for i := l.stretches() - 1; i >= 0; i-- {
		if l.Stretches[i].Samples == 0 {
			l.Stretches[i].NextRank = l.Stretches[i+1].NextRank
		}
	}
	for i, rank := range leaders {
		if l.Stretches[i].Leader < 0 {
			rank = l.Stretches[i].Open.Rank
		}
		l.Stretches[i+1].Open.Rank = rank
	}
}
