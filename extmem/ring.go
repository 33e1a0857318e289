package extmem

import (
	"fmt"
	"sync"
)

// A ring is a courier that uses the system's asynchronous I/O. It has no goroutine: the workers
// start transfers and collect them as they pass. While all workers are busy, movers would wait
// for a processor at both ends of each transfer, and the disk with them.
//
// A transfer that the system refuses or cuts short is made again in the plain way, which either
// succeeds or has the error to report.
type ring struct {
	drive    *Drive
	aio      aio
	requests []aioRequest // one for each buffer
	events   []aioEvent   // for the worker that is reaping

	mu      sync.Mutex
	changed sync.Cond
	queued  []*buffer
	flying  int // never more than the system has yet to report
	writes  int // queued or flying
	reads   int
	reaping bool
	broken  bool
}

const (
	// ringCapacity is the most spare blocks of a drive with a ring.
	ringCapacity = 512
	// ringBatch requests share one call and one notice to the disk, unless a worker waits sooner.
	ringBatch = 4
)

// newRing reports false where the file or the system does not suit one.
func newRing(d *Drive) (*ring, bool) {
	if !d.scratch.files.at(0).plain || !d.scratch.options.Direct || d.spare == 0 || d.spare > ringCapacity {
		return nil, false
	}
	a, err := d.scratch.takeAIO()
	if err != nil {
		return nil, false
	}
	r := &ring{drive: d, aio: a, requests: make([]aioRequest, len(d.buffers)), events: make([]aioEvent, d.spare)}
	r.changed.L = &r.mu
	return r, true
}

func (r *ring) send(b *buffer) {
	if b.writing() {
		r.drive.seal(b)
	}
	r.requests[b.index] = newAIORequest(b.index, b.file.descriptor, b.data, b.offset, b.writing())
	r.mu.Lock()
	defer r.mu.Unlock()
	r.count(b, 1)
	if r.queued = append(r.queued, b); len(r.queued) == ringBatch {
		r.submit()
	}
}

func (r *ring) count(b *buffer, change int) {
	if b.writing() {
		r.writes += change
		b.writer.open += change
	} else {
		r.reads += change
		b.read.open += change
	}
}

func (r *ring) await(t *transfers) { r.until(func() bool { return t.open == 0 }) }

func (r *ring) receive(b *buffer) {
	r.await(&b.read)
	r.drive.check(b)
}

func (r *ring) reclaim(wait bool) bool {
	r.mu.Lock()
	before := r.writes
	if before > 0 {
		r.reap(0)
	}
	after, broken := r.writes, r.broken
	r.mu.Unlock()
	if after < before || before == 0 || !wait || broken {
		return after < before
	}
	r.until(func() bool { return r.writes != before })
	return true
}

func (r *ring) stop() {
	r.until(func() bool { return r.reads+r.writes == 0 })
	if !r.broken {
		r.drive.scratch.giveAIO(r.aio)
	}
}

// until returns once done, which reads what the lock guards, is true. One of the workers that
// wait asks the system, and tells the others.
func (r *ring) until(done func() bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !done() {
		r.reap(0)
	}
	for !done() && !r.broken {
		switch {
		case len(r.queued) > 0:
			r.submit()
		case r.reaping || r.flying <= 0:
			r.changed.Wait()
		default:
			r.reap(1)
		}
	}
}

// submit starts the queued transfers. It lets go of the lock meanwhile.
func (r *ring) submit() {
	var buffers [ringBatch]*buffer
	var requests [ringBatch]*aioRequest
	count := copy(buffers[:], r.queued)
	if r.queued = r.queued[:0]; r.broken {
		return
	}
	for i, b := range buffers[:count] {
		requests[i] = &r.requests[b.index]
	}
	r.mu.Unlock()
	started := r.aio.submit(requests[:count])
	r.mu.Lock()
	r.flying += started
	for _, b := range buffers[started:count] {
		r.finish(b, false)
	}
	r.changed.Broadcast()
}

// reap finishes the transfers that have ended, after waiting for at least so many, unless another
// worker is at it. It lets go of the lock meanwhile.
func (r *ring) reap(least int) {
	if r.reaping || r.broken {
		return
	}
	r.reaping = true
	r.mu.Unlock()
	count, err := r.aio.reap(r.events, least)
	r.mu.Lock()
	r.reaping, r.flying = false, r.flying-count
	for _, event := range r.events[:count] {
		b := &r.drive.buffers[event.tag]
		r.finish(b, event.result == int64(len(b.data)))
	}
	if err != nil {
		r.broken = true
		r.aio.close()
		r.drive.fail(fmt.Errorf("scratch space: waiting for direct I/O: %w", err))
	}
	r.changed.Broadcast()
}

func (r *ring) finish(b *buffer, moved bool) {
	if !moved {
		r.drive.transfer(b)
	}
	r.count(b, -1)
	if b.writing() {
		r.drive.give(b, true)
	}
}

// takeAIO returns a context for one ring. Closing one takes many milliseconds, so they are kept.
func (s *Scratch) takeAIO() (aio, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if last := len(s.contexts) - 1; last >= 0 {
		a := s.contexts[last]
		s.contexts = s.contexts[:last]
		return a, nil
	}
	return openAIO(ringCapacity)
}

func (s *Scratch) giveAIO(a aio) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.contexts = append(s.contexts, a)
}
