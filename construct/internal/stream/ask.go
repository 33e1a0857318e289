package stream

// Asking looks up a stream of requests in a table that is too large for memory:
//
//  1. deal each request to the chunk of the table that holds it, and note the route (parallel);
//  2. make each chunk, and answer its requests (parallel, near the cache);
//  3. collect the answers along the route (one scan).
//
// Where the chunks are more than the tapes that may be open, requests are dealt to groups of chunks
// first, and each group is asked in turn.

import (
	"iter"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/workers"
)

// answers wait to be collected.
type answers struct {
	Route spool // the part of each request: in one byte if that is enough, or else in two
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

// requests are numbers of entries.
type requests struct {
	count int64
	// read yields those from lo, a multiple of 64, up to hi. It opens at most orderTapes tapes.
	read func(d *extmem.Drive, lo, hi int64) iter.Seq[[]uint64]
}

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
	route, dealt := a.deal(all, int(ceilDiv(size, span)), bits.TrailingZeros64(uint64(span)))
	result := &answers{Route: route, Parts: make([]*extmem.Tape, len(dealt))}
	if span == a.chunk {
		a.answer(dealt, result.Parts, first, first+size)
		return result
	}
	for i, group := range dealt {
		lo := int64(i) * span
		inner := a.ask(requestsOn(group), first+lo, min(span, size-lo))
		a.scratch.Drop(group...)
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

func requestsOn(tapes spool) (all requests) {
	for _, tape := range tapes {
		all.count += extmem.Len[uint32](tape)
	}
	all.read = func(d *extmem.Drive, lo, hi int64) iter.Seq[[]uint64] {
		return func(yield func([]uint64) bool) {
			const size = 1 << 15
			narrow, wide := make([]uint32, min(size, hi-lo)), make([]uint64, min(size/8, hi-lo))
			for ; lo < hi; lo += size {
				narrow = narrow[:min(size, hi-lo)]
				readSpool(d, tapes, narrow, lo)
				for part := range slices.Chunk(narrow, len(wide)) {
					for i, request := range part {
						wide[i] = uint64(request)
					}
					if !yield(wide[:len(part)]) {
						return
					}
				}
			}
		}
	}
	return all
}

// deal returns the route, and each part's requests. As many workers as have blocks for all parts
// take a stretch of the requests each.
func (a *asker[A]) deal(all requests, parts, shift int) (route spool, dealt []spool) {
	tapes, words := parts+1+orderTapes, ceilDiv(all.count, 64)
	dealers := max(1, min(a.plan.workers, a.plan.blocks()*3/4/tapes, int(all.count/int64(a.plan.Block))))
	route, dealt = make(spool, dealers), make([]spool, parts)
	for part := range dealt {
		dealt[part] = make(spool, dealers)
	}
	dealStretch := dealAll[uint8]
	if parts > shortRoute {
		dealStretch = dealAll[uint16]
	}
	start := func(dealer int) int64 { return min(all.count, words*int64(dealer)/int64(dealers)*64) }
	a.run(a.still(), a.name, dealers*tapes, func(g stage) {
		g.each(dealers, dealers, func(_, dealer int) {
			writers := newWriters[uint32](g.drive, parts)
			route[dealer] = dealStretch(g.drive, all.read(g.drive, start(dealer), start(dealer+1)), writers, shift)
			for part, tape := range closeAll(writers) {
				dealt[part][dealer] = tape
			}
		})
	})
	return route, dealt
}

// shortRoute is the most parts whose numbers fit in a byte.
const shortRoute = 256

type step interface{ uint8 | uint16 }

func dealAll[R step](d *extmem.Drive, blocks iter.Seq[[]uint64], writers []extmem.Writer[uint32], shift int) *extmem.Tape {
	route := extmem.NewWriter[R](d)
	for block := range blocks {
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

// answer consumes each chunk's requests, and gives it a tape of answers in parts.
func (a *asker[A]) answer(dealt []spool, parts []*extmem.Tape, first, limit int64) {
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
			for block := range spoolBlocks[uint32](g.drive, dealt[part], extmem.Consume) {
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
