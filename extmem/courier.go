package extmem

import (
	"sync"
	"sync/atomic"
)

// A courier moves a drive's spare blocks while the workers go on.
type courier interface {
	// send starts to write or read a borrowed buffer. One that is written goes back to the drive.
	send(b *buffer)
	// await returns when the transfers have ended.
	await(t *transfers)
	// receive returns when a buffer has been read and checked.
	receive(b *buffer)
	// reclaim reports whether written buffers may have gone back since the caller found none.
	// With wait it may wait for one.
	reclaim(wait bool) bool
	// stop returns when all transfers have ended.
	stop()
}

// transfers counts those under way for one writer, or for one buffer that is read.
type transfers struct {
	moving sync.WaitGroup // by movers
	queued atomic.Int32   // the same, as a number
	open   int            // in a ring, under its lock
}

// directMovers keeps enough requests in flight to fill a solid-state disk.
const directMovers = 12

// newCourier starts so many movers, or for 0 what suits the kind of file.
func newCourier(d *Drive, count int) courier {
	if count == 0 {
		if r, ok := newRing(d); ok {
			return r
		}
		if count = 1; d.scratch.options.Direct {
			count = directMovers
		}
	}
	m := &movers{drive: d, requests: make(chan *buffer, len(d.buffers))}
	for range min(count, d.spare) {
		m.running.Go(m.move)
	}
	return m
}

// movers are a courier of goroutines, each of which makes one plain call at a time.
type movers struct {
	drive    *Drive
	requests chan *buffer
	running  sync.WaitGroup
}

func (m *movers) move() {
	for b := range m.requests {
		m.carry(b)
	}
}

func (m *movers) carry(b *buffer) {
	t := b.transfers()
	if b.writing() {
		m.drive.store(b)
		m.drive.give(b, true)
	} else {
		m.drive.load(b)
	}
	t.queued.Add(-1)
	t.moving.Done()
}

func (m *movers) send(b *buffer) {
	b.transfers().moving.Add(1)
	b.transfers().queued.Add(1)
	m.requests <- b
}

// A worker that would wait carries blocks itself, since a mover may not have a processor.
func (m *movers) await(t *transfers) {
	for helping := true; helping && t.queued.Load() > 0; {
		select {
		case b := <-m.requests:
			m.carry(b)
		default:
			helping = false
		}
	}
	t.moving.Wait()
}

func (m *movers) receive(b *buffer) { m.await(&b.read) }

// A worker that finds no spare does better to write its block itself.
func (*movers) reclaim(bool) bool { return false }

func (m *movers) stop() {
	close(m.requests)
	m.running.Wait()
}
