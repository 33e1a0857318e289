package workers

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

// A Gauge measures how many cores a job could keep busy, whatever the machine has.
//
// The job's work is the CPU time of the process, less what teams in lockstep spent spinning.
// Its span is the CPU time of its longest chain: how long it would take with a core for each
// worker, and no waiting for disks or memory. Work over span is thus the most that cores can gain.
//
// The span starts out as all of the work, and each parallel call takes off what its workers did
// beside its own chain:
//
//	Run          the longest worker; so workers that wait for each other should use one of the rest
//	For, Ranges  the tasks' times, dealt again to workers that never lose their core
//	Ordered      the same, with each commit after the one before it
//	Lockstep     the longest member between each meeting and the next
//
// Everything else counts as serial: other goroutines, the garbage collector, the tasks of a Graph,
// and the chains of calls that overlap or nest. No time is taken off twice, since a call reads only
// the clocks of goroutines that it started.
type Gauge struct {
	clocks clocks
	origin time.Duration // the process's clock when the gauge was made
	readAt atomic.Int64  // the process's clock at the last Read

	mu           sync.Mutex
	spun, beside time.Duration // what the calls have taken off the work, and further off the span
	work, span   time.Duration // the last reading
}

// clocks give the CPU time of the process and of the calling thread.
type clocks struct{ process, thread func() time.Duration }

type gaugeKey struct{}

// WithGauge returns a new gauge, and a context whose parallel calls report to it. Their workers
// then keep to one thread each and read its clock. The gauge takes the process to do nothing else.
func WithGauge(ctx context.Context) (context.Context, *Gauge) {
	return withClocks(ctx, clocks{processTime, threadTime})
}

func withClocks(ctx context.Context, c clocks) (context.Context, *Gauge) {
	g := &Gauge{clocks: c, origin: c.process()}
	g.readAt.Store(int64(g.origin))
	return context.WithValue(ctx, gaugeKey{}, g), g
}

// gaugeFor returns the gauge for a call with so many workers, or nil if there is nothing to measure.
// A lone worker runs on its caller's goroutine, whose time an outer call may be reading.
func gaugeFor(ctx context.Context, workers int) *Gauge {
	if workers < 2 {
		return nil
	}
	g, _ := ctx.Value(gaugeKey{}).(*Gauge)
	return g
}

// Read returns the work and the span so far. Neither ever falls, so the difference of two readings
// describes the time between them. Read between parallel calls: what a running call has done so
// far, or a team since its last meeting, counts as serial for good.
func (g *Gauge) Read() (work, span time.Duration) {
	g.mu.Lock()
	defer g.mu.Unlock()
	now := g.clocks.process()
	g.readAt.Store(int64(now))
	// The bounds matter only where the process's clock lags behind those of its threads.
	work = max(g.work, now-g.origin-g.spun)
	span = min(max(g.span, work-g.beside), g.span+work-g.work)
	g.work, g.span = work, span
	return work, span
}

// A stretch is a parallel call, or a team's step from one meeting to the next.
type stretch struct {
	began       time.Duration // the process's clock at the start, or earlier
	busy, chain time.Duration // of all workers together; of the longest chain among them
	spun        time.Duration
}

// book enters a stretch that has ended.
func (g *Gauge) book(s stretch) {
	g.mu.Lock()
	defer g.mu.Unlock()
	// A reading within the stretch has given out up to this much of it as serial work.
	// To take that off now would flatter whatever comes after the reading.
	given := max(0, time.Duration(g.readAt.Load())-s.began)
	g.spun += max(0, s.spun-given)
	g.beside += max(0, s.busy-s.chain-given)
}
