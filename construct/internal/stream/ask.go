package stream

// Asking looks up a stream of requests in a table that is too large for memory:
//
//  1. deal each request to the chunk of the table that holds it, and note the route (one scan);
//  2. make each chunk, and answer its requests (parallel, near the cache);
//  3. collect the answers along the route (one scan).
//
// Where the chunks are more than the tapes that may be open, requests are dealt to groups of chunks
// first, and each group is asked in turn.

import (
	"iter"
	"math/bits"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/workers"
)

// answers wait to be collected.
type answers struct {
	Route *extmem.Tape // the part of each request: in one byte if that is enough, or else in two
	Parts []*extmem.Tape
}

// A table makes its chunks on demand.
type table[A comparable] struct {
	size  int64
	chunk int64 // a power of two
	// newFiller returns one worker's way to make the entries from first on. It may open one tape at a time.
	newFiller func(d *extmem.Drive) filler[A]
}

type filler[A comparable] interface {
	fill(entries []A, first int64)
	free()
}

// requests are numbers of entries. Reading them opens at most orderTapes tapes.
type requests func(d *extmem.Drive) iter.Seq[[]uint64]

type asker[A comparable] struct {
	*sorter
	table[A]
	meter    workers.Meter
	name     string
	answered atomic.Int64
}

func ask[A comparable](s *sorter, meter workers.Meter, name string, all requests, t table[A]) *answers {
	return (&asker[A]{sorter: s, table: t, meter: meter, name: name}).ask(all, 0, t.size)
}

// ask answers requests for the size entries from first on. They count from first.
func (a *asker[A]) ask(all requests, first, size int64) *answers {
	span := a.chunk
	for ceilDiv(size, span) > int64(a.plan.Fan) && span < 1<<32 {
		span *= 2
	}
	result := a.deal(all, int(ceilDiv(size, span)), bits.TrailingZeros64(uint64(span)))
	if span == a.chunk {
		a.answer(result.Parts, first, first+size)
		return result
	}
	for i, group := range result.Parts {
		lo := int64(i) * span
		inner := a.ask(widened(group), first+lo, min(span, size-lo))
		a.run(a.still(), a.name, len(inner.Parts)+2, func(g stage) {
			w := extmem.NewWriter[A](g.drive)
			c := newCollector[A](g.drive, inner, extmem.Consume)
			for n := -1; n != 0; w.Used += n {
				n = c.collect(w.Room(1))
			}
			result.Parts[i] = w.Close()
		})
	}
	return result
}

// still is the meter of a stage that reports no progress of its own.
func (a *asker[A]) still() workers.Meter { return a.meter.Part(0, 0) }

func widened(tape *extmem.Tape) requests {
	return func(d *extmem.Drive) iter.Seq[[]uint64] {
		return func(yield func([]uint64) bool) {
			wide := make([]uint64, 0, extmem.BlockLen[uint32](d))
			for block := range extmem.NewReader[uint32](d, tape, extmem.Consume).Blocks() {
				wide = wide[:len(block)]
				for i, request := range block {
					wide[i] = uint64(request)
				}
				if !yield(wide) {
					return
				}
			}
		}
	}
}

func (a *asker[A]) deal(all requests, parts, shift int) *answers {
	result := &answers{}
	a.run(a.still(), a.name, parts+1+orderTapes, func(g stage) {
		writers, route := newWriters[uint32](g.drive, parts), dealAll[uint8]
		if parts > shortRoute {
			route = dealAll[uint16]
		}
		result.Route = route(g.drive, all, writers, shift)
		result.Parts = closeAll(writers)
	})
	return result
}

// shortRoute is the most parts whose numbers fit in a byte.
const shortRoute = 256

type step interface{ uint8 | uint16 }

func dealAll[R step](d *extmem.Drive, all requests, writers []extmem.Writer[uint32], shift int) *extmem.Tape {
	route := extmem.NewWriter[R](d)
	for block := range all(d) {
		for len(block) > 0 {
			steps := route.Room(1)
			n := min(len(steps), len(block))
			dealBlock(block[:n], steps, writers, shift)
			block, route.Used = block[n:], route.Used+n
		}
	}
	return route.Close()
}

func dealBlock[R step](requests []uint64, steps []R, writers []extmem.Writer[uint32], shift int) {
	steps, mask := steps[:len(requests)], uint64(1)<<shift-1
	for i, request := range requests {
		part := request >> (shift & 63)
		steps[i] = R(part)
		if w := &writers[part]; !w.TryPut(uint32(request & mask)) {
			w.Put(uint32(request & mask))
		}
	}
}

// answer replaces each chunk's tape of requests by one of answers.
func (a *asker[A]) answer(parts []*extmem.Tape, first, limit int64) {
	threads := min(a.plan.workers, len(parts))
	a.run(a.still(), a.name, 3*threads, func(g stage) {
		entries, fillers := make([][]A, threads), make([]filler[A], threads)
		for worker := range threads {
			entries[worker], fillers[worker] = alloc[A](a.sorter, int(min(a.chunk, limit-first))), a.newFiller(g.drive)
			defer extmem.Free(a.Budget, entries[worker])
			defer fillers[worker].free()
		}
		g.each(threads, len(parts), func(worker, part int) {
			lo := first + int64(part)*a.chunk
			chunk := entries[worker][:min(a.chunk, limit-lo)]
			fillers[worker].fill(chunk, lo)
			w := extmem.NewWriter[A](g.drive)
			for block := range extmem.NewReader[uint32](g.drive, parts[part], extmem.Consume).Blocks() {
				for len(block) > 0 {
					room := w.Room(1)
					n := min(len(room), len(block))
					lookUp(room, chunk, block[:n])
					block, w.Used = block[n:], w.Used+n
				}
			}
			parts[part] = w.Close()
			a.meter.Named(a.name).Report(a.answered.Add(int64(len(chunk))), a.size)
		})
	})
}

func lookUp[A comparable](answers, entries []A, requests []uint32) {
	answers = answers[:len(requests)]
	for lo := 0; lo < len(requests); lo += prefetch.Step {
		hi := prefetch.Ahead(entries, requests, lo)
		for i := lo; i < hi; i++ {
			answers[i] = entries[requests[i]]
		}
	}
}

// A collector reads answers in the order of their requests. It opens the route and every part.
type collector[A comparable] struct {
	route *extmem.Reader[byte]
	parts []*extmem.Reader[A]
	heads []head[A]
}

// A head is what has been read of a part.
type head[A comparable] struct {
	block, rest []A // when the last of a block is reached, the next is requested
	used        int
}

func (h *head[A]) advance(r *extmem.Reader[A]) {
	if len(h.rest) > 0 {
		*h = head[A]{block: h.rest}
		r.Request(1)
		return
	}
	block := r.Next()
	split := len(block) - len(block)/8
	*h = head[A]{block: block[:split], rest: block[split:]}
}

func newCollector[A comparable](d *extmem.Drive, a *answers, mode extmem.ReadMode) *collector[A] {
	c := &collector[A]{route: extmem.NewReader[byte](d, a.Route, mode), heads: make([]head[A], len(a.Parts))}
	for _, part := range a.Parts {
		r := extmem.NewReader[A](d, part, mode)
		r.Ahead = 0
		c.parts = append(c.parts, r)
	}
	return c
}

// collect writes the next answers to the start of out, and returns their number: 0 at the end.
func (c *collector[A]) collect(out []A) (n int) {
	for n < len(out) && c.route.Fill() {
		if len(c.parts) > shortRoute {
			n += follow[uint16](c, out[n:])
		} else {
			n += follow[uint8](c, out[n:])
		}
	}
	if n == 0 {
		for _, part := range c.parts {
			part.Close()
		}
	}
	return n
}

// follow collects as many answers as fit in out, along the part of the route that is at hand.
func follow[R step, A comparable](c *collector[A], out []A) int {
	steps := extmem.Cast[R](c.route.Block)
	steps = steps[:min(len(steps), len(out))]
	heads, out := c.heads, out[:len(steps)]
	for i, part := range steps {
		h := &heads[part]
		if h.used == len(h.block) {
			h.advance(c.parts[part])
		}
		out[i] = h.block[h.used]
		h.used++
	}
	c.route.Block = c.route.Block[len(steps)*extmem.SizeOf[R]():]
	return len(steps)
}
