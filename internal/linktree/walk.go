package linktree

import (
	"context"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/succinct"
	"github.com/bwtforge/bwtforge/workers"
)

// A worker keeps a ring of nodes in flight. It asks for a node's cache lines when the node enters
// the ring, and visits it one round later. Then:
//
//   - if all occurrences follow one letter, which is the rule within a long repeat, the node turns
//     into its only extension where it stands, for one rank in each text;
//   - else its extensions go on the stack, the one with most rows first, and the top takes its place.
//
// Any extension but the first has at most half of the rows, so with one node in flight a stack grows
// by at most σ log n nodes. A worker whose stack has passed a fixed size falls back to that.

const (
	ringSize = 32
	// ringChildren bounds the children in flight, and so what one round can add to the stack.
	ringChildren = 512
	// A stack is crowded at 4σ² children for each text, within these bounds.
	minCrowded, maxCrowded = 8 << 10, 256 << 10
	// roundsPerPause is how often a worker looks up: for thieves, its memory, progress and the context.
	roundsPerPause = 32
)

// Options say which nodes to visit, and with what.
type Options struct {
	// Only nodes with a depth from MinDepth to MaxDepth are visited. Deeper ones cost nothing.
	MinDepth, MaxDepth int64
	// MinTexts leaves out the nodes that occur in fewer texts, at no cost. 2 gives the impure ones.
	MinTexts int
	// LeftMaximal leaves out the nodes that are not.
	LeftMaximal bool

	Threads int // at least 1
	Budget  *extmem.Budget
	Meter   workers.Meter

	crowded int // lets tests reach the fallback
}

// Stats describe a finished walk.
type Stats struct {
	// Nodes counts those that were passed, visited or not.
	Nodes int64
	// PeakStack is the most nodes that waited on one worker's stack, and PeakNarrow on its narrow one.
	PeakStack, PeakNarrow int
}

// A Visitor is called for each node that one worker finds.
type Visitor func(*Node) error

// Walk visits the right-maximal substrings of the texts, in no fixed order. The empty string counts as one.
// It calls start once for each worker, on that worker's goroutine.
func Walk(ctx context.Context, texts []Text, o Options, start func(worker int) Visitor) (Stats, error) {
	w := &walk{Options: o, texts: make([]text, len(texts)), exchange: newExchange(o.Threads)}
	var root []Child
	for number, t := range texts {
		for i, letter := range t.Letters {
			root = append(root, Child{t.Transform.Start(uint32(i)), t.Transform.Start(uint32(i + 1)), letter.Symbol, uint16(number), letter.Stop})
		}
		w.texts[number] = text{Text: t, Requester: t.Transform.Requester()}
		w.rows += t.Transform.Len()
		if o.crowded == 0 {
			letters := min(len(t.Letters), 1<<10)
			w.crowded = min(maxCrowded, max(minCrowded, w.crowded+4*letters*letters))
		}
	}
	w.common = findCommon(w.texts)
	peaks := make([]Stats, o.Threads)
	err := workers.Run(ctx, o.Threads, func(ctx context.Context, number int) error {
		k := &worker{walk: w, visit: start(number)}
		defer func() { _ = o.Budget.Reserve(-k.reserved) }()
		if number == 0 && len(texts) >= o.MinTexts {
			k.stack.push(frame{0, len(root), len(texts)}, root)
		}
		err := k.run(ctx)
		peaks[number] = Stats{PeakStack: k.peak, PeakNarrow: k.peakNarrow / len(texts)}
		return err
	})
	stats := Stats{Nodes: w.nodes.Load()}
	for _, peak := range peaks {
		stats.PeakStack, stats.PeakNarrow = max(stats.PeakStack, peak.PeakStack), max(stats.PeakNarrow, peak.PeakNarrow)
	}
	return stats, err
}

type text struct {
	Text
	succinct.Requester

	digits [commonSymbols]uint8   // of the common symbols
	slots  [succinct.Degree]uint8 // of the digits: a common symbol's number, or noSlot
}

// walk is what the workers share.
type walk struct {
	Options

	texts    []text
	common   []uint32 // the symbols of narrow nodes, if these are used
	rows     int64
	exchange *exchange
	nodes    atomic.Int64
}

type worker struct {
	*walk

	visit    Visitor
	stack    stack
	ring     [ringSize]*Node
	flying   int // the nodes at the start of the ring that are in use
	children int // that these have

	splitter   splitter
	offers     []offer
	inspector  splitter // for Node.Extensions
	extensions []Extension
	requests   [2 * narrowGroup]int64

	batch   []narrow
	views   []view // one for each text
	widened Node

	passed, reserved int64
	peak, peakNarrow int
}

func (w *worker) run(ctx context.Context) error {
	for i := range w.ring {
		w.ring[i] = &Node{worker: w}
	}
	if texts := len(w.texts); w.common != nil {
		w.views = make([]view, texts)
		w.widened = Node{worker: w, children: make([]Child, commonSymbols*texts+1), spans: make([]span, texts)}
	}
	for {
		for range roundsPerPause {
			if err := w.round(); err != nil {
				return err
			}
		}
		if err := w.pause(ctx); err != nil {
			return err
		}
		if w.idle() {
			stolen, ok := w.exchange.steal(ctx)
			if !ok {
				return ctx.Err()
			}
			w.stack.frames = append(w.stack.frames, stolen.frames...)
			w.stack.children = append(w.stack.children, stolen.children...)
			w.stack.narrow = append(w.stack.narrow, stolen.narrow...)
		}
	}
}

func (w *worker) idle() bool {
	return w.flying == 0 && len(w.stack.frames) == 0 && len(w.stack.narrow) == 0
}

// round takes on further nodes only while the narrow ones do not fill a batch.
func (w *worker) round() error {
	if len(w.stack.narrow) < narrowBatch*len(w.texts) {
		if err := w.ringRound(); err != nil {
			return err
		}
	}
	if len(w.stack.narrow) == 0 {
		return nil
	}
	w.peakNarrow = max(w.peakNarrow, len(w.stack.narrow))
	return w.narrowRound()
}

// ringRound visits each node in flight, and fills the ring up.
func (w *worker) ringRound() error {
	w.passed += int64(w.flying)
	for i := w.flying - 1; i >= 0; i-- {
		n := w.ring[i]
		if moved, err := w.step(n); err != nil {
			return err
		} else if moved {
			w.request(n)
			continue
		}
		w.children -= len(n.children)
		if w.flying--; !w.launch(n) {
			w.ring[i], w.ring[w.flying] = w.ring[w.flying], n
		}
	}
	for w.flying < ringSize && w.launch(w.ring[w.flying]) {
		continue
	}
	return nil
}

// launch moves the top of the stack into n, if it may fly now.
func (w *worker) launch(n *Node) bool {
	if len(w.stack.frames) == 0 || w.flying > 0 && (w.children > ringChildren || len(w.stack.children) > w.crowded) {
		return false
	}
	w.peak = max(w.peak, len(w.stack.frames))
	w.stack.pop(n)
	w.flying++
	w.children += len(n.children)
	w.request(n)
	return true
}

// request asks for the lines that a node's step reads first.
func (w *worker) request(n *Node) {
	for i := range n.spans {
		s := &n.spans[i]
		w.requests[0], w.requests[1] = s.lo, s.hi
		count := 2
		if s.hi-s.lo > 2*succinct.WindowSize {
			for j := s.from + 1; j < s.to && count < len(w.requests); j++ {
				w.requests[count] = n.children[j].Lo
				count++
			}
		}
		w.texts[s.text].Request(w.requests[:count])
	}
}

// step visits a node. It reports whether n has become its only extension; if not, it has pushed them all.
func (w *worker) step(n *Node) (moved bool, err error) {
	n.LeftMaximal = !w.followsOneLetter(n)
	if n.Depth >= w.MinDepth && (n.LeftMaximal || !w.LeftMaximal) {
		if err := w.visit(n); err != nil || n.pruned {
			return false, err
		}
	}
	if n.Depth >= w.MaxDepth {
		return false, nil
	}
	if n.LeftMaximal {
		w.pushExtensions(n)
		return false, nil
	}
	n.Depth++
	for i := range n.spans {
		s := &n.spans[i]
		s.lo, s.hi = s.lo+s.shift, s.hi+s.shift
		for j := s.from; j < s.to; j++ {
			n.children[j].Lo += s.shift
			n.children[j].Hi += s.shift
		}
	}
	return true, nil
}

// followsOneLetter reports whether all occurrences do. If so, it has set the shifts of the spans.
func (w *worker) followsOneLetter(n *Node) bool {
	var first Letter
	for i := range n.spans {
		s := &n.spans[i]
		t := &w.texts[s.text]
		number, row, ok := t.Transform.Uniform(s.lo, s.hi)
		if !ok {
			return false
		}
		letter := t.Letters[number]
		if letter.Stop || i > 0 && letter != first {
			return false
		}
		first, s.shift = letter, row-s.lo
	}
	return true
}

func (w *worker) pushExtensions(n *Node) {
	x := &w.splitter
	x.reset()
	x.alone = len(n.spans) == 1
	for i := range n.spans {
		s := &n.spans[i]
		x.split(&w.texts[s.text].Text, 0, n.children[s.from:s.to])
	}
	offers := x.offers(w.offers[:0], w.MinTexts)
	if cap(offers) > cap(w.offers) {
		w.offers = offers
	}
	for i := 1; i < len(offers); i++ {
		if offers[i].rows > offers[0].rows {
			offers[0], offers[i] = offers[i], offers[0]
		}
	}
	s := &w.stack
	for _, o := range offers {
		if w.pushIfNarrow(n.Depth+1, x.groups[o.from:o.to], x.cells) {
			continue
		}
		start := len(s.children)
		for i := o.from; i < o.to; i++ {
			s.children = append(s.children, x.cells[x.groups[i].from:x.groups[i].to]...)
		}
		s.frames = append(s.frames, frame{n.Depth + 1, len(s.children) - start, o.to - o.from})
	}
}

func (w *worker) pause(ctx context.Context) error {
	w.exchange.serve(&w.stack, len(w.texts))
	const reportNodes = 1 << 18
	if w.idle() || w.passed >= reportNodes {
		w.Meter.Report(w.nodes.Add(w.passed), w.rows) // there are fewer nodes than rows
		w.passed = 0
	}
	if held := w.held(); held > w.reserved {
		if err := w.Budget.Reserve(held - w.reserved); err != nil {
			return err
		}
		w.reserved = held
	}
	return ctx.Err()
}

// held returns the size of the worker's arrays, and half as much for the garbage of their growth.
func (w *worker) held() int64 {
	const childBytes, groupBytes, frameBytes = 24, 64, 24
	children := cap(w.stack.children) + cap(w.splitter.cells) + cap(w.inspector.cells) + cap(w.stack.narrow) + cap(w.batch)
	for _, n := range w.ring {
		children += cap(n.children) + 2*cap(n.spans)
	}
	groups := cap(w.splitter.groups) + cap(w.splitter.bounds) + cap(w.inspector.groups) + cap(w.inspector.bounds) + cap(w.extensions) + cap(w.offers)
	return int64(children*childBytes+groups*groupBytes+cap(w.stack.frames)*frameBytes) * 3 / 2
}
