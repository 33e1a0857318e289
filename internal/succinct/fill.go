package succinct

import (
	"context"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// Filling a window of lines takes two passes, both parallel:
//
//  1. each worker reads a part of the source, and appends each symbol's digits to their nodes,
//     a nibble each, dropping those outside the window;
//  2. each page is turned into bit planes and counts, in place.

// A cursor is where a worker appends to a node, and the nibbles that it has not yet stored.
type cursor struct {
	position int64
	nibbles  uint64
}

// A filler is one worker's state in the first pass.
type filler struct {
	window  []uint64
	first   int64 // the number of window[0] among all words of lines
	edges   []edge
	cursors []cursor
	paths   []uint64 // of the symbols in hand
	nodes   []int64
}

const fillBatch = 1024

// FillBytes returns what Build and Write draw from the budget beside the words that they fill.
func (p *SequencePlan[S]) FillBytes() int64 {
	return int64(p.threads) * (pieceSize*int64(extmem.SizeOf[S]()) + p.shape.nodes*int64(extmem.SizeOf[cursor]()))
}

// fillWindow fills zeroed lines from the line first on, which starts a page. totals carries each
// digit's count from window to window.
func (p *SequencePlan[S]) fillWindow(ctx context.Context, window []line, first int64, totals *[radix]int64) error {
	err := workers.Run(ctx, p.threads, func(ctx context.Context, worker int) error {
		return p.fillPart(ctx, worker, window, first)
	})
	if err != nil {
		return err
	}
	pages := p.tables.pages[first/pageLines:][:(len(window)+pageLines-1)/pageLines]
	err = workers.Ranges(ctx, p.threads, len(window), pageLines, func(_, lo, hi int) error {
		var counts [radix]int64
		packPage(window[lo:hi], &counts)
		pages[lo/pageLines] = counts
		return nil
	})
	for i, counts := range pages {
		pages[i] = *totals
		for digit, count := range counts {
			totals[digit] += count
		}
	}
	return err
}

func (p *SequencePlan[S]) fillPart(ctx context.Context, worker int, window []line, first int64) error {
	cursors, err := extmem.Alloc[cursor](p.budget, len(p.nodes))
	if err != nil {
		return err
	}
	defer extmem.Free(p.budget, cursors)
	f := filler{
		window: extmem.Cast[uint64](window), first: first * lineWords, edges: p.tables.edges, cursors: cursors,
		paths: make([]uint64, fillBatch), nodes: make([]int64, fillBatch),
	}
	lo, hi := p.placeCursors(cursors, worker, first<<lineShift, (first+int64(len(window)))<<lineShift)
	err = p.source.scan(ctx, p.budget, lo, hi, func(symbols []S) error {
		if symbols == nil {
			f.paths[0] = p.tables.paths[0]
			f.append(1)
		}
		for len(symbols) > 0 {
			n := min(fillBatch, len(symbols))
			p.paths.lookUp(f.paths, symbols[:n])
			f.append(n)
			symbols = symbols[n:]
		}
		return nil
	})
	for _, c := range cursors {
		f.store(c.position, c.nibbles)
	}
	return err
}

// placeCursors readies a worker for the digits from start up to end, and returns what it must read.
func (p *SequencePlan[S]) placeCursors(cursors []cursor, worker int, start, end int64) (lo, hi int64) {
	for number := range cursors {
		cursors[number].position = p.nodes[number].start
	}
	if end <= p.shape.length || len(cursors) == 1 { // only the root matters
		lo, hi = p.part(worker, start, min(end, p.shape.length))
		cursors[0].position = lo
		return lo, hi
	}
	lo, hi = p.part(worker, 0, p.shape.length)
	for letter, path := range p.tables.paths {
		var earlier, node int64
		if int64(letter) >= p.shape.sentinel {
			for _, t := range p.tallies[:worker] {
				earlier += t.values[t.slot(S(p.tables.symbols[letter]))]
			}
		} else if p.source.SentinelAt < lo {
			earlier = 1
		}
		for ; earlier > 0 && path > 1; path >>= digitBits {
			cursors[node/radix].position += earlier
			node = p.tables.edges[node+int64(path%radix)].next
		}
	}
	return lo, hi
}

func (t *tally[S]) lookUp(values []uint64, symbols []S) {
	values = values[:len(symbols)]
	for i, symbol := range symbols {
		if isWide[S]() {
			values[i] = uint64(t.values[t.slot(symbol)])
		} else {
			values[i] = uint64(t.values[symbol])
		}
	}
}

// append adds the digits of the first n paths, a level at a time so that no branch hangs on a symbol.
func (f *filler) append(n int) {
	f.appendToRoot(f.paths[:n])
	if len(f.cursors) == 1 {
		return
	}
	paths, nodes := f.paths, f.nodes
	clear(nodes[:n])
	for n > 0 {
		kept := 0
		for i, path := range paths[:n] {
			next := f.edges[nodes[i]+int64(path%radix)].next
			paths[kept], nodes[kept] = path>>digitBits, next
			kept += int(uint64(-next) >> 63)
		}
		n = kept
		for i, path := range paths[:n] {
			c := &f.cursors[uint64(nodes[i])/radix]
			c.nibbles |= path % radix << (c.position & 15 * 4)
			if c.position++; c.position&15 == 0 {
				f.store(c.position-1, c.nibbles)
				c.nibbles = 0
			}
		}
	}
}

func (f *filler) appendToRoot(paths []uint64) {
	position, nibbles := f.cursors[0].position, f.cursors[0].nibbles
	for len(paths) > 0 {
		used := position & 15
		n := min(16-int(used), len(paths))
		var fresh uint64
		for i := n - 1; i >= 0; i-- {
			fresh = fresh<<4 | paths[i]%radix
		}
		nibbles |= fresh << (used * 4)
		if position += int64(n); position&15 == 0 {
			f.store(position-1, nibbles)
			nibbles = 0
		}
		paths = paths[n:]
	}
	f.cursors[0] = cursor{position, nibbles}
}

// store adds nibbles to the word of a position, which another node or worker may share.
func (f *filler) store(position int64, nibbles uint64) {
	if word := uint64(position>>4 - f.first); word < uint64(len(f.window)) {
		atomic.OrUint64(&f.window[word], nibbles)
	}
}
