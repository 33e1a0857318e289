package seqio

// BGZF is gzip in members of at most 64 KiB, called blocks, whose headers tell their packed size.
// So they can be found without inflating, and a team can share them:
//
//  1. a worker cuts the next batch of blocks from the input (one worker at a time);
//  2. it inflates the batch (all workers at once);
//  3. the reader takes the batches in the order in which they were cut.
//
// The team only ever succeeds. From the first member that is not a sound block with another member
// after it, the packed bytes go to gzipMembers, which reads all other gzip. So that alone judges
// damage and the end of the file, and the errors do not depend on the number of workers.

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"sync"
	"sync/atomic"

	"github.com/klauspost/compress/gzip"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

const (
	// A block is a header, deflated data, and a trailer that ends with the unpacked size.
	blockHeader, blockTrailer = 18, 8
	// largestBlock bounds a block, packed or not.
	largestBlock = 64 << 10
	// cutBuffer is the buffer in which blocks are found.
	cutBuffer = 4 * largestBlock
)

// blockSize returns the packed size of the block that starts with head, or 0 if none does.
func blockSize(head []byte) int {
	const hasExtra = 4
	if len(head) < blockHeader || !startsGzip(head) || head[3]&hasExtra == 0 || string(head[12:16]) != "BC\x02\x00" {
		return 0
	}
	if size := int(binary.LittleEndian.Uint16(head[16:])) + 1; size >= blockHeader+blockTrailer {
		return size
	}
	return 0
}

// unpackedSize returns what a block claims to hold.
func unpackedSize(block []byte) int64 {
	return int64(binary.LittleEndian.Uint32(block[len(block)-4:]))
}

// A batch is some blocks in a row.
type batch struct {
	packed, unpacked []byte
	// sound is the length of the start of packed that unpacked stands for.
	sound int
	// done gets a value each time that the batch has been worked on.
	done chan struct{}
}

// A blockTeam is the unpacked bytes of a BGZF file.
type blockTeam struct {
	ctx     context.Context
	plan    blockPlan
	buffers *extmem.Budget
	// stopped is closed when all workers have ended; failure is then why, if they ended early.
	stopped chan struct{}
	failure error

	// A batch goes round from free through cut, which is closed after the last block. Both have
	// room for all batches, so that no send blocks.
	free, cut chan *batch
	// cutting guards src until cut is closed, and keeps cut in the order of the input.
	cutting sync.Mutex
	src     *bufio.Reader
	ended   bool
	// givenUp tells the workers that only packed bytes are wanted any more.
	givenUp atomic.Bool

	// current is the batch that is being read, and unread what is left of it.
	current *batch
	unread  []byte
	// rest reads on where the team has left off, on a goroutine that owns current and unread from then on.
	rest *readAhead
	// err is why there are no more batches, if the workers have failed.
	err error
}

// startBlockTeam returns nil if the system refuses the memory. The team runs until ctx ends,
// and must then be closed.
func startBlockTeam(ctx context.Context, src io.Reader, plan blockPlan) *blockTeam {
	buffers := extmem.NewBudget(extmem.LimitFor(plan.memory()))
	room, err := extmem.Alloc[byte](buffers, plan.batches()*plan.batchMemory())
	if err != nil {
		return nil
	}
	t := &blockTeam{
		ctx: ctx, plan: plan, buffers: buffers, stopped: make(chan struct{}), src: bufio.NewReaderSize(src, cutBuffer),
		free: make(chan *batch, plan.batches()), cut: make(chan *batch, plan.batches()),
	}
	for ; len(room) > 0; room = room[plan.batchMemory():] {
		middle := plan.packed() + largestBlock
		t.free <- &batch{packed: room[:0:middle], unpacked: room[middle:middle:plan.batchMemory()], done: make(chan struct{}, 1)}
	}
	go func() {
		defer close(t.stopped)
		t.failure = workers.Run(ctx, plan.workers, t.work)
	}()
	return t
}

// close must not be called while Read runs.
func (t *blockTeam) close() {
	<-t.stopped
	if t.rest != nil {
		<-t.rest.stopped
	}
	t.buffers.Close()
}

func (t *blockTeam) work(ctx context.Context, _ int) error {
	var inflater inflater
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case b := <-t.free:
			if !t.cutBatch(b) {
				t.free <- b // for the next worker to see the end
				return nil
			}
			if !t.givenUp.Load() {
				inflater.inflate(b)
			}
			b.done <- struct{}{}
		}
	}
}

// cutBatch fills b with the next blocks and queues it, unless the last batch has been cut.
func (t *blockTeam) cutBatch(b *batch) bool {
	t.cutting.Lock()
	defer t.cutting.Unlock()
	if t.ended {
		return false
	}
	b.packed, b.unpacked, b.sound = b.packed[:0], b.unpacked[:0], 0
	// Either buffer has room for one block past its limit.
	for unpacked := int64(0); unpacked < int64(t.plan.batch) && len(b.packed) < t.plan.packed(); {
		block := t.peekBlock()
		if t.ended = block == nil; t.ended {
			defer close(t.cut)
			break
		}
		b.packed, unpacked = append(b.packed, block...), unpacked+unpackedSize(block)
		_, _ = t.src.Discard(len(block)) // it is in the buffer
	}
	t.cut <- b
	return true
}

// peekBlock returns the next member if it looks like a block, and another member follows it.
// It drops the errors of src, since gzipMembers will meet them again.
func (t *blockTeam) peekBlock() []byte {
	head, _ := t.src.Peek(blockHeader)
	size := blockSize(head)
	if size == 0 {
		return nil
	}
	data, err := t.src.Peek(size + len(gzipMagic))
	if err != nil || string(data[size:]) != gzipMagic || unpackedSize(data[:size]) > largestBlock {
		return nil
	}
	return data[:size]
}

// An inflater is one worker's decoder.
type inflater struct {
	member gzip.Reader
	block  bytes.Reader
	beyond [1]byte
}

// inflate unpacks the blocks of b, up to the first that is not as its sizes and its checksum say.
func (f *inflater) inflate(b *batch) {
	for b.sound < len(b.packed) {
		block := b.packed[b.sound:]
		block = block[:blockSize(block)]
		grown := b.unpacked[:len(b.unpacked)+int(unpackedSize(block))]
		if !f.inflateBlock(grown[len(b.unpacked):], block) {
			return
		}
		b.unpacked, b.sound = grown, b.sound+len(block)
	}
}

// inflateBlock reports whether block is exactly one member, which exactly fills dst.
func (f *inflater) inflateBlock(dst, block []byte) bool {
	if f.block.Reset(block); f.member.Reset(&f.block) != nil {
		return false
	}
	f.member.Multistream(false)
	if _, err := io.ReadFull(&f.member, dst); err != nil {
		return false
	}
	n, err := f.member.Read(f.beyond[:]) // gives io.EOF only if the checksum holds
	return n == 0 && errors.Is(err, io.EOF) && f.block.Len() == 0
}

// advance hands the current batch back and waits for the next. After the last, current is nil.
func (t *blockTeam) advance() error {
	if t.current != nil {
		t.free <- t.current
	}
	var err error
	if t.current, err = receive(t, t.cut); t.current != nil {
		_, err = receive(t, t.current.done)
	}
	return err
}

// receive waits for what the workers send, unless they fail.
func receive[T *batch | struct{}](t *blockTeam, from chan T) (sent T, err error) {
	select {
	case sent = <-from:
	case <-t.stopped:
		if err = t.failure; err == nil {
			sent = <-from
		}
	}
	return sent, err
}

func (t *blockTeam) Read(p []byte) (int, error) {
	for t.rest == nil {
		if t.err != nil {
			return 0, t.err
		} else if len(t.unread) > 0 {
			return t.take(p), nil
		}
		if b := t.current; b != nil && b.sound < len(b.packed) {
			t.unread = b.packed[b.sound:]
		} else if t.err = t.advance(); t.err != nil {
			return 0, t.err
		} else if t.current != nil {
			t.unread = t.current.unpacked
			continue
		}
		t.givenUp.Store(true)
		t.rest = startReadAhead(t.ctx, func() (io.Reader, error) {
			return gzipCodec.start(bufio.NewReaderSize(leftover{t}, sourceBuffer), allowance{})
		})
	}
	return t.rest.Read(p)
}

func (t *blockTeam) take(p []byte) int {
	n := copy(p, t.unread)
	t.unread = t.unread[n:]
	return n
}

// leftover is the packed bytes from where a team has given up: those in its batches, and then
// those that were never cut.
type leftover struct{ *blockTeam }

func (l leftover) Read(p []byte) (int, error) {
	for len(l.unread) == 0 {
		if l.current == nil {
			return l.src.Read(p)
		} else if err := l.advance(); err != nil {
			return 0, err
		} else if l.current != nil {
			l.unread = l.current.packed
		}
	}
	return l.take(p), nil
}
