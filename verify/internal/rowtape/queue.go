package rowtape

import (
	"cmp"
	"math/bits"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// A record is up to eight words. The first is its header: the row, a tag, and the number of words.
const (
	sizeBits = 3
	// TagBits is the width of a header's tag, which is the caller's.
	TagBits  = 21
	rowShift = sizeBits + TagBits
)

// Row returns the row of a record.
func Row(record []uint64) uint64 { return record[0] >> rowShift }

// Tag returns the tag of a record.
func Tag(record []uint64) uint64 { return record[0] >> sizeBits & (1<<TagBits - 1) }

// A Queue delivers records to the buckets of their rows, which are drained in ascending order.
// It is a radix heap: a record waits at the level of the highest digit in which its bucket
// differs from the current one, and moves down at most once for each level.
type Queue struct {
	space             *Space
	digitBits, levels int
	current           uint64
	levelOf           [65]uint8 // by the length in bits of that difference
	slots             []*extmem.Writer[uint64]
}

// NewQueue returns an empty queue. A space has blocks for one at a time.
func NewQueue(s *Space) *Queue {
	q := &Queue{space: s}
	for total := max(1, bitsFor(s.Buckets())); ; {
		q.levels++
		q.digitBits = cmp.Or(s.digitBits, (total+q.levels-1)/q.levels)
		if q.levels*q.digitBits >= total && q.levels<<q.digitBits <= MaxWriters {
			break
		}
	}
	for length := 1; length < len(q.levelOf); length++ {
		q.levelOf[length] = uint8((length - 1) / q.digitBits)
	}
	for range q.levels << q.digitBits {
		q.slots = append(q.slots, extmem.NewWriter[uint64](s.Drive))
	}
	return q
}

func (q *Queue) slot(level int, bucket uint64) int {
	return level<<q.digitBits | int(bucket>>(level*q.digitBits))&(1<<q.digitBits-1)
}

// Push adds a record of so many words, and returns it for the caller to fill from word 1 on.
// Its bucket must not have been drained.
func (q *Queue) Push(row, tag uint64, words int) []uint64 {
	bucket := row >> q.space.BucketBits
	w := q.slots[q.slot(int(q.levelOf[bits.Len64(bucket^q.current)]), bucket)]
	record := w.Room(words)[:words]
	w.Used += words
	record[0] = row<<rowShift | tag<<sizeBits | uint64(words-1)
	return record
}

// Drain shows visit the records of a bucket. It must be called for every bucket in turn.
func (q *Queue) Drain(bucket int64, visit func(record []uint64)) {
	q.current = uint64(bucket)
	for level := q.levels - 1; level > 0; level-- {
		if q.current&(1<<(level*q.digitBits)-1) == 0 {
			q.empty(q.slot(level, q.current), func(record []uint64) {
				copy(q.Push(Row(record), Tag(record), len(record)), record)
			})
		}
	}
	q.empty(q.slot(0, q.current), visit)
}

func (q *Queue) empty(slot int, visit func(record []uint64)) {
	tape := q.slots[slot].Close()
	q.slots[slot] = extmem.NewWriter[uint64](q.space.Drive)
	for block := range extmem.NewReader[uint64](q.space.Drive, tape, extmem.Consume).Blocks() {
		for len(block) > 0 {
			words := block[0]&(1<<sizeBits-1) + 1
			visit(block[:words])
			block = block[words:]
		}
	}
}

// Sort consumes a tape of values with distinct rows, and returns a tape of them by ascending row.
// T is a struct of up to seven words, the first of which is the row.
func Sort[T comparable](s *Space, tape *extmem.Tape) *extmem.Tape {
	words, q := extmem.SizeOf[T]()/8, NewQueue(s)
	for block := range extmem.NewReader[uint64](s.Drive, tape, extmem.Consume).Blocks() {
		for ; len(block) > 0; block = block[words:] {
			copy(q.Push(block[0], 0, words)[1:], block[1:words])
		}
	}
	values, err := extmem.Alloc[T](s.Budget, 1<<s.BucketBits)
	workers.Check(err)
	defer extmem.Free(s.Budget, values)
	present, err := extmem.Alloc[uint64](s.Budget, len(values)/64+1)
	workers.Check(err)
	defer extmem.Free(s.Budget, present)

	sorted, places := extmem.NewWriter[T](s.Drive), extmem.Cast[uint64](values)
	for bucket := range s.Buckets() {
		q.Drain(bucket, func(record []uint64) {
			at := int(Row(record)) & (len(values) - 1)
			present[at/64] |= 1 << (at % 64)
			copy(places[at*words:], record)
			places[at*words] = Row(record)
		})
		for i, word := range present {
			for ; word != 0; word &= word - 1 {
				sorted.Put(values[i*64+bits.TrailingZeros64(word)])
			}
		}
		clear(present)
	}
	return sorted.Close()
}
