package linktree

import (
	"context"
	"sync"
	"sync/atomic"
)

// A stack holds the nodes that wait for a visit.
type stack struct {
	frames   []frame
	children []Child // of all frames, end to end
}

type frame struct {
	depth int64
	size  int // in children
}

func (s *stack) push(depth int64, children []Child) {
	s.frames = append(s.frames, frame{depth, len(children)})
	s.children = append(s.children, children...)
}

// pop moves the top node into n.
func (s *stack) pop(n *Node) {
	top := s.frames[len(s.frames)-1]
	rest := len(s.children) - top.size
	n.load(top.depth, s.children[rest:])
	s.frames = s.frames[:len(s.frames)-1]
	s.children = s.children[:rest]
}

// halve takes out every other node. Sizes fall towards the top, so that is about half of the work.
func (s *stack) halve() (half stack) {
	frames, children := s.frames, s.children
	s.frames, s.children = frames[:0], children[:0]
	for i, f := range frames {
		if i%2 == 0 {
			half.push(f.depth, children[:f.size])
		} else {
			s.push(f.depth, children[:f.size])
		}
		children = children[f.size:]
	}
	return half
}

// An exchange lets a worker without nodes steal some. The thief asks, and a busy worker hands over
// half of its stack when it next looks up, so that a stack needs no lock.
type exchange struct {
	workers int
	stolen  chan stack // closed when all workers are idle

	mu   sync.Mutex
	idle atomic.Int64 // the workers that wait and have not been served; changed under mu
}

func newExchange(workers int) *exchange {
	return &exchange{workers: workers, stolen: make(chan stack, workers)}
}

// steal waits for nodes. It returns false when the walk has ended, or the context.
func (e *exchange) steal(ctx context.Context) (stack, bool) {
	e.mu.Lock()
	if e.idle.Add(1) == int64(e.workers) {
		close(e.stolen)
	}
	e.mu.Unlock()
	select {
	case s, ok := <-e.stolen:
		return s, ok
	case <-ctx.Done():
		return stack{}, false
	}
}

// serve gives half of s to a worker that waits, if there is one.
func (e *exchange) serve(s *stack) {
	if e.idle.Load() == 0 || len(s.frames) == 0 {
		return
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.idle.Load() > 0 {
		e.idle.Add(-1)
		e.stolen <- s.halve()
	}
}
