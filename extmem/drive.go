package extmem

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"sync"

	"github.com/bwtforge/bwtforge/workers"
)

// A block ends in a trailer: the number of bytes used, and the CRC-32C of those bytes.
const trailerSize = 8

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// ErrDamaged reports a block that is not what was written.
var ErrDamaged = errors.New("a block does not match its checksum")

// A Drive moves blocks between memory and a scratch file for one stage of a job. It owns the
// stage's buffers, and the goroutines that write behind and read ahead.
//
// Readers and writers of a Drive return no errors. When I/O fails or the stage's context ends,
// they call workers.Abort, so they must run under workers.Guard.
type Drive struct {
	scratch  *Scratch
	ctx      context.Context
	fail     context.CancelCauseFunc
	requests chan *buffer
	// forWriters spares are never used for reading ahead, which can hold a buffer for long.
	forWriters int

	mu    sync.Mutex
	idle  []*buffer
	spare int // how many more buffers may be under way beside those that readers and writers hold
}

type buffer struct {
	data   []byte
	offset int64
	writer *sync.WaitGroup // of the writer that waits for it; nil in a read
	read   sync.WaitGroup
	sum    *blockSum
	number int64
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

// directMovers keeps enough requests in flight to fill a solid-state disk.
const directMovers = 12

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
	d := &Drive{scratch: s, ctx: ctx, fail: fail, requests: make(chan *buffer, count), spare: options.Spare, forWriters: options.Spare / 3}
	buffers, blocks := make([]buffer, count), Aligned(memory, SectorSize)
	for i := count - 1; i >= 0; i-- {
		buffers[i].data = blocks[i*size : (i+1)*size : (i+1)*size]
		d.idle = append(d.idle, &buffers[i])
	}

	if options.Movers == 0 {
		options.Movers = 1
		if s.options.Direct {
			options.Movers = directMovers
		}
	}
	var movers sync.WaitGroup
	for range min(options.Movers, options.Spare) {
		movers.Go(d.move)
	}
	err = workers.Guard(func() error { return stage(ctx, d) })
	if err != nil {
		fail(err)
	}
	close(d.requests)
	movers.Wait()
	return context.Cause(ctx)
}

// Scratch returns the file that the drive works on.
func (d *Drive) Scratch() *Scratch { return d.scratch }

func (d *Drive) move() {
	for b := range d.requests {
		if writer := b.writer; writer != nil {
			d.store(b)
			d.give(b, true)
			writer.Done()
		} else {
			d.load(b)
			b.read.Done()
		}
	}
}

func (d *Drive) store(b *buffer) {
	if d.ctx.Err() != nil {
		return
	}
	trailer := b.data[len(b.data)-trailerSize:]
	crc := crc32.Checksum(b.data[:binary.LittleEndian.Uint32(trailer)], castagnoli)
	binary.LittleEndian.PutUint32(trailer[4:], crc)
	b.sum.add(b.number, crc)
	d.scratch.written.Add(int64(len(b.data)))
	if err := WriteAt(d.scratch.file, b.data, b.offset); err != nil {
		d.fail(fmt.Errorf("scratch space: %w", err))
	}
}

func (d *Drive) load(b *buffer) {
	if d.ctx.Err() != nil {
		return
	}
	err := ReadAt(d.scratch.file, b.data, b.offset)
	if used, crc := b.trailer(); err == nil && (used > len(b.data)-trailerSize || crc != crc32.Checksum(b.data[:used], castagnoli)) {
		err = fmt.Errorf("%s at byte %d: %w", d.scratch.file.Name(), b.offset, ErrDamaged)
	}
	if err != nil {
		d.fail(fmt.Errorf("scratch space: %w", err))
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

// borrow returns a spare buffer if more than keep are left, or else nil.
func (d *Drive) borrow(keep int) *buffer {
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
