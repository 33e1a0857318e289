package workers

import (
	"context"
	"runtime/pprof"
	"sync"
)

// Progress says how far a job has come.
type Progress struct {
	Stage string  // what is being done now, such as "level 1: name"
	Done  float64 // the estimated share of the whole job, from 0 to 1; it never falls
}

// A Meter reports the progress of one part of a job. The zero Meter reports nothing.
// It is safe for concurrent use, and never calls its listener from two goroutines at once.
type Meter struct {
	listener *listener
	stage    string
	lo, hi   float64
}

type listener struct {
	mu     sync.Mutex
	report func(Progress)
	last   Progress
}

// NewMeter returns the meter of a whole job. report may be nil.
func NewMeter(report func(Progress)) Meter {
	if report == nil {
		return Meter{}
	}
	return Meter{listener: &listener{report: report}, hi: 1}
}

// Part returns the meter of the part of m that runs from the share lo to the share hi.
func (m Meter) Part(lo, hi float64) Meter {
	m.lo, m.hi = m.lo+lo*(m.hi-m.lo), m.lo+hi*(m.hi-m.lo)
	return m
}

// Named returns m with another name for its stage.
func (m Meter) Named(stage string) Meter {
	m.stage = stage
	return m
}

// Stage runs work under Guard as a named stage that fills m. CPU profiles carry the name as
// the label "stage".
func (m Meter) Stage(ctx context.Context, name string, work func(ctx context.Context, m Meter) error) (err error) {
	m.stage = name
	m.Report(0, 1)
	pprof.Do(ctx, pprof.Labels("stage", name), func(ctx context.Context) {
		if err = ctx.Err(); err == nil {
			err = Guard(func() error { return work(ctx, m) })
		}
	})
	if err == nil {
		m.Report(1, 1)
	}
	return err
}

// Report says that done of total units of this part are finished.
func (m Meter) Report(done, total int64) {
	l := m.listener
	if l == nil || total <= 0 {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	share := m.lo + (m.hi-m.lo)*min(1, float64(done)/float64(total))
	now := Progress{Stage: m.stage, Done: min(1, max(l.last.Done, share))}
	if now != l.last {
		l.last = now
		l.report(now)
	}
}
