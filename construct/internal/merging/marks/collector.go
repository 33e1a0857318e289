package marks

import (
	"context"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/workers"
)

// Marks arrive in no order. Where they do not fit into memory, the workers append them to a
// journal, and each round then reads the journal to fill the next window of the set:
//
//	scratch file: | bits | seams | journal: 8 bytes a mark, 32 with seams |

const (
	journalBuffer  = 1 << 13 // words, for each worker
	smallestWindow = 1 << 20 // bytes
)

// Shape gives the size of a set.
type Shape struct {
	Rows int64
	// SeamRows is the number of the guest's rows if they have seams, else 0.
	SeamRows int64
	// WideSeams is needed where a common prefix may pass 32 bits.
	WideSeams bool
	Threads   int
}

func (s Shape) seamWords() int64 {
	if s.WideSeams {
		return 2 * s.SeamRows
	}
	return s.SeamRows
}

func (s Shape) countsLen() int64 { return (s.Rows+Span-1)/Span + 1 }

// InMemory returns the memory that a set needs without a scratch file.
func (s Shape) InMemory() int64 { return 8 * (s.countsLen() + (s.Rows+63)/64 + s.seamWords()) }

// Spilled returns the least memory that a set needs with a scratch file.
func (s Shape) Spilled() int64 {
	return 8*(s.countsLen()+int64(s.Threads)*journalBuffer) + smallestWindow
}

// A Collector takes marks from many workers. A row may be marked more than once.
type Collector struct {
	set    Set
	budget *extmem.Budget
	alone  bool // there is one worker, whose writes need no lock

	file       extmem.File
	pending    [][]uint64 // for each worker
	journal    int64      // its offset
	journalEnd atomic.Int64
}

// NewCollector starts an empty set: in scratch, or in memory if that is nil.
func NewCollector(budget *extmem.Budget, shape Shape, scratch extmem.File) (c *Collector, err error) {
	c = &Collector{budget: budget, file: scratch, alone: shape.Threads == 1}
	s := &c.set
	s.Rows, s.bits.length, s.seams.length = shape.Rows, (shape.Rows+63)/64, shape.seamWords()
	s.wide = shape.WideSeams
	if s.counts, err = extmem.Alloc[int64](budget, int(shape.countsLen())); err != nil {
		return nil, err
	}
	if scratch == nil {
		if s.bits.words, err = extmem.Alloc[uint64](budget, int(s.bits.length)); err == nil {
			s.seams.words, err = extmem.Alloc[uint64](budget, int(s.seams.length))
		}
		return c, err
	}
	s.bits.file, s.seams.file, s.seams.offset = scratch, scratch, 8*s.bits.length
	c.journal = 8 * (s.bits.length + s.seams.length)
	c.journalEnd.Store(c.journal)
	for range shape.Threads {
		buffer, err := extmem.Alloc[uint64](budget, journalBuffer)
		if err != nil {
			return nil, err
		}
		c.pending = append(c.pending, buffer[:0])
	}
	return c, nil
}

// Mark marks row rows[i] + ranks[i] for each i. If the set has seams, before[i] and after[i] are
// those of the guest's row rows[i]. It aborts the worker if the scratch file cannot be written.
func (c *Collector) Mark(worker int, rows, ranks, before, after []int64) {
	if c.file != nil {
		c.log(worker, rows, ranks, before, after)
		return
	}
	words, seams := c.set.bits.words, c.set.seams.words
	ranks = ranks[:len(rows)]
	if c.alone {
		c.markAlone(rows, ranks, before, after)
		return
	}
	for i, row := range rows { // loads overlap their misses, while locked writes would not
		atomic.LoadUint64(&words[(row+ranks[i])>>6])
	}
	for i, row := range rows {
		row += ranks[i]
		atomic.OrUint64(&words[row>>6], 1<<(row&63))
	}
	switch {
	case seams == nil:
	case c.set.wide:
		for i, row := range rows {
			atomic.StoreUint64(&seams[2*row], uint64(before[i]))
			atomic.StoreUint64(&seams[2*row+1], uint64(after[i]))
		}
	default:
		for _, row := range rows {
			atomic.LoadUint64(&seams[row])
		}
		for i, row := range rows {
			atomic.StoreUint64(&seams[row], uint64(before[i]|after[i]<<32))
		}
	}
}

func (c *Collector) markAlone(rows, ranks, before, after []int64) {
	words, seams := c.set.bits.words, c.set.seams.words
	var merged [128]int64
	for lo := 0; lo < len(rows); lo += len(merged) {
		some := merged[:min(len(merged), len(rows)-lo)]
		for i := range some {
			some[i] = rows[lo+i] + ranks[lo+i]
		}
		prefetch.Blocks(words, some, 6)
		for _, row := range some {
			words[row>>6] |= 1 << (row & 63)
		}
	}
	switch {
	case seams == nil:
	case c.set.wide:
		for i, row := range rows {
			seams[2*row], seams[2*row+1] = uint64(before[i]), uint64(after[i])
		}
	default:
		for i, row := range rows {
			seams[row] = uint64(before[i] | after[i]<<32)
		}
	}
}

func (c *Collector) log(worker int, rows, ranks, before, after []int64) {
	pending := c.pending[worker]
	for i, row := range rows {
		if len(pending) == cap(pending) {
			pending = c.flush(pending)
		}
		pending = append(pending, uint64(row+ranks[i]))
		if c.set.seams.length > 0 {
			pending = append(pending, uint64(row), uint64(before[i]), uint64(after[i]))
		}
	}
	c.pending[worker] = pending
}

func (c *Collector) flush(pending []uint64) []uint64 {
	if size := 8 * int64(len(pending)); size > 0 {
		workers.Check(extmem.WriteAt(c.file, extmem.Cast[byte](pending), c.journalEnd.Add(size)-size))
	}
	return pending[:0]
}

// Finish returns the set. For a while it takes as much of the budget as it has use for.
// It must run under workers.Guard.
func (c *Collector) Finish(ctx context.Context) (*Set, error) {
	s := &c.set
	if c.file == nil {
		s.tally(s.bits.words, 0)
		return s, nil
	}
	for _, pending := range c.pending {
		c.flush(pending)
	}
	size := min(c.budget.Available()/8, max(s.bits.length, s.seams.length)+spanWords) &^ (spanWords - 1)
	window, err := extmem.Alloc[uint64](c.budget, int(max(size, spanWords)))
	if err != nil {
		return nil, err
	}
	defer extmem.Free(c.budget, window)
	for _, col := range []*column{&s.bits, &s.seams} {
		for first := int64(0); first < col.length; first += int64(len(window)) {
			if err := c.round(ctx, col, window[:min(int64(len(window)), col.length-first)], first); err != nil {
				return nil, err
			}
		}
	}
	return s, c.file.Truncate(c.journal)
}

// round fills and writes the window of a column that starts at the word first.
func (c *Collector) round(ctx context.Context, col *column, window []uint64, first int64) error {
	clear(window)
	for offset, end := c.journal, c.journalEnd.Load(); offset < end; offset += 8 * journalBuffer {
		entries := c.pending[0][:min(journalBuffer, (end-offset)/8)]
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := extmem.ReadAt(c.file, extmem.Cast[byte](entries), offset); err != nil {
			return err
		}
		if col == &c.set.seams {
			c.placeSeams(window, uint64(first), entries)
		} else {
			c.placeBits(window, uint64(first), entries)
		}
	}
	if col == &c.set.bits {
		c.set.tally(window, first)
	}
	return extmem.WriteAt(c.file, extmem.Cast[byte](window), col.offset+8*first)
}

func (c *Collector) placeBits(window []uint64, first uint64, entries []uint64) {
	step := 1
	if c.set.seams.length > 0 {
		step = 4
	}
	for i := 0; i < len(entries); i += step {
		if word := entries[i]>>6 - first; word < uint64(len(window)) {
			window[word] |= 1 << (entries[i] & 63)
		}
	}
}

func (c *Collector) placeSeams(window []uint64, first uint64, entries []uint64) {
	for i := 0; i < len(entries); i += 4 {
		row, before, after := entries[i+1], entries[i+2], entries[i+3]
		if word := row - first; !c.set.wide && word < uint64(len(window)) {
			window[word] = before | after<<32
		} else if word += row; c.set.wide && word < uint64(len(window)) {
			window[word], window[word+1] = before, after
		}
	}
}
