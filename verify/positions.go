package verify

import (
	"cmp"
	"context"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/verify/internal/column"
	"github.com/bwtforge/bwtforge/verify/internal/contract"
	"github.com/bwtforge/bwtforge/verify/internal/finger"
	"github.com/bwtforge/bwtforge/workers"
)

// With a suffix array, the cycles of a circular kind need no walk, if a list of them fits in memory:
//
//  1. find the rows where sa[LF(i)] is not sa[i]-1 (one scan, and a window on sa for each code);
//  2. check that the spans from sa[i] to sa[LF(i)] tile the text: then each is a cycle;
//  3. add each symbol to the hash of its span (one scan).

// A span is the positions of one cycle.
type span struct {
	start, length, row uint64
	// The least row has the offset split. before and after are the hashes of the two sides.
	minRow, split, before, after uint64
}

const (
	minWindow, maxWindow = 64, 2048
	unseen               = ^uint64(0)
)

type spanFinder struct {
	*checker
	positions *column.File
	batch     *column.Batch
	spans     []span
	window    int64 // entries of sa for each code
}

// spanRoom returns how many spans and how large a window fit, or zeros if that is too little.
func (c *checker) spanRoom(available int64) (spans, window int64) {
	b := c.build
	if b.Kind.Terminated() || !b.Has(store.SAFile) || c.source.Scattered() || c.tuning.noSpans {
		return 0, 0
	}
	spans = min(b.Rows, cmp.Or(c.tuning.maxSpans, available/2/int64(extmem.SizeOf[span]())))
	window = min(maxWindow, available/4/8/int64(c.source.MaxCode+1)-1)
	if window < minWindow || spans < min(b.Rows, max(b.Records, b.LyndonFactors)) {
		return 0, 0
	}
	return spans, cmp.Or(c.tuning.window, window)
}

// cyclesByPosition shows visit the same strings as contract.Run, unless they are too many.
func (c *checker) cyclesByPosition(ctx context.Context, meter workers.Meter, visit func(contract.String)) (done bool, err error) {
	room, window := c.spanRoom(c.budget.Available())
	if room == 0 {
		return false, nil
	}
	f := &spanFinder{checker: c, window: window, batch: column.NewBatch(c.budget, c.source.BatchRows)}
	defer f.batch.Free(c.budget)
	if f.positions, err = column.Open(c.build, store.SAFile); err != nil {
		return false, err
	}
	defer f.positions.Close()
	all, err := extmem.Alloc[span](c.budget, int(room))
	if err != nil {
		return false, err
	}
	defer extmem.Free(c.budget, all)
	if f.spans = all[:0]; !f.find(ctx, meter.Part(0, 0.3)) {
		return false, nil
	}
	if !f.tile() {
		return false, damaged("the files sa and bwt do not belong together")
	}
	f.hash(ctx, meter.Part(0.3, 1))
	return true, f.report(visit)
}

// eachBatch fills the batch's Codes, Links and Values, the positions, until visit returns false.
func (f *spanFinder) eachBatch(ctx context.Context, meter workers.Meter, visit func(first uint64) bool) bool {
	b, reader := f.batch, f.source.NewReader(false)
	defer reader.Close()
	for first := int64(0); b.Resize(f.build.Rows-first) > 0; first = reader.Row {
		workers.Check(ctx.Err())
		reader.Read(b)
		f.positions.Rows(b.Values, first, b.Raw)
		if !visit(uint64(first)) {
			return false
		}
		meter.Report(reader.Row, f.build.Rows)
	}
	return true
}

// find lists the spans, and reports whether there was room for all.
func (f *spanFinder) find(ctx context.Context, meter workers.Meter) bool {
	size, codes := uint64(f.window), f.source.MaxCode+1
	memory, err := extmem.Alloc[uint64](f.budget, int(codes*(size+1)+size))
	workers.Check(err)
	defer extmem.Free(f.budget, memory)
	// A code's window holds the entries of sa before the row ends[code].
	ends, raw, windows := memory[:codes], memory[codes:][:size], memory[codes+size:]
	return f.eachBatch(ctx, meter, func(first uint64) bool {
		b := f.batch
		for i, link := range b.Links {
			code := b.Codes[i]
			if link >= ends[code] {
				f.positions.Rows(windows[code*size:][:min(size, f.rows-link)], int64(link), raw)
				ends[code] = link + size
			}
			start, last := b.Values[i], windows[code*size+size-(ends[code]-link)]
			if last+1 == start && start != 0 {
				continue
			}
			if len(f.spans) == cap(f.spans) {
				return false
			}
			f.spans = append(f.spans, span{start: start, length: last + 1 - start, row: first + uint64(i), minRow: unseen})
		}
		return true
	})
}

// tile sorts the spans, and reports whether they cover each position once.
func (f *spanFinder) tile() bool {
	slices.SortFunc(f.spans, func(a, b span) int { return cmp.Compare(a.start, b.start) })
	var end uint64
	for _, s := range f.spans {
		if s.start != end || s.length == 0 || s.length > f.rows-end {
			return false
		}
		end += s.length
	}
	return end == f.rows
}

func (f *spanFinder) hash(ctx context.Context, meter workers.Meter) {
	// near holds the span at every 1<<shift positions, which is one in about eight spans or closer.
	shift := 0
	for f.rows>>shift > max(1<<12, uint64(len(f.spans)/8)) {
		shift++
	}
	near, err := extmem.Alloc[int](f.budget, int(f.rows>>shift)+2)
	workers.Check(err)
	defer extmem.Free(f.budget, near)
	at := 0
	for i := range near {
		at = f.spanOf(uint64(i)<<shift, at, len(f.spans)-1)
		near[i] = at
	}
	f.eachBatch(ctx, meter, func(first uint64) bool {
		for i, position := range f.batch.Values {
			s := &f.spans[f.spanOf(position, near[position>>shift], near[position>>shift+1])]
			offset := position - s.start
			if s.minRow == unseen {
				s.minRow, s.split = first+uint64(i), offset
			}
			// The row's symbol is the one before its position.
			side, offset := &s.before, cmp.Or(offset, s.length)-1
			if offset >= s.split {
				side, offset = &s.after, offset-s.split
			}
			*side = f.keys.Join(finger.Text{Length: offset, Hash: *side}, finger.Text{Hash: f.batch.Codes[i]}).Hash
		}
		return true
	})
}

// spanOf returns the last of the spans from lo to hi that starts at or before a position.
func (f *spanFinder) spanOf(position uint64, lo, hi int) int {
	for lo < hi {
		if middle := (lo + hi + 1) / 2; f.spans[middle].start <= position {
			lo = middle
		} else {
			hi = middle - 1
		}
	}
	return lo
}

func (f *spanFinder) report(visit func(contract.String)) error {
	rest := f.spans
	reportBefore := func(end, record uint64) {
		for ; len(rest) > 0 && rest[0].start < end; rest, record = rest[1:], contract.NoRecord {
			s := &rest[0]
			before, after := finger.Text{Length: s.split, Hash: s.before}, finger.Text{Length: s.length - s.split, Hash: s.after}
			visit(cycleOf(f.keys, before, after, contract.String{Record: record, End: s.row, MinRow: s.minRow}))
		}
	}
	if f.build.Kind == store.BBWT {
		reportBefore(f.rows, contract.NoRecord)
		return nil
	}
	return f.build.EachRecord(func(record store.Record) error {
		reportBefore(uint64(record.Start+record.Length), uint64(record.Number))
		return nil
	})
}
