package succinct

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// Filling a window of lines takes two passes, both parallel:
//
//  1. a worker reads a part of the source at a time, and appends each symbol's digits to their nodes,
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
	first   int64   // the number of window[0] among all words of lines
	onward  []int64 // from pruneEdges
	inRoot  bool    // the part has digits of the root in the window
	cursors []cursor
	paths   []uint64 // of the symbols in hand
	nodes   []int64
}

const fillBatch = 1024

// FillBytes returns what Build and Write draw from the budget beside the words that they fill.
func (p *SequencePlan[S]) FillBytes() int64 {
	return 8*radix*p.shape.nodes + int64(p.threads)*(pieceSize*int64(extmem.SizeOf[S]())+p.shape.nodes*int64(extmem.SizeOf[cursor]()))
}

// fillWindow fills zeroed lines from the line first on, which starts a page. totals carries each
// digit's count from window to window.
func (p *SequencePlan[S]) fillWindow(ctx context.Context, window []line, first int64, totals *[radix]int64) error {
	onward, err := p.pruneEdges(first<<lineShift, (first+int64(len(window)))<<lineShift)
	if err != nil {
		return err
	}
	defer extmem.Free(p.budget, onward)
	err = workers.For(ctx, p.threads, p.parts, func(_, part int) error {
		return p.fillPart(ctx, part, window, first, onward)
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

// pruneEdges returns edge.next for the edges that lead to a node with digits from start up to end,
// and 0 for the others, from the budget. A symbol is followed no further than that, so all windows
// together append little more than one window of everything would. A node outside the window may
// miss digits, which only keeps its cursor further from the next node.
func (p *SequencePlan[S]) pruneEdges(start, end int64) ([]int64, error) {
	onward, err := extmem.Alloc[int64](p.budget, len(p.nodes)*radix)
	for i := len(onward) - 1; i >= 0; i-- { // children first
		if next := p.tables.edges[i].next; next > 0 {
			child := &p.nodes[next/radix]
			if child.start < end && child.start+child.length > start || slices.Max(onward[next:][:radix]) > 0 {
				onward[i] = next
			}
		}
	}
	return onward, err
}

func (p *SequencePlan[S]) fillPart(ctx context.Context, part int, window []line, first int64, onward []int64) error {
	cursors, err := extmem.Alloc[cursor](p.budget, len(p.nodes))
	if err != nil {
		return err
	}
	defer extmem.Free(p.budget, cursors)
	f := filler{
		window: extmem.Cast[uint64](window), first: first * lineWords, onward: onward, cursors: cursors,
		paths: make([]uint64, fillBatch), nodes: make([]int64, fillBatch),
	}
	start, end := first<<lineShift, (first+int64(len(window)))<<lineShift
	lo, hi := p.placeCursors(cursors, part, start, end)
	f.inRoot = lo < end && hi > start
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

// placeCursors readies a part for the digits from start up to end, and returns what it must read.
func (p *SequencePlan[S]) placeCursors(cursors []cursor, part int, start, end int64) (lo, hi int64) {
	for number := range cursors {
		cursors[number].position = p.nodes[number].start
	}
	if end <= p.shape.length || len(cursors) == 1 { // only the root matters
		lo, hi = p.part(part, start, min(end, p.shape.length))
		cursors[0].position = lo
		return lo, hi
	}
	lo, hi = p.part(part, 0, p.shape.length)
	for letter, path := range p.tables.paths {
		var earlier, node int64
		if int64(letter) >= p.shape.sentinel {
			for _, t := range p.tallies[:part] {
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
	if f.inRoot {
		f.appendToRoot(f.paths[:n])
	}
	if slices.Max(f.onward[:radix]) == 0 {
		return
	}
	paths, nodes := f.paths, f.nodes
	for n = f.leaveRoot(n); n > 0; n = f.descend(n) {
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

// descend takes the first n paths a level down, moves those that go on to the front, and counts them.
func (f *filler) descend(n int) (kept int) {
	paths, nodes := f.paths, f.nodes
	for i, path := range paths[:n] {
		next := f.onward[nodes[i]+int64(path%radix)]
		paths[kept], nodes[kept] = path>>digitBits, next
		kept += int(uint64(-next) >> 63)
	}
	return kept
}

// leaveRoot is descend from the root. Every symbol passes it for every window, so it reads no nodes.
func (f *filler) leaveRoot(n int) (kept int) {
	paths, nodes, onward := f.paths, f.nodes, [radix]int64(f.onward)
	for _, path := range paths[:n] {
		next := onward[path%radix]
		paths[kept], nodes[kept] = path>>digitBits, next
		kept += int(uint64(-next) >> 63)
	}
	return kept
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
