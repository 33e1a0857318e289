package stream

import (
	"context"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// conveyorBatches are under way between two parts of a pipeline.
const conveyorBatches = 4

// A conveyor carries batches from one goroutine to another, and back when they are used up.
type conveyor[B comparable] struct {
	ctx         context.Context
	full, empty chan B
}

func newConveyor[B comparable](ctx context.Context, newBatch func() B) conveyor[B] {
	c := conveyor[B]{ctx, make(chan B, conveyorBatches), make(chan B, conveyorBatches)}
	for range conveyorBatches {
		c.empty <- newBatch()
	}
	return c
}

// take waits for a batch from full or empty. It returns the zero B once that is closed.
func (c conveyor[B]) take(from chan B) B { return receive(c.ctx, from) }

func receive[T comparable](ctx context.Context, from chan T) (value T) {
	select {
	case value = <-from:
	case <-ctx.Done():
		workers.Abort(context.Cause(ctx))
	}
	return value
}

// A feed collects answers on one goroutine, for another that uses them.
type feed[A comparable] struct {
	conveyor[*[]A]
	memory []A
	held   *[]A
	free   func()
}

func newFeed[A comparable](s *sorter, g stage) *feed[A] {
	size := max(2, 4*s.plan.Block/extmem.SizeOf[A]())
	memory := alloc[A](s, conveyorBatches*size)
	f := &feed[A]{memory: memory, free: func() { extmem.Free(s.Budget, memory) }}
	f.conveyor = newConveyor(g.ctx, func() *[]A {
		batch := f.memory[:size:size]
		f.memory = f.memory[size:]
		return &batch
	})
	return f
}

// supply sends all answers. sift may take some out of each batch.
func (f *feed[A]) supply(d *extmem.Drive, a *answers, sift func([]A) []A) {
	c := newCollector[A](d, a, extmem.Keep)
	for {
		batch := f.take(f.empty)
		all := (*batch)[:cap(*batch)]
		n := c.collect(all)
		if n == 0 {
			close(f.full)
			return
		}
		*batch = sift(all[:n])
		f.full <- batch
	}
}

// next returns the next answers, or nil at the end. They are valid until the next call.
func (f *feed[A]) next() []A {
	for {
		if f.held != nil {
			f.empty <- f.held
		}
		if f.held = f.take(f.full); f.held == nil {
			return nil
		} else if len(*f.held) > 0 {
			return *f.held
		}
	}
}
