package sais

// Sorting LMS positions by windows. A window is as many symbols as fit in a 64-bit key. Positions
// are sorted by their first window, and those that tie by the next, until the windows cover the
// phrase. They may cover more: that only tells more positions apart, and shortens the next level.
//
//  1. deal the positions into ranges by their first two symbols (two scans);
//  2. sort each range on one worker (one random read for each position, then within the cache).

import (
	"math/bits"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/lms"
	"github.com/bwtforge/bwtforge/construct/internal/radix"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/workers"
)

const (
	maxRangeBits  = 12
	longestWindow = 8
	// In a key, a symbol is one more than itself, and 0 is past the end.
	terminatorDigit = 1
)

// A positionSource writes those of its positions that belong to a piece of [0, size) to buffer.
type positionSource[I Index] func(lo, hi int, buffer []I) []I

// sortWindows sorts the positions of source into rows, and complements each that ties with the
// row before. temp is as long as rows.
func (l *level[S, I]) sortWindows(rows, temp []I, size int, source positionSource[I]) {
	ends := l.dealRanges(rows, size, source)
	digitBits := bits.Len(uint(l.Alphabet))
	sorters := make([]*windowSorter[S, I], l.Threads)
	workers.Check(workers.For(l.ctx, l.teamSize(l.Threads, len(l.sa)), len(ends)-1, func(worker, r int) error {
		if sorters[worker] == nil {
			leaf := min(l.Tuning.Leaf, len(rows))
			sorters[worker] = &windowSorter[S, I]{
				level: l, digitBits: digitBits, width: min(longestWindow, 64/digitBits),
				items: alloc[radix.Item[uint64]](l.job, 2*leaf)[:leaf],
			}
		}
		lo, hi := ends[r], ends[r+1]
		sorters[worker].sortRange(rows[lo:hi], temp[lo:hi])
		return nil
	}))
	for _, sorter := range sorters {
		if sorter != nil {
			extmem.Free(l.Budget, sorter.items)
		}
	}
}

// dealRanges writes the positions to rows, range by range, and returns where the ranges start and end.
func (l *level[S, I]) dealRanges(rows []I, size int, source positionSource[I]) []int {
	symbolBits := bits.Len(uint(l.Alphabet - 1))
	secondBits := min(symbolBits, maxRangeBits)
	rangeBits := min(maxRangeBits, symbolBits+secondBits, bits.Len(uint(len(rows)/16)))
	drop, shift := uint(symbolBits-secondBits), uint(symbolBits+secondBits-rangeBits)
	text, ranges := l.Symbols, 1<<rangeBits
	rangeOf := func(position I) uint64 {
		first, second := uint64(text[position]), uint64(text[position+1])
		if first == 0 && l.Separated {
			return 0
		}
		return (first<<(secondBits&63) | second>>(drop&63)) >> (shift & 63)
	}

	const batch = 1024
	ends := make([]int, ranges+1)
	next := alloc[I](l.job, l.teamSize(l.Threads, size)*ranges)
	defer extmem.Free(l.Budget, next)
	l.team(l.Threads, size, func(m *workers.Member) {
		mine := next[m.ID*ranges:][:ranges]
		lo, hi := m.Share(size)
		buffer := make([]I, min(batch, size))
		for at := lo; at < hi; at += batch {
			for _, position := range source(at, min(hi, at+batch), buffer) {
				mine[rangeOf(position)]++
			}
			m.Poll()
		}
		if m.Meet(); m.ID == 0 {
			var sum I
			for r := range ranges {
				for at := r; at < len(next); at += ranges {
					sum, next[at] = sum+next[at], sum
				}
				ends[r+1] = int(sum)
			}
		}
		m.Meet()
		for at := lo; at < hi; at += batch {
			for _, position := range source(at, min(hi, at+batch), buffer) {
				r := rangeOf(position)
				rows[mine[r]] = position
				mine[r]++
			}
			m.Poll()
		}
	})
	return ends
}

// A group is a run of positions that agree in their first depth symbols.
type group struct {
	lo, hi, depth int
	last          uint64 // the last digit so far
	descended     bool   // whether a symbol so far was below the one before it
}

type outcome int

const (
	undecided  outcome = iota
	samePhrase         // the positions tie
	terminated         // they reach terminators, so they go by position
)

type windowSorter[S lms.Symbol, I Index] struct {
	*level[S, I]
	digitBits, width int
	items            []radix.Item[uint64] // and as many again beyond its length
	radix            radix.Sorter[uint64]
	large, small     []group
}

// advance takes a group past a window that all its members share.
// A phrase is known to have ended once the symbols have fallen and then risen.
func (w *windowSorter[S, I]) advance(g *group, key uint64) outcome {
	result := undecided
	for i := w.width - 1; i >= 0; i-- {
		digit := key >> (i * w.digitBits & 63) & (1<<(w.digitBits&63) - 1)
		if digit == terminatorDigit && w.Separated {
			return terminated
		}
		result |= outcome(bitset.Bit(g.descended) & bitset.Bit(digit > g.last))
		g.descended, g.last = bitset.Bit(g.descended)|bitset.Bit(digit < g.last) != 0, digit
	}
	g.depth += w.width
	return result
}

// loadKeys gives each item the window that starts depth symbols after its position.
func (w *windowSorter[S, I]) loadKeys(items []radix.Item[uint64], depth int) {
	text, shift := w.Symbols, w.digitBits&63
	for i := range items {
		if i%prefetch.Step == 0 {
			if from, to := prefetch.Due(i, len(items)); from < to { // a window may span two lines
				prefetch.Fields(text, items[from:to], &items[from].Value, -depth)
				prefetch.Fields(text, items[from:to], &items[from].Value, 1-depth-w.width)
			}
		}
		position, end := int(items[i].Value), len(text)
		if w.cycles != nil {
			end = w.cycles.End(position)
		}
		if w.Separated || position+depth+w.width > end {
			items[i].Key = w.windowNearEnd(position, depth, end)
			continue
		}
		var key uint64
		for _, symbol := range text[position+depth:][:w.width] {
			key = key<<shift + uint64(symbol) + 1
		}
		items[i].Key = key
	}
}

func (w *windowSorter[S, I]) windowNearEnd(position, depth, end int) (key uint64) {
	at, start := position+depth, 0
	if w.cycles != nil {
		start = w.cycles.Start(position)
		at = start + (at-start)%(end-start)
	}
	for range w.width {
		key <<= w.digitBits
		if at >= end {
			continue
		}
		symbol := w.Symbols[at]
		key += uint64(symbol) + 1
		if at++; w.Separated && symbol == 0 {
			at = end
		} else if at == end && w.cycles != nil {
			at = start
		}
	}
	return key
}

// sortRange splits the rows around pivots until each part fits the buffer.
func (w *windowSorter[S, I]) sortRange(rows, temp []I) {
	w.large = append(w.large[:0], group{hi: len(rows)})
	for len(w.large) > 0 {
		g := pop(&w.large)
		part := rows[g.lo:g.hi]
		if len(part) <= len(w.items) {
			w.sortLeaf(part, g)
			continue
		}
		pivot := w.pivot(part, g.depth)
		less, equal := w.partition(part, temp[g.lo:g.hi], g.depth, pivot)
		below, same, above := g, g, g
		below.hi, same.lo, same.hi, above.lo = g.lo+less, g.lo+less, g.lo+less+equal, g.lo+less+equal
		w.large = append(w.large, below, above)
		switch w.advance(&same, pivot) {
		case undecided:
			w.large = append(w.large, same)
		case terminated:
			slices.Sort(rows[same.lo:same.hi])
		case samePhrase:
			for i := same.lo + 1; i < same.hi; i++ {
				rows[i] = ^rows[i]
			}
		}
	}
}

func pop(stack *[]group) group {
	last := len(*stack) - 1
	g := (*stack)[last]
	*stack = (*stack)[:last]
	return g
}

func (w *windowSorter[S, I]) pivot(rows []I, depth int) uint64 {
	sample := w.items[:min(len(w.items), 63)]
	for i := range sample {
		sample[i].Value = uint64(rows[(2*i+1)*len(rows)/(2*len(sample))])
	}
	w.loadKeys(sample, depth)
	w.radix.Sort(sample, w.items[len(w.items):cap(w.items)])
	return sample[len(sample)/2].Key
}

// partition orders rows by how their windows compare with pivot, and returns the first two counts.
func (w *windowSorter[S, I]) partition(rows, temp []I, depth int, pivot uint64) (less, equal int) {
	greater := len(temp)
	for chunk := range slices.Chunk(rows, min(len(w.items), 1024)) {
		workers.Check(w.ctx.Err())
		for _, item := range w.load(chunk, depth) {
			position := I(item.Value)
			rows[less], temp[equal], temp[greater-1] = position, position, position
			less += bitset.Bit(item.Key < pivot)
			equal += bitset.Bit(item.Key == pivot)
			greater -= bitset.Bit(item.Key > pivot)
		}
	}
	copy(rows[less:], temp[:equal])
	copy(rows[less+equal:], temp[greater:])
	return less, equal
}

func (w *windowSorter[S, I]) load(rows []I, depth int) []radix.Item[uint64] {
	items := w.items[:len(rows)]
	for i, position := range rows {
		items[i].Value = uint64(position)
	}
	w.loadKeys(items, depth)
	return items
}

func (w *windowSorter[S, I]) sortLeaf(rows []I, g group) {
	if len(rows) < 2 {
		return
	}
	items, temp := w.load(rows, g.depth), w.items[len(w.items):cap(w.items)]
	g.lo, g.hi = 0, len(rows)
	for {
		w.radix.Sort(items[g.lo:g.hi], temp)
		w.splitTies(items, g)
		if len(w.small) == 0 {
			break
		}
		g = pop(&w.small)
		w.loadKeys(items[g.lo:g.hi], g.depth)
	}
	for i, item := range items {
		rows[i] = I(item.Value)
	}
}

// splitTies settles or queues each run of equal keys in a sorted group.
func (w *windowSorter[S, I]) splitTies(items []radix.Item[uint64], g group) {
	for i := g.lo + 1; i < g.hi; i++ {
		key := items[i].Key
		if key != items[i-1].Key {
			continue
		}
		tied := g
		for tied.lo = i - 1; i < g.hi && items[i].Key == key; {
			i++
		}
		tied.hi = i
		run := items[tied.lo:tied.hi]
		switch w.advance(&tied, key) {
		case undecided:
			w.small = append(w.small, tied)
		case terminated:
			for j := range run {
				run[j].Key = run[j].Value
			}
			w.radix.Sort(run, w.items[len(w.items):cap(w.items)])
		case samePhrase:
			for j := 1; j < len(run); j++ {
				run[j].Value = ^run[j].Value
			}
		}
	}
}
