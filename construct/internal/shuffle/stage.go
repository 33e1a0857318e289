// Package shuffle takes the place of random access out of core. Records leave a scan for the bins
// that they belong to, each bin is worked on in memory, and the answers come back in scan order:
//
//  1. deal: each worker scans stretches of the input, and appends every record to its own tape for
//     the record's bin. The route of a stretch notes the bin of each record (deal.go).
//  2. answer: a worker takes a bin, and writes a number for each record, in order of arrival.
//  3. collect: a worker follows a route, and takes the next answer of each bin named (answers.go).
//
// For example, records a, b, c, d with the route 1 0 1 1 make the bins [b] and [a c d]. If those
// answer [B] and [A C D], the same route yields A, B, C, D.
//
// Stretches are independent, and so are bins. Memory: a block for each bin, in each worker.
// The functions of this package report failure by workers.Abort.
package shuffle

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// A Crew is the workers of a job, and what they work with.
type Crew struct {
	Ctx     context.Context
	Scratch *extmem.Scratch
	Budget  *extmem.Budget
	Workers int
	// Spare is the blocks that are under way to or from the disk. With none, workers move their own.
	Spare int
	// Checkpoints says that results which outlive a step go to a file, even where memory has room.
	Checkpoints bool
}

// A Stage is some parallel work, with the tapes and buffers that are open meanwhile.
type Stage struct {
	Crew
	Drive *extmem.Drive
	Meter workers.Meter

	mu    sync.Mutex
	taken [][]byte
	slab  []byte // what is left of the last buffer that small ones are cut from
}

// Run does work as a named stage, in which each worker has at most so many tapes open.
func (c Crew) Run(meter workers.Meter, name string, tapes int, work func(*Stage)) {
	workers.Check(meter.Stage(c.Ctx, name, func(ctx context.Context, meter workers.Meter) error {
		options := extmem.DriveOptions{Held: c.Workers * tapes, Spare: c.Spare}
		return c.Scratch.Run(ctx, c.Budget, options, func(ctx context.Context, d *extmem.Drive) error {
			g := &Stage{Crew: c, Drive: d, Meter: meter}
			g.Ctx = ctx
			defer g.free()
			work(g)
			return nil
		})
	}))
}

// For returns the crew without the workers that so many tasks would leave idle.
func (c Crew) For(tasks int) Crew {
	c.Workers = max(1, min(c.Workers, tasks))
	return c
}

// Each runs the tasks on all workers. If one fails, the others stop at their next I/O.
func (g *Stage) Each(tasks int, work func(worker, task int)) {
	var done atomic.Int64
	workers.Check(workers.For(g.Ctx, g.Workers, tasks, func(worker, task int) error {
		err := workers.Guard(func() error {
			work(worker, task)
			return nil
		})
		if err != nil {
			g.Drive.Fail(err)
		}
		g.Meter.Report(done.Add(1), int64(tasks))
		return err
	}))
}

// EachWith is Each for tasks that need tools, which each worker makes before its first task.
func EachWith[T comparable](g *Stage, tasks int, newTools func(worker int) T, work func(tools T, task int)) {
	var none T
	tools := make([]T, g.Workers)
	g.Each(tasks, func(worker, task int) {
		if tools[worker] == none {
			tools[worker] = newTools(worker)
		}
		work(tools[worker], task)
	})
}

// SlabSize is the most that Take draws from the budget beyond what it hands out.
const SlabSize = 256 << 10

// Take returns n zeroed values that are valid until the stage ends. It is safe for concurrent use.
// Small buffers are cut from slabs, since on the Go heap they would outlast the stage.
func Take[T comparable](g *Stage, n int) []T {
	const line = 64 // so that no two workers share a cache line
	size := (n*extmem.SizeOf[T]() + line - 1) &^ (line - 1)
	g.mu.Lock()
	defer g.mu.Unlock()
	draw := func(size int) []byte {
		g.taken = append(g.taken, extmem.MustAlloc[byte](g.Budget, size))
		return g.taken[len(g.taken)-1]
	}
	if size > SlabSize/4 {
		return extmem.Cast[T](draw(size))[:n:n]
	}
	if size > len(g.slab) {
		g.slab = draw(SlabSize)
	}
	values := extmem.Cast[T](g.slab[:size])[:n:n]
	g.slab = g.slab[size:]
	return values
}

func (g *Stage) free() {
	for _, buffer := range g.taken {
		extmem.Free(g.Budget, buffer)
	}
}

// NewResult starts a tape that outlives its step, and so may be part of a checkpoint.
func NewResult[T comparable](g *Stage) *extmem.Writer[T] {
	w := extmem.NewWriter[T](g.Drive)
	w.Lasting = g.Checkpoints
	return w
}
