package extmem

import "iter"

// ReadMode says how a tape is read. Modes combine with |.
type ReadMode int

const (
	// Keep reads from the first block on, and leaves the tape as it is.
	Keep ReadMode = 0
	// Consume frees each part of the tape once it has been read.
	Consume ReadMode = 1
	// Backward yields the blocks last first. Each keeps the order of its values.
	Backward ReadMode = 2
)

// A Reader reads a tape a block at a time.
type Reader[T comparable] struct {
	// Block is what Fill, Get and the caller have left of the last block.
	Block []T
	// Ahead is how many blocks are requested before they are needed, where the drive has them to
	// spare. A drive with none asks the system to cache them. It starts as 1, or more for direct I/O.
	Ahead int

	drive     *Drive
	tape      *Tape
	mode      ReadMode
	held      *buffer
	requested []*buffer
	passed    int64 // blocks handed out
	announced int64 // blocks up to which the system has been asked to cache
}

// directAhead blocks cover the latency of a disk.
const directAhead = 12

// NewReader opens a tape. It holds a block of the drive from the first read until the end or Close.
func NewReader[T comparable](d *Drive, tape *Tape, mode ReadMode) *Reader[T] {
	r := &Reader[T]{drive: d, tape: tape, mode: mode, Ahead: 1}
	if d.scratch.options.Direct {
		r.Ahead = directAhead
	}
	return r
}

// Next returns the next block, which is never empty, or nil at the end.
// The block is the caller's to change until the next call.
func (r *Reader[T]) Next() []T {
	if r.passed == r.tape.Blocks {
		r.Close()
		return nil
	}
	return r.advance()
}

// StartAt makes a new reader begin with the value of the given index, or backward with the one
// before, and reads that block's part into Block. The tape must be kept, and its blocks be full,
// as Put and Write leave them.
func (r *Reader[T]) StartAt(index int64) {
	perBlock := int64(BlockLen[T](r.drive))
	switch {
	case r.mode&Backward == 0 && index < Len[T](r.tape):
		r.passed = index / perBlock
		r.Block = r.Next()[index%perBlock:]
	case r.mode&Backward != 0 && index > 0:
		r.passed = r.tape.Blocks - 1 - (index-1)/perBlock
		r.Block = r.Next()[:(index-1)%perBlock+1]
	default:
		r.passed = r.tape.Blocks
	}
}

func (r *Reader[T]) advance() []T {
	d := r.drive
	if r.held == nil {
		r.held = d.take()
	}
	if len(r.requested) > 0 {
		d.give(r.held, true)
		r.held = r.requested[0]
		r.requested = r.requested[:copy(r.requested, r.requested[1:])]
		d.courier.receive(r.held)
	} else {
		r.aim(r.held, r.passed)
		d.load(r.held)
	}
	d.Poll()
	r.passed++
	if r.mode&Consume != 0 {
		r.releasePassed()
	}
	r.Request(r.Ahead)
	used, _ := r.held.trailer()
	return Cast[T](r.held.data[:cap(r.held.data)])[:used/SizeOf[T]()]
}

// aim readies a buffer for the block that the reader reaches after so many others.
func (r *Reader[T]) aim(b *buffer, step int64) {
	block, size := r.blockAt(step), cap(b.data)
	if block == r.tape.Blocks-1 && r.tape.Short > 0 {
		size = r.tape.Short
	}
	b.writer, b.data, b.place = nil, b.data[:size], r.drive.scratch.locate(r.tape, block)
}

func (r *Reader[T]) blockAt(step int64) int64 {
	if r.mode&Backward != 0 {
		return r.tape.Blocks - 1 - step
	}
	return step
}

// releasePassed frees the extent of the last block read, if that was the last of the extent.
func (r *Reader[T]) releasePassed() {
	s, block := r.drive.scratch, r.blockAt(r.passed-1)
	perExtent := int64(s.options.ExtentBlocks)
	last := perExtent - 1
	if r.mode&Backward != 0 {
		last = 0
	}
	if block%perExtent == last {
		s.release(r.tape.Extents[block/perExtent:][:1]...)
	}
}

// Request asks for the next blocks, up to so many, where the drive has them to spare. Among many
// readers, one that does so shortly before its block ends holds a spare for less time than with Ahead.
func (r *Reader[T]) Request(blocks int) {
	d, limit := r.drive, min(r.tape.Blocks, r.passed+int64(blocks))
	if d.synchronous {
		r.announce(limit)
		return
	}
	for step := r.passed + int64(len(r.requested)); step < limit; step++ {
		if d.scratch.locate(r.tape, r.blockAt(step)).file == nil { // in memory, and so at hand
			return
		}
		b := d.borrow(false)
		if b == nil {
			return
		}
		r.aim(b, step)
		r.requested = append(r.requested, b)
		d.courier.send(b)
	}
}

// announce has the system read blocks into its cache, so that a worker which moves its own
// blocks need not wait for the disk. The system cannot guess them: they lie anywhere in the files.
func (r *Reader[T]) announce(limit int64) {
	s := r.drive.scratch
	for r.announced = max(r.announced, r.passed); r.announced < limit && !s.options.Direct && s.hints.Load() > 0; r.announced++ {
		if at := s.locate(r.tape, r.blockAt(r.announced)); at.file != nil && at.file.plain {
			s.hints.Add(-1)
			adviseReading(at.file.descriptor, at.offset, int64(s.options.BlockSize))
		}
	}
}

// Fill reports whether Block holds a value, after reading the next block into it if it was empty.
func (r *Reader[T]) Fill() bool {
	if len(r.Block) == 0 {
		r.Block = r.Next()
	}
	return len(r.Block) > 0
}

// Get takes the first value of Block, reading on as needed. There must be one.
func (r *Reader[T]) Get() T {
	if len(r.Block) == 0 {
		r.Block = r.Next()
	}
	value := r.Block[0]
	r.Block = r.Block[1:]
	return value
}

// Blocks yields the remaining blocks, and closes the reader.
func (r *Reader[T]) Blocks() iter.Seq[[]T] {
	return func(yield func([]T) bool) {
		for block := r.Next(); block != nil; block = r.Next() {
			if !yield(block) {
				r.Close()
				return
			}
		}
	}
}

// Close gives the reader's blocks back. In the mode Consume it frees the rest of the tape.
func (r *Reader[T]) Close() {
	for _, b := range r.requested {
		r.drive.courier.await(&b.read)
		r.drive.give(b, true)
	}
	if r.held != nil {
		r.drive.give(r.held, false)
	}
	if r.mode&Consume != 0 {
		r.drive.scratch.Drop(r.tape)
	}
	r.held, r.requested, r.Block, r.passed, r.announced = nil, nil, nil, r.tape.Blocks, 0
}

// A Queue is a tape that is read while it is written: first in, first out. What is read soon
// after it was written never reaches the file. It holds one block, and two while it is read.
type Queue[T comparable] struct {
	Writer[T]

	reader Reader[T]
}

// Open readies an empty queue.
func (q *Queue[T]) Open(d *Drive) {
	q.Writer.Open(d)
	q.reader = Reader[T]{drive: d, tape: q.tape, mode: Consume, Ahead: 4}
}

// Next returns the oldest block, or nil if the queue is empty. The block stays valid until the
// next call of Next or Reset, whatever is written meanwhile.
func (q *Queue[T]) Next() []T {
	r := &q.reader
	if r.passed < q.tape.Blocks {
		// Blocks are requested ahead only as far as they are known to have been written.
		r.Ahead = 0
		if len(r.requested) <= 2 {
			q.drive.courier.await(&q.pending)
			r.Ahead = 6
		}
		return r.advance()
	}
	if q.Used == 0 {
		return nil
	}
	if r.held == nil {
		r.held = q.drive.take()
	}
	block, emptied := q.Block[:q.Used], r.held
	r.held = q.buffer
	q.hold(emptied)
	return block
}

// Reset empties the queue and gives its blocks back. It can be written again.
func (q *Queue[T]) Reset() {
	q.Used = 0
	q.Close()
	q.reader.Close()
}
