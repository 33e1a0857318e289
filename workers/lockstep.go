package workers

import (
	"context"
	"runtime"
	"sync/atomic"
)

// A Member is one of a team of workers that meet many thousand times a second.
// They wait by spinning, since waking a sleeping thread takes longer than their steps.
type Member struct {
	ID, Size int

	meeting *meeting
	ended   <-chan struct{}
	cause   func() error
}

type meeting struct {
	arrived atomic.Int64 // over all meetings so far
	_       [56]byte
	held    atomic.Int64
}

const spinsBeforeYield = 1 << 11

// Lockstep runs work on a team of the given size. All members must call Meet equally often.
func Lockstep(ctx context.Context, size int, work func(m *Member)) error {
	var shared meeting
	return Run(ctx, size, func(team context.Context, id int) error {
		work(&Member{ID: id, Size: size, meeting: &shared, ended: team.Done(), cause: team.Err})
		return nil
	})
}

// Meet returns when all members have called it. What one wrote before, all see afterwards.
// It aborts the worker if the context has ended or another member has failed.
func (m *Member) Meet() {
	m.Poll()
	if m.Size == 1 {
		return
	}
	next := m.meeting.held.Load() + 1
	if m.meeting.arrived.Add(1) == next*int64(m.Size) {
		m.meeting.held.Store(next)
		return
	}
	for spins := 1; m.meeting.held.Load() != next; spins++ {
		if spins%spinsBeforeYield == 0 {
			m.Poll()
			runtime.Gosched()
		}
	}
}

// Poll aborts the worker if the context has ended or another member has failed.
func (m *Member) Poll() {
	select {
	case <-m.ended:
		Abort(m.cause())
	default:
	}
}

// Share returns this member's part of [0, n).
func (m *Member) Share(n int) (lo, hi int) {
	return n * m.ID / m.Size, n * (m.ID + 1) / m.Size
}
