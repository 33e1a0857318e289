package linktree

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
)

// A stack holds the nodes that wait for a visit.
type stack struct {
	nodes

	memory *memory
}

type nodes struct {
	frames   []frame
	children []Child  // of all frames, end to end
	narrow   []narrow // an entry for each node and text
}

type frame struct {
	depth int64
	size  int // in children
	texts int // that they lie in
}

func (s *stack) push(f frame, children []Child) {
	extend(s.memory, &s.frames, 1)[0] = f
	copy(extend(s.memory, &s.children, len(children)), children)
}

func (s *stack) pushAll(more nodes) {
	copy(extend(s.memory, &s.frames, len(more.frames)), more.frames)
	copy(extend(s.memory, &s.children, len(more.children)), more.children)
	copy(extend(s.memory, &s.narrow, len(more.narrow)), more.narrow)
}

// pop moves the top node into n.
func (s *stack) pop(n *Node) {
	top := &s.frames[len(s.frames)-1]
	rest := len(s.children) - top.size
	n.load(top.depth, s.children[rest:], top.texts)
	s.frames = s.frames[:len(s.frames)-1]
	s.children = s.children[:rest]
}

// divisible is the most children, from the top of a stack, that a steal divides.
const divisible = 16 << 10

// canHalve reports whether halve would take out enough.
func (s *stack) canHalve(texts int) bool {
	return len(s.narrow) > narrowAhead*texts || len(s.frames) > 0 && s.frames[len(s.frames)-1].size <= divisible
}

// halve takes out every other node. Sizes fall towards the top, so that is about half of the work.
func (s *stack) halve(texts int) (half nodes) {
	kept := (len(s.narrow)/texts + 1) / 2 * texts
	s.narrow, half.narrow = s.narrow[:kept], slices.Clone(s.narrow[kept:])
	first, start := len(s.frames), len(s.children)
	for first > 0 && len(s.children)-start+s.frames[first-1].size <= divisible {
		first--
		start -= s.frames[first].size
	}
	frames, children := s.frames[first:], s.children[start:]
	s.frames, s.children = s.frames[:first], s.children[:start]
	for i, f := range frames {
		if i%2 == 0 {
			half.frames, half.children = append(half.frames, f), append(half.children, children[:f.size]...)
		} else {
			s.push(f, children[:f.size])
		}
		children = children[f.size:]
	}
	return half
}

// An exchange lets a worker without nodes steal some. The thief asks, and a busy worker hands over
// half of its stack when it next looks up, so that a stack needs no lock.
type exchange struct {
	workers int
	stolen  chan nodes // closed when all workers are idle

	mu   sync.Mutex
	idle atomic.Int64 // the workers that wait and have not been served; changed under mu
}

func newExchange(workers int) *exchange {
	return &exchange{workers: workers, stolen: make(chan nodes, workers)}
}

// steal waits for nodes. It returns false when the walk has ended, or the context.
func (e *exchange) steal(ctx context.Context) (nodes, bool) {
	e.mu.Lock()
	if e.idle.Add(1) == int64(e.workers) {
		close(e.stolen)
	}
	e.mu.Unlock()
	select {
	case s, ok := <-e.stolen:
		return s, ok
	case <-ctx.Done():
		return nodes{}, false
	}
}

// serve gives half of s to a worker that waits, if there is one.
func (e *exchange) serve(s *stack, texts int) {
	if e.idle.Load() == 0 || !s.canHalve(texts) {
		return
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.idle.Load() > 0 {
		e.idle.Add(-1)
		e.stolen <- s.halve(texts)
	}
}
