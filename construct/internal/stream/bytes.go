package stream

// Inducing at the top level has a queue for each byte, and writes rows straight to their places in
// the output. An element is its position, if positions are wanted, and then the used bytes of its
// phrase. A turn, an L row that follows an S, is read backward, and so has its length last.

import (
	"encoding/binary"

	"github.com/bwtforge/bwtforge/extmem"
)

// elementRoom holds any element, and the bytes beyond it that writing whole words touches.
const elementRoom = 24

// positionWidth returns the bytes of a position in a queue: 0 if only the transform is wanted.
func (s *sorter) positionWidth() int {
	switch {
	case !s.SA && !s.LCP && !s.needsEntries():
		return 0
	case s.Top.Size < 1<<32 && !s.plan.Wide:
		return 4
	}
	return 5
}

func (s *sorter) induceBytes(l *level) {
	switch s.positionWidth() {
	case 0:
		induceAs[[2]uint32](s, l)
	case 4:
		induceAs[[3]uint32](s, l)
	default:
		induceAs[[4]uint32](s, l)
	}
}

type byteInducer struct {
	queues [256]extmem.Queue[byte]
	width  int
	mask   uint64
	rows   *rowWriter

	halves  int      // in a sample
	samples []uint32 // at hand in the upward pass
	more    func() []uint32
	cuts    backward[uint64] // the phrases of the samples that the downward pass needs
	turned  [256]int64       // how many turns each bucket has
}

func induceAs[A byteSample](s *sorter, l *level) {
	b := &byteInducer{width: s.positionWidth(), halves: extmem.SizeOf[A]() / 4}
	b.mask = 1<<(8*b.width) - 1
	output := s.newRowOutput(l)
	s.run(s.meterOf(0).induce, stageName(0, "induce"), len(b.queues)+len(s.Answers.Parts)+5, func(g stage) {
		d, samples, sifted := g.drive, newFeed[A](s, g), make(chan *extmem.Tape, 1)
		defer samples.free()
		b.more = func() []uint32 { return extmem.Cast[uint32](samples.next()) }
		b.rows = output.newWriter(g)
		defer b.rows.free()
		for c := range b.queues {
			b.queues[c].Open(d)
		}
		g.together(func() {
			defer close(sifted)
			cuts := extmem.NewWriter[uint64](d)
			samples.supply(d, s.Answers, func(batch []A) []A { return siftBytes(batch, cuts) })
			sifted <- cuts.Close()
		}, func() {
			turns := b.upward(d, l, output.terminators)
			b.placeSingles(d, l)
			b.more() // lets the supplier pass over any cuts that are left
			cuts := <-sifted
			if cuts == nil {
				<-g.ctx.Done()
				d.Poll()
			}
			b.cuts = newBackward[uint64](d, cuts)
			b.downward(newBackward[byte](d, turns))
			b.rows.close()
		}, b.rows.drain)
	})
	output.finish()
}

// siftBytes keeps the samples that the upward pass needs, and writes the others' phrases to cuts.
func siftBytes[A byteSample](samples []A, cuts *extmem.Writer[uint64]) []A {
	n := 0
	for i := range samples {
		if samples[i][0]&phraseIsCut != 0 {
			cuts.Put(uint64(samples[i][0]) | uint64(samples[i][1])<<32)
			continue
		}
		samples[n] = samples[i]
		n++
	}
	return samples[:n]
}

// nextSample returns the phrase that ends at the next sample, and its last position.
func (b *byteInducer) nextSample() (phrase, position uint64) {
	if len(b.samples) == 0 {
		b.samples = b.more()
	}
	s := b.samples[:b.halves]
	b.samples = b.samples[len(s):]
	if len(s) > 2 {
		position = uint64(s[2])
	}
	if len(s) > 3 {
		position |= uint64(s[3]) << 32
	}
	return uint64(s[0]) | uint64(s[1])<<32, position
}

// push appends the position at which a phrase ends to the queue of its symbol.
func (b *byteInducer) push(phrase, position uint64) {
	q, left := &b.queues[byte(phrase>>8)], phrase&phraseLength-1
	if len(q.Block)-q.Used < elementRoom {
		q.Flush()
	}
	room := (*[elementRoom]byte)(q.Block[q.Used:])
	binary.LittleEndian.PutUint64(room[:], position)
	binary.LittleEndian.PutUint64(room[b.width&7:], phrase>>16<<8|left)
	q.Used += b.width + 1 + int(left)
}

// upward writes the terminators' rows and the L rows, and returns the turns.
func (b *byteInducer) upward(d *extmem.Drive, l *level, terminators int64) *extmem.Tape {
	turns := extmem.NewWriter[byte](d)
	for range terminators {
		phrase, position := b.nextSample()
		if phrase&phraseLength == 0 {
			phrase = 0
		} else {
			b.push(phrase, position)
		}
		b.rows.putTerminator(byte(phrase>>8), (position+1)&b.mask)
	}
	for c := range b.queues {
		b.rows.startBucket(c, false)
		for block := b.queues[c].Next(); block != nil; block = b.queues[c].Next() {
			b.takeL(block, byte(c), turns)
		}
		b.queues[c].Reset()
		for range l.Seeds[c] {
			b.push(b.nextSample())
		}
	}
	return turns.Close()
}

func (b *byteInducer) takeL(block []byte, c byte, turns *extmem.Writer[byte]) {
	width, end, rows := b.width, len(block), b.rows
	block = block[:cap(block)]
	for at := 0; at < end; {
		position, phrase := binary.LittleEndian.Uint64(block[at:])&b.mask, binary.LittleEndian.Uint64(block[at+width:])
		at += width + 1 + int(phrase&phraseLength)
		if phrase&phraseLength == 0 {
			if phrase, _ = b.nextSample(); phrase&phraseLength == 0 {
				rows.putFirst(position)
				continue
			}
		}
		rows.put(byte(phrase>>8), position)
		if byte(phrase>>8) >= c {
			b.push(phrase, position-1)
			continue
		}
		if len(turns.Block)-turns.Used < elementRoom {
			turns.Flush()
		}
		room, length := (*[elementRoom]byte)(turns.Block[turns.Used:]), int(phrase&phraseLength)
		binary.LittleEndian.PutUint64(room[:], phrase>>8)
		binary.LittleEndian.PutUint64(room[length:], position)
		room[length+width&7] = byte(length)
		turns.Used += length + width + 1
		b.turned[c]++
	}
}

// placeSingles writes their rows after the L rows. The queues, which are empty, sort them.
func (b *byteInducer) placeSingles(d *extmem.Drive, l *level) {
	eachOnSpool(d, l.Singles, func(s single) { b.push(s.symbol<<8|1, s.position) })
	for c := range b.queues {
		b.rows.startBucket(c, false)
		for block := b.queues[c].Next(); block != nil; block = b.queues[c].Next() {
			for at := 0; at < len(block); at += b.width + 1 {
				b.rows.put(byte(c), binary.LittleEndian.Uint64(block[at:cap(block)])&b.mask)
			}
		}
		b.queues[c].Reset()
	}
}

// downward writes the S rows.
func (b *byteInducer) downward(turns backward[byte]) {
	for c := len(b.queues) - 1; c >= 0; c-- {
		b.rows.startBucket(c, true)
		for block := b.queues[c].Next(); block != nil; block = b.queues[c].Next() {
			b.takeS(block, byte(c))
		}
		b.queues[c].Reset()
		for range b.turned[c] {
			end := len(turns.block) - 1
			block, length := turns.block[:cap(turns.block)], int(turns.block[end])
			start := end - b.width - length
			phrase, position := binary.LittleEndian.Uint64(block[start:])<<8|uint64(length), binary.LittleEndian.Uint64(block[start+length:])
			turns.drop(end + 1 - start)
			b.push(phrase, position-1)
		}
	}
}

func (b *byteInducer) takeS(block []byte, c byte) {
	width, end, rows := b.width, len(block), b.rows
	block = block[:cap(block)]
	for at := 0; at < end; {
		position, phrase := binary.LittleEndian.Uint64(block[at:])&b.mask, binary.LittleEndian.Uint64(block[at+width:])
		at += width + 1 + int(phrase&phraseLength)
		if phrase&phraseLength == 0 {
			phrase = *b.cuts.peek()
			if b.cuts.drop(1); phrase&phraseLength == 0 {
				rows.putFirst(position)
				continue
			}
		}
		rows.put(byte(phrase>>8), position)
		if byte(phrase>>8) <= c {
			b.push(phrase, position-1)
		}
	}
}
