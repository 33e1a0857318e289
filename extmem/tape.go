package extmem

import (
	"encoding/binary"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/workers"
)

// A Tape is a list of blocks in a scratch space. The zero Tape is empty. Its fields are
// exported so that it can be saved in a checkpoint; only this package changes them.
type Tape struct {
	Extents []uint32
	Blocks  int64
	Bytes   int64
	Sum     uint64 // of the blocks' checksums, each weighted by its place
	// Short is the size at which the last block was stored, if that is less than a whole one.
	Short int `json:",omitempty"`
}

// InMemory reports whether part of the tape is in lent memory, and so ends with the process.
func (t *Tape) InMemory() bool {
	return slices.ContainsFunc(t.Extents, func(extent uint32) bool { return extent >= memoryExtent })
}

// Len returns the number of values on a tape.
func Len[T comparable](tape *Tape) int64 { return tape.Bytes / int64(SizeOf[T]()) }

type blockSum struct{ atomic.Uint64 }

func (s *blockSum) add(number int64, crc uint32) {
	s.Add((uint64(crc) + 1) * (2*uint64(number) + 1))
}

// A Writer appends values to a new tape. T must hold no pointers.
// An inner loop may fill Block and advance Used itself, after making sure of Room.
type Writer[T comparable] struct {
	Block []T
	Used  int
	// Lasting keeps the tape out of lent memory, so that a later process can read it.
	Lasting bool
	// Stripe, if it is not 0, is the one that the tape prefers, counted round from 1. If tapes are
	// dropped in the order of their stripes, those empty one by one, for Scratch.Trim.
	Stripe int

	drive   *Drive
	buffer  *buffer
	tape    *Tape
	pending transfers
	sum     blockSum
}

// NewWriter starts a tape. It takes a block from the drive when it is first written to.
func NewWriter[T comparable](d *Drive) *Writer[T] {
	w := &Writer[T]{}
	w.Open(d)
	return w
}

// Open is NewWriter for a writer that lies in an array.
func (w *Writer[T]) Open(d *Drive) { w.drive, w.tape = d, &Tape{} }

// Put appends one value.
func (w *Writer[T]) Put(value T) {
	if w.Used == len(w.Block) {
		w.Flush()
	}
	w.Block[w.Used] = value
	w.Used++
}

// TryPut appends one value if the block has room for it. Unlike Put, it is small enough to be inlined.
func (w *Writer[T]) TryPut(value T) bool {
	if uint(w.Used) >= uint(len(w.Block)) {
		return false
	}
	w.Block[w.Used] = value
	w.Used++
	return true
}

// Len returns the number of values on the tape so far.
func (w *Writer[T]) Len() int64 { return Len[T](w.tape) + int64(w.Used) }

// Write appends values.
func (w *Writer[T]) Write(values []T) {
	for len(values) > 0 {
		n := copy(w.Room(1), values)
		w.Used += n
		values = values[n:]
	}
}

// Room returns the free part of the block, at least n values, starting a new block if need be.
// A record of several values that is written into it is read back in one piece.
func (w *Writer[T]) Room(n int) []T {
	if len(w.Block)-w.Used < n {
		w.Flush()
	}
	return w.Block[w.Used:]
}

// Flush stores the block, if it holds anything, and starts an empty one.
func (w *Writer[T]) Flush() { w.flush(w.drive.scratch.options.BlockSize) }

// flush stores the first size bytes of the block, which end in its trailer.
func (w *Writer[T]) flush(size int) {
	d := w.drive
	d.Poll()
	if w.buffer == nil {
		w.hold(d.take())
	}
	if w.Used == 0 {
		return
	}
	b, tape, used := w.buffer, w.tape, w.Used*SizeOf[T]()
	if tape.Blocks%int64(d.scratch.options.ExtentBlocks) == 0 {
		tape.Extents = append(tape.Extents, d.scratch.claim(w.Lasting, w.Stripe))
	}
	if size < cap(b.data) {
		tape.Short = size
	}
	b.data = b.data[:size]
	binary.LittleEndian.PutUint32(b.data[size-trailerSize:], uint32(used))
	b.place, b.number, b.sum, b.writer = d.scratch.locate(tape, tape.Blocks), tape.Blocks, &w.sum, &w.pending
	tape.Blocks++
	tape.Bytes += int64(used)
	if b.file != nil {
		if next := d.borrow(true); next != nil {
			d.courier.send(b)
			w.hold(next)
			return
		}
	}
	d.store(b)
	w.hold(b)
}

func (w *Writer[T]) hold(b *buffer) {
	w.buffer, w.Block, w.Used = b, Cast[T](b.data[:cap(b.data)-trailerSize]), 0
}

// Close writes what is left, gives the block back, and returns the tape.
func (w *Writer[T]) Close() *Tape {
	if w.Used > 0 {
		unit := trailerSize
		if w.drive.scratch.options.Direct {
			unit = SectorSize
		}
		w.flush((w.Used*SizeOf[T]() + trailerSize + unit - 1) / unit * unit)
	}
	if w.buffer != nil {
		w.drive.give(w.buffer, false)
		w.buffer, w.Block = nil, nil
	}
	w.drive.courier.await(&w.pending)
	w.drive.Poll()
	w.tape.Sum = w.sum.Swap(0)
	return w.tape
}

// BlockLen returns how many values a block of the drive holds.
func BlockLen[T comparable](d *Drive) int {
	return (d.scratch.options.BlockSize - trailerSize) / SizeOf[T]()
}

// ReadTapeAt fills values from the given index on. The tape's blocks must be full, as Put and
// Write leave them. It holds one block meanwhile, and is safe for concurrent use.
func ReadTapeAt[T comparable](d *Drive, tape *Tape, values []T, index int64) {
	if len(values) == 0 {
		return
	}
	perBlock := int64(BlockLen[T](d))
	if index+int64(len(values)) > Len[T](tape) {
		panic("read past the end of a tape")
	}
	wanted := Tape{Extents: tape.Extents, Bytes: tape.Bytes, Blocks: (index+int64(len(values))-1)/perBlock + 1}
	if wanted.Blocks == tape.Blocks {
		wanted.Short = tape.Short
	}
	r := Reader[T]{drive: d, tape: &wanted}
	if d.scratch.options.Direct {
		r.Ahead = directAhead
	}
	for r.StartAt(index); len(values) > 0 && r.Fill(); r.Block = nil {
		values = values[copy(values, r.Block):]
	}
	r.Close()
}

// CheckTape reads a whole tape, and aborts with ErrDamaged unless it holds what was written.
func CheckTape(d *Drive, tape *Tape) {
	perExtent := int64(d.scratch.options.ExtentBlocks)
	var sum blockSum
	if int64(len(tape.Extents)) == (tape.Blocks+perExtent-1)/perExtent {
		r := NewReader[byte](d, tape, Keep)
		for number := int64(0); r.Next() != nil; number++ {
			if _, crc := r.held.trailer(); r.held.file != nil {
				sum.add(number, crc)
			}
		}
	}
	if sum.Load() != tape.Sum {
		workers.Abort(fmt.Errorf("scratch space: %s: %w", d.scratch.files.path, ErrDamaged))
	}
}
