package extmem

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"sync"
	"time"

	"github.com/bwtforge/bwtforge/workers"
)

// A block ends in a trailer: the number of bytes used, and their CRC-32. That is IEEE's,
// which the standard library computes in the widest vectors.
const trailerSize = 8

// ErrDamaged reports a block that is not what was written.
var ErrDamaged = errors.New("a block does not match its checksum")

// A Drive moves blocks between memory and a scratch file for one stage of a job. It owns the
// stage's buffers, and the courier that writes behind and reads ahead.
//
// Readers and writers of a Drive return no errors. When I/O fails or the stage's context ends,
// they call workers.Abort, so they must run under workers.Guard.
type Drive struct {
	scratch *Scratch
	ctx     context.Context
	fail    context.CancelCauseFunc
	courier courier
	buffers []buffer
	// forWriters spares are never used for reading ahead, which can hold a buffer for long.
	forWriters int
	// synchronous says that there are no spares, so each worker moves its own blocks.
	synchronous bool

	mu    sync.Mutex
	idle  []*buffer
	spare int // how many more buffers may be under way beside those that readers and writers hold
}

type buffer struct {
	place
	data   []byte     // what is moved; its capacity is a whole block
	index  int        // among the drive's
	writer *transfers // of the writer that waits for it; nil in a read
	read   transfers
	sum    *blockSum
	number int64
}

func (b *buffer) writing() bool { return b.writer != nil }

// transfers returns what counts the buffer while it is under way.
func (b *buffer) transfers() *transfers {
	if b.writing() {
		return b.writer
	}
	return &b.read
}

// DriveOptions size a Drive.
type DriveOptions struct {
	// Held is the most readers and writers that are open at a time. Each holds one block.
	Held int
	// Spare is the number of further blocks, for writing behind and reading ahead.
	// With none, I/O is synchronous.
	Spare int
	// Movers is the number of goroutines that move spare blocks; 0 suits the kind of file.
	Movers int
}

// Run calls stage with a Drive whose blocks are drawn from budget, and returns when all its
// I/O has ended. The context that stage receives ends as soon as any I/O fails.
func (s *Scratch) Run(ctx context.Context, budget *Budget, options DriveOptions, stage func(context.Context, *Drive) error) error {
	size, count := s.options.BlockSize, options.Held+options.Spare
	memory, err := Alloc[byte](budget, count*size+SectorSize)
	if err != nil {
		return err
	}
	defer Free(budget, memory)
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	d := &Drive{scratch: s, ctx: ctx, fail: fail, buffers: make([]buffer, count), spare: options.Spare, forWriters: options.Spare / 3}
	d.synchronous = options.Spare == 0
	blocks := Aligned(memory, SectorSize)
	for i := count - 1; i >= 0; i-- {
		b := &d.buffers[i]
		b.index, b.data = i, blocks[i*size:(i+1)*size:(i+1)*size]
		d.idle = append(d.idle, b)
	}
	d.courier = newCourier(d, options.Movers)
	err = workers.Guard(func() error { return stage(ctx, d) })
	if err != nil {
		fail(err)
	}
	d.courier.stop()
	return context.Cause(ctx)
}

// Scratch returns the space that the drive works on.
func (d *Drive) Scratch() *Scratch { return d.scratch }

// A read that takes slowRead has gone to the disk, and so will others. Only then is it worth a
// call to announce each block, and that is done for so many.
const (
	slowRead         = 300 * time.Microsecond
	hintsPerSlowRead = 256
)

// store and load move a block at once. One in lent memory needs no checksum.
func (d *Drive) store(b *buffer) {
	if b.file == nil {
		copy(d.scratch.memory[b.offset:], b.data)
		return
	}
	d.seal(b)
	d.transfer(b)
}

func (d *Drive) load(b *buffer) {
	if b.file == nil {
		copy(b.data, d.scratch.memory[b.offset:])
		return
	}
	began := time.Now()
	if d.transfer(b); time.Since(began) > slowRead {
		d.scratch.hints.Store(hintsPerSlowRead)
	}
	d.check(b)
}

// seal readies a block for writing.
func (d *Drive) seal(b *buffer) {
	trailer := b.data[len(b.data)-trailerSize:]
	crc := crc32.ChecksumIEEE(b.data[:binary.LittleEndian.Uint32(trailer)])
	binary.LittleEndian.PutUint32(trailer[4:], crc)
	b.sum.add(b.number, crc)
	d.scratch.written.Add(int64(len(b.data)))
}

// transfer writes or reads a block, and returns when that is done.
func (d *Drive) transfer(b *buffer) {
	if d.ctx.Err() != nil {
		return
	}
	move := ReadAt
	if b.writing() {
		move = WriteAt
	}
	if err := move(b.file.File, b.data, b.offset); err != nil {
		d.fail(fmt.Errorf("scratch space: %w", err))
	}
}

// check fails the stage unless a block that was read matches its trailer.
func (d *Drive) check(b *buffer) {
	if d.ctx.Err() != nil {
		return
	}
	if used, crc := b.trailer(); used > len(b.data)-trailerSize || crc != crc32.ChecksumIEEE(b.data[:used]) {
		d.fail(fmt.Errorf("scratch space: %s at byte %d: %w", b.file.Name(), b.offset, ErrDamaged))
	}
}

func (b *buffer) trailer() (used int, crc uint32) {
	trailer := b.data[len(b.data)-trailerSize:]
	return int(binary.LittleEndian.Uint32(trailer)), binary.LittleEndian.Uint32(trailer[4:])
}

// Poll aborts the worker if any I/O has failed, or the stage's context has ended.
func (d *Drive) Poll() {
	if d.ctx.Err() != nil {
		workers.Abort(context.Cause(d.ctx))
	}
}

// take returns a buffer for a reader or writer to hold.
func (d *Drive) take() *buffer {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.idle) == 0 {
		panic("more tapes are open than the drive has blocks for")
	}
	return d.pop()
}

// borrow returns a spare buffer for writing behind or reading ahead, or else nil.
func (d *Drive) borrow(writing bool) *buffer {
	if d.synchronous {
		return nil
	}
	keep := d.forWriters
	if writing {
		keep = 0
	}
	b := d.spareAbove(keep)
	for b == nil && d.courier.reclaim(writing) {
		b = d.spareAbove(keep)
	}
	return b
}

func (d *Drive) spareAbove(keep int) *buffer {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.spare <= keep || len(d.idle) == 0 {
		return nil
	}
	d.spare--
	return d.pop()
}

func (d *Drive) pop() *buffer {
	b := d.idle[len(d.idle)-1]
	d.idle = d.idle[:len(d.idle)-1]
	return b
}

func (d *Drive) give(b *buffer, borrowed bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.idle = append(d.idle, b)
	if borrowed {
		d.spare++
	}
}

// Fail ends the stage with an error: its context ends, and all its readers and writers abort.
func (d *Drive) Fail(err error) { d.fail(err) }
