package workers

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

// A Member is one of a team of workers that meet many thousand times a second.
//
// It waits by spinning, since waking a thread takes longer than a step of the work. But on a busy
// machine, spinning takes the CPU from the member that is waited for. So each wait that ends in
// sleep halves the member's patience, and one that does not restores it.
type Member struct {
	ID, Size int

	team     context.Context
	meeting  *meeting
	timer    *teamTimer
	patience time.Duration
	sleeps   int
}

type meeting struct {
	arrived  atomic.Int64 // over all meetings so far
	_        [56]byte
	held     atomic.Int64
	sleepers atomic.Int64
	mu       sync.Mutex
	woken    sync.Cond
}

const (
	fullPatience = 200 * time.Microsecond
	// sleepsBetweenTrials says how often a member tries whether the machine has become idle.
	sleepsBetweenTrials = 128
	spinsBetweenClocks  = 256
)

// Lockstep runs work on a team of the given size. All members must call Meet equally often.
func Lockstep(ctx context.Context, size int, work func(m *Member)) error {
	shared := &meeting{}
	shared.woken.L = &shared.mu
	timer := newTeamTimer(gaugeFor(ctx, size), size)
	err := spawn(ctx, size, func(team context.Context, id int) error {
		defer context.AfterFunc(team, shared.wake)()
		timer.start(id)
		defer timer.stop(id)
		work(&Member{ID: id, Size: size, team: team, meeting: shared, timer: timer, patience: fullPatience})
		timer.arrive(id)
		return nil
	})
	if err == nil {
		timer.book()
	}
	return err
}

func (g *meeting) wake() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.woken.Broadcast()
}

// Meet returns when all members have called it. What one wrote before, all see afterwards.
// It aborts the worker if the context has ended or another member has failed.
func (m *Member) Meet() {
	m.Poll()
	if m.Size == 1 {
		return
	}
	m.timer.arrive(m.ID)
	g := m.meeting
	next := g.held.Load() + 1
	if g.arrived.Add(1) == next*int64(m.Size) {
		m.timer.book()
		if g.held.Store(next); g.sleepers.Load() > 0 {
			g.wake()
		}
		m.timer.leave(m.ID)
		return
	}
	if m.spin(next) {
		m.patience = fullPatience
		m.timer.leave(m.ID)
		return
	}
	if m.sleeps++; m.sleeps%sleepsBetweenTrials == 0 {
		m.patience = fullPatience
	} else {
		m.patience /= 2
	}
	spun := m.timer.pause(m.ID)
	m.sleep(next)
	m.timer.resume(m.ID, spun)
}

// sleep returns when the meeting has been held.
func (m *Member) sleep(meeting int64) {
	g := m.meeting
	g.mu.Lock()
	defer g.mu.Unlock()
	g.sleepers.Add(1)
	defer g.sleepers.Add(-1)
	for g.held.Load() != meeting {
		m.Poll()
		g.woken.Wait()
	}
}

// spin reports whether the meeting was held before the member's patience ran out.
func (m *Member) spin(meeting int64) bool {
	for began := time.Now(); ; {
		for range spinsBetweenClocks {
			if m.meeting.held.Load() == meeting {
				return true
			}
		}
		if time.Since(began) > m.patience {
			return false
		}
	}
}

// Poll aborts the worker if the context has ended or another member has failed.
func (m *Member) Poll() {
	Check(m.team.Err())
}

// Share returns this member's part of [0, n).
func (m *Member) Share(n int) (lo, hi int) {
	return n * m.ID / m.Size, n * (m.ID + 1) / m.Size
}
