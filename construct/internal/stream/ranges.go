package stream

// At a level of names, buckets are too many for a queue each. A range holds the buckets that start
// in 2^bits rows, and has one queue. When its turn comes, its elements are placed in memory, each
// bucket's in order of arrival. Only the last bucket can reach beyond the range; the rest of it
// goes through a queue of its own.
//
// Where ranges are too many as well, only those of the current group have a queue each. The other
// groups have one each, which is dealt out when the group's turn comes.

import (
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
)

// rangeShape says how a level's rows are cut.
type rangeShape struct {
	bits, groupBits int
	ranges          int
	near, far       int // the queues for ranges, and for groups
}

func (p *plan) rangeShape(size int64, answers, nameSize int) rangeShape {
	queues, largest := p.queues(answers, nameSize), p.largestRangeBits(nameSize)
	r := rangeShape{bits: min(largest, max(14, bits.Len64(uint64(size)/uint64(min(queues, 512))))), groupBits: 40}
	r.ranges = int(ceilDiv(size, 1<<r.bits))
	if r.near = r.ranges; r.ranges > queues {
		r.groupBits = bits.Len(uint(queues/2)) - 1
		r.near, r.far = 1<<r.groupBits, ceilDiv(r.ranges, 1<<r.groupBits)
	}
	return r
}

// tapes returns how many are open: the queues, the overflow, and two that are being read.
func (r rangeShape) tapes() int { return r.near + r.far + 3 }

type ranges[N name] struct {
	rangeShape
	queues     []extmem.Queue[element[N]]
	nearQueues []extmem.Queue[element[N]]
	overflow   extmem.Queue[element[N]]

	current, group int // the numbers of the range and group whose turn it is, or -1
	firstNear      int
	base           N // the first row of the current range
	slots          []element[N]
	counts         []N        // of the elements that have arrived in each bucket
	active         bitset.Set // the buckets that have any
	free           func()
}

func newRanges[N name](s *sorter, d *extmem.Drive, shape rangeShape, size int64) *ranges[N] {
	rows := int(min(1<<shape.bits, size))
	r := &ranges[N]{
		rangeShape: shape, queues: make([]extmem.Queue[element[N]], shape.near+shape.far), current: -1,
		slots: alloc[element[N]](s, rows), counts: alloc[N](s, rows), active: alloc[uint64](s, bitset.Words(rows)),
	}
	if shape.far > 0 {
		r.group, r.firstNear = -1, -shape.near
	}
	r.free = func() {
		extmem.Free(s.Budget, r.slots)
		extmem.Free(s.Budget, r.counts)
		extmem.Free(s.Budget, r.active)
	}
	r.nearQueues = r.queues[:shape.near]
	r.overflow.Open(d)
	for i := range r.queues {
		r.queues[i].Open(d)
	}
	return r
}

// tryPush is the usual case of push, small enough to be inlined. The queue of the current range
// has no block.
func (r *ranges[N]) tryPush(e element[N]) bool {
	i := uint(int(e.symbol>>(r.bits&63)) - r.firstNear)
	return i < uint(len(r.nearQueues)) && r.nearQueues[i].TryPut(e)
}

// push appends an element to its bucket.
func (r *ranges[N]) push(e element[N]) {
	number := int(e.symbol >> (r.bits & 63))
	if number == r.current {
		r.place(e)
		return
	}
	i := number - r.firstNear
	if uint(i) >= uint(r.near) {
		i = r.near + number>>(r.groupBits&63)
	}
	r.queues[i].Put(e)
}

func (r *ranges[N]) place(e element[N]) {
	bucket := int(e.symbol - r.base)
	at := bucket + int(r.counts[bucket])
	r.counts[bucket]++
	r.active.Add(bucket)
	if at < len(r.slots) {
		r.slots[at] = e
	} else {
		r.overflow.Put(e)
	}
}

// enter makes a range the current one.
func (r *ranges[N]) enter(number int) {
	if group := number >> r.groupBits; group != r.group {
		r.current, r.group, r.firstNear = -1, group, group<<r.groupBits
		q := &r.queues[r.near+group]
		for block := q.Next(); block != nil; block = q.Next() {
			for _, e := range block {
				r.push(e)
			}
		}
		q.Reset()
	}
	r.current, r.base = number, N(number)<<r.bits
	clear(r.counts)
	clear(r.active)
	q := &r.queues[number-r.firstNear]
	for block := q.Next(); block != nil; block = q.Next() {
		r.placeAll(block)
	}
	q.Reset()
}

// placeAll is place for a block. It asks for the start of each bucket early: a large one is cached anyway.
func (r *ranges[N]) placeAll(block []element[N]) {
	slots, counts, active, base := r.slots, r.counts, r.active, r.base
	for i := range block {
		if i%prefetch.Step == 0 {
			if from, to := prefetch.Due(i, len(block)); from < to {
				prefetch.Fields(counts, block[from:to], &block[from].symbol, int(base))
				prefetch.Fields(slots, block[from:to], &block[from].symbol, int(base))
			}
		}
		bucket := int(block[i].symbol - base)
		at := bucket + int(counts[bucket])
		if at >= len(slots) {
			r.place(block[i])
			continue
		}
		counts[bucket]++
		active.Add(bucket)
		slots[at] = block[i]
	}
}

// waiting returns the next elements of a bucket of which so many have been taken, but not all.
// They stay valid while more are pushed.
func (r *ranges[N]) waiting(bucket, taken int) []element[N] {
	lo, hi := bucket+taken, bucket+int(r.counts[bucket])
	if lo < len(r.slots) {
		return r.slots[lo:min(hi, len(r.slots))]
	}
	return r.overflow.Next()
}
