package stream

// Inducing at the top level has a queue for each byte, and writes rows straight to their places in
// the output. The upward pass pushes what precedes an L row even where that is of type S. These
// turns pile up in the queues that it has passed, and the downward pass reads them backward, in
// between its own elements, by the bucket that each came from.

import (
	"encoding/binary"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/extmem"
)

// A position of the top level. One of a byte means nothing: only the transform is wanted.
type position interface{ uint8 | uint32 | uint64 }

// A byteElement is a position and what is left of its phrase. As a sample, it is the last position
// of the phrase that ends there, and all of that phrase.
type byteElement[P position] struct {
	phrase   [8]byte
	position P
}

func (e *byteElement[P]) word() uint64 { return binary.LittleEndian.Uint64(e.phrase[:]) }

func (e *byteElement[P]) set(phrase uint64, at P) {
	binary.LittleEndian.PutUint64(e.phrase[:], phrase)
	e.position = at
}

// shortened returns a phrase without its nearest symbol.
func shortened(phrase uint64) uint64 { return phrase>>16<<8 | (phrase&phraseLength - 1) }

// positionWidth returns the size of a position.
func (s *sorter) positionWidth() int {
	switch {
	case !s.SA && !s.LCP && !s.needsEntries():
		return 1
	case s.Top.Size < 1<<32 && !s.plan.Wide:
		return 4
	}
	return 8
}

const buckets = 256

type byteInducer[P position] struct {
	// One more queue, which never grows, takes what is not to be pushed.
	queues [buckets + 1]extmem.Queue[byteElement[P]]
	rows   *rowWriter[P]
	// samples are at hand, in the order of the pass, and more returns the next ones.
	samples []byteElement[P]
	more    func() []byteElement[P]
	// turned and pushed hold the length of each queue after each bucket's turn, upward and downward.
	turned, pushed [][buckets]int64
}

// siftBytes keeps the samples that the upward pass needs, and writes the others to cuts.
func siftBytes[P position](samples []byteElement[P], cuts *extmem.Writer[byteElement[P]]) []byteElement[P] {
	n := 0
	for i := range samples {
		if e := &samples[i]; e.word()&phraseIsCut != 0 {
			cuts.Write(samples[i : i+1])
		} else {
			samples[n].set(e.word(), e.position)
			n++
		}
	}
	return samples[:n]
}

// reversed returns a function that reads a tape from its last value to its first, a block at a time.
func reversed[T comparable](d *extmem.Drive, tape *extmem.Tape) func() []T {
	r := extmem.NewReader[T](d, tape, extmem.Backward)
	r.Ahead = max(r.Ahead, 4)
	return func() []T {
		block := r.Next()
		slices.Reverse(block)
		return block
	}
}

// takeSome calls use with the next count values: those at hand, and then what more returns.
func takeSome[T comparable](atHand *[]T, more func() []T, count int64, use func([]T)) {
	for count > 0 {
		if len(*atHand) == 0 {
			*atHand = more()
		}
		part := (*atHand)[:max(1, min(count, int64(len(*atHand))))]
		*atHand, count = (*atHand)[len(part):], count-int64(len(part))
		use(part)
	}
}

// pushAll appends the last position of each phrase to the queue of its symbol.
func (b *byteInducer[P]) pushAll(samples []byteElement[P]) {
	for i := range samples {
		phrase := samples[i].word()
		q := &b.queues[byte(phrase>>8)]
		if q.Used == len(q.Block) {
			q.Flush()
		}
		q.Block[q.Used].set(shortened(phrase), samples[i].position)
		q.Used++
	}
}

// take writes the rows of elements, and pushes what precedes them unless its symbol is above limit.
func (b *byteInducer[P]) take(elements []byteElement[P], limit uint64) {
	for len(elements) > 0 {
		symbols, positions := b.rows.room()
		part := elements[:min(len(elements), len(symbols))]
		done := b.takeUsual(part, symbols, positions, limit)
		if b.rows.count, elements = b.rows.count+done, elements[done:]; done == len(part) {
			continue
		}
		switch phrase := elements[0].word(); {
		case phrase&phraseLength != 0:
			b.queues[byte(phrase>>8)].Flush()
		case len(b.samples) == 0:
			b.samples = b.more()
			_ = b.samples[0]
		default: // a terminator precedes it
			b.rows.putFirst(elements[0].position)
			elements, b.samples = elements[1:], b.samples[1:]
		}
	}
}

// takeUsual is the loop of take. It calls nothing, and so stops at the first element that needs more.
func (b *byteInducer[P]) takeUsual(elements []byteElement[P], symbols []byte, positions []P, limit uint64) int {
	symbols, positions = symbols[:len(elements)], positions[:len(elements)]
	for i := range elements {
		phrase, at := elements[i].word(), elements[i].position
		if phrase&phraseLength == 0 {
			if len(b.samples) == 0 || b.samples[0].word()&phraseLength == 0 {
				return i
			}
			phrase, b.samples = b.samples[0].word(), b.samples[1:]
			elements[i].set(phrase, at)
		}
		symbols[i], positions[i] = byte(phrase>>8), at
		target := uint64(byte(phrase >> 8))
		wanted := bitset.Bit(target <= limit)
		if target > limit {
			target = buckets
		}
		q := &b.queues[target]
		used := q.Used
		if uint(used) >= uint(len(q.Block)) {
			return i
		}
		q.Block[used].set(shortened(phrase), at-1)
		q.Used = used + wanted
	}
	return len(elements)
}

func (b *byteInducer[P]) open(d *extmem.Drive) {
	for c := range buckets {
		b.queues[c].Open(d)
	}
}

// drain takes a queue's elements until it is empty.
func (b *byteInducer[P]) drain(c int, limit uint64) {
	for block := b.queues[c].Next(); block != nil; block = b.queues[c].Next() {
		b.take(block, limit)
	}
	b.queues[c].Reset()
}

// noteLengths records how long the queues below c are.
func (b *byteInducer[P]) noteLengths(c int, lengths *[buckets]int64) {
	for below := range c {
		lengths[below] = b.queues[below].Len()
	}
}

// upward writes the terminators' rows and the L rows, and returns each bucket's turns.
func (b *byteInducer[P]) upward(l *level, terminators int64) (turns []*extmem.Tape) {
	takeSome(&b.samples, b.more, terminators, func(samples []byteElement[P]) {
		for i, e := range samples {
			var symbol byte
			if e.word()&phraseLength != 0 {
				symbol = e.phrase[1]
				b.pushAll(samples[i : i+1])
			}
			b.rows.putTerminator(symbol, e.position+1)
		}
	})
	for c := range buckets {
		b.rows.startBucket(c, false)
		b.drain(c, buckets)
		b.noteLengths(c, &b.turned[c])
		takeSome(&b.samples, b.more, l.Seeds[c], b.pushAll)
	}
	for c := range buckets {
		turns = append(turns, b.queues[c].Close())
	}
	return turns
}

// placeSingles writes their rows after the L rows. The queues sort them.
func (b *byteInducer[P]) placeSingles(d *extmem.Drive, l *level) {
	b.open(d)
	l.eachSingle(d, func(at, symbol uint64) { b.queues[symbol].Put(byteElement[P]{position: P(at)}) })
	for c := range buckets {
		b.rows.startBucket(c, false)
		for block := b.queues[c].Next(); block != nil; block = b.queues[c].Next() {
			for _, e := range block {
				b.rows.put(byte(c), e.position)
			}
		}
		b.queues[c].Reset()
	}
}

// downward writes the S rows. From each greater bucket in turn, a bucket has first what that one's
// S rows have pushed, and then what its L rows have.
func (b *byteInducer[P]) downward(d *extmem.Drive, turns []*extmem.Tape) {
	for c := buckets - 1; c >= 0; c-- {
		b.rows.startBucket(c, true)
		var own, turned []byteElement[P]
		var taken int64
		moreTurned, take := reversed[byteElement[P]](d, turns[c]), func(elements []byteElement[P]) { b.take(elements, uint64(c)) }
		for from := buckets - 1; from > c; from-- {
			takeSome(&own, b.queues[c].Next, b.pushed[from][c]-taken, take)
			takeSome(&turned, moreTurned, b.turned[from][c]-b.turned[from-1][c], take)
			taken = b.pushed[from][c]
		}
		moreTurned() // finds the end, and so closes the tape
		take(own)
		b.drain(c, uint64(c))
		b.noteLengths(c, &b.pushed[c])
	}
	b.more()
}
