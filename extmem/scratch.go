package extmem

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/workers"
)

// SectorSize is the alignment that direct I/O needs of offsets, sizes and buffers.
const SectorSize = 4096

// ScratchOptions shape a scratch space.
type ScratchOptions struct {
	// BlockSize is the unit of I/O in bytes: a multiple of 8, and with Direct of SectorSize.
	BlockSize int
	// ExtentBlocks is how many blocks a tape claims at once. A tape keeps 4 bytes of memory
	// for each extent, and leaves half of one unused. 0 means 1.
	ExtentBlocks int
	// Direct keeps the files out of the page cache.
	Direct bool
	// Stripes is the number of files that take extents in turn, since a file system lets only
	// one thread at a time write to a file. 0 means 1.
	Stripes int
	// Unlinked deletes each file as soon as it is open, so that not even a killed process leaves it.
	Unlinked bool

	fileLimit int64 // tests lower largestFile
}

// Scratch holds any number of tapes, in files and in the memory that it is lent. The space of a
// tape that has been read or dropped goes to the next one that grows.
type Scratch struct {
	options ScratchOptions
	files   *scratchFiles
	written atomic.Int64
	hints   atomic.Int64 // how many more blocks to announce; see slowRead

	mu         sync.Mutex
	stripes    []extentPool
	turn       int   // the stripe that is asked first
	size, peak int64 // the extents that the files have, and have had
	inMemory   extentPool
	memory     []byte
	// contexts are idle, for the next rings.
	contexts []aio
}

// An extent is a number within the files, or with the bit memoryExtent, within the memory.
const (
	memoryExtent   = 1 << 31
	releasedExtent = ^uint32(0)
)

// An extentPool hands out the extents of one stripe, or of the memory, which it numbers from 0.
type extentPool struct {
	used uint32   // how many there have been
	free []uint32 // the last one freed is used first, while it is still cached
}

// take returns a free extent below limit, if there is one.
func (p *extentPool) take(limit int64) (extent uint32, ok bool) {
	if last := len(p.free) - 1; last >= 0 {
		extent, p.free = p.free[last], p.free[:last]
		return extent, true
	}
	if int64(p.used) >= limit {
		return 0, false
	}
	p.used++
	return p.used - 1, true
}

func (p *extentPool) isEmpty() bool { return len(p.free) == int(p.used) }

// OpenScratch opens or creates the scratch file at path. Further files, where the space needs
// them, are path.1, path.2 and so on. keep lists the tapes of an earlier process that are still
// wanted; all other space is free.
func OpenScratch(fsys FS, path string, options ScratchOptions, keep ...*Tape) (*Scratch, error) {
	options.ExtentBlocks, options.Stripes = max(1, options.ExtentBlocks), max(1, options.Stripes)
	if options.BlockSize <= trailerSize || options.BlockSize%8 != 0 || options.Direct && options.BlockSize%SectorSize != 0 {
		return nil, fmt.Errorf("scratch space: %d is not a valid block size", options.BlockSize)
	}
	if options.Direct && directFlag == 0 {
		return nil, errors.New("scratch space: direct I/O is supported on Linux only; leave out --direct-io")
	}
	s := &Scratch{options: options, files: newScratchFiles(fsys, path, options), stripes: make([]extentPool, options.Stripes)}
	var taken []uint32
	for _, tape := range keep {
		if tape.InMemory() {
			return nil, errors.New("scratch space: a tape that was in memory cannot be kept")
		}
		taken = append(taken, tape.Extents...)
	}
	slices.Sort(taken)
	err := s.files.openFor(0)
	for _, extent := range taken {
		pool, number := &s.stripes[int(extent)%options.Stripes], extent/uint32(options.Stripes)
		s.size += int64(number + 1 - pool.used)
		for ; pool.used < number; pool.used++ {
			pool.free = append(pool.free, pool.used)
		}
		if pool.used++; err == nil {
			err = s.files.openFor(extent)
		}
	}
	if s.peak = s.size; err != nil {
		return nil, errors.Join(err, s.files.close())
	}
	return s, nil
}

// Lend gives the scratch space memory, which tapes fill before they go to a file, unless their
// writers are Lasting. It replaces what was lent before, which no tape may hold any longer.
func (s *Scratch) Lend(memory []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.inMemory.isEmpty() {
		panic("scratch memory is taken back while tapes hold it")
	}
	s.memory, s.inMemory = memory, extentPool{}
}

// Written returns the number of bytes written to the files so far.
func (s *Scratch) Written() int64 { return s.written.Load() }

// Peak returns the size that the files have reached together.
func (s *Scratch) Peak() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.peak * s.files.extentSize
}

// Trim gives the space of each stripe that holds no tape back to the file system. No drive may be running.
func (s *Scratch) Trim() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for stripe := range s.stripes {
		if pool := &s.stripes[stripe]; pool.used > 0 && pool.isEmpty() {
			s.size, *pool = s.size-int64(pool.used), extentPool{}
			if err := s.files.empty(stripe); err != nil {
				return err
			}
		}
	}
	return nil
}

// Close closes the files and leaves them in place, unless they are Unlinked.
func (s *Scratch) Close() error {
	for _, a := range s.contexts {
		a.close()
	}
	s.contexts = nil
	return s.files.close()
}

// Drop frees the space of tapes. A nil tape is passed over.
func (s *Scratch) Drop(tapes ...*Tape) {
	for _, tape := range tapes {
		if tape != nil {
			s.release(tape.Extents...)
			*tape = Tape{}
		}
	}
}

// claim returns a free extent for a writer's fields Lasting and Stripe. It aborts the worker if
// that needs a file which cannot be opened.
func (s *Scratch) claim(lasting bool, preferred int) uint32 {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !lasting {
		if extent, ok := s.inMemory.take(min(int64(len(s.memory))/s.files.extentSize, memoryExtent-1)); ok {
			return extent | memoryExtent
		}
	}
	stripe := s.chooseStripe(preferred)
	pool := &s.stripes[stripe]
	before := pool.used
	number, ok := pool.take(memoryExtent / int64(len(s.stripes)))
	if !ok {
		workers.Abort(fmt.Errorf("scratch space: %s has no extent left", s.files.path))
	}
	s.size += int64(pool.used - before)
	s.peak = max(s.peak, s.size)
	extent := number*uint32(len(s.stripes)) + uint32(stripe)
	workers.Check(s.files.prepare(extent))
	return extent
}

// chooseStripe returns the stripe that a writer prefers, or else the next in turn. But it passes over
// one that would have to grow while another need not: first for the later stripes, then for the earlier.
func (s *Scratch) chooseStripe(preferred int) int {
	count := len(s.stripes)
	first := (preferred - 1) % count
	if preferred == 0 {
		s.turn = (s.turn + 1) % count
		first = s.turn
	}
	for step := range count {
		stripe := first + step
		if stripe >= count {
			stripe = count - 1 - step
		}
		if len(s.stripes[stripe].free) > 0 {
			return stripe
		}
	}
	return first
}

// release frees extents, and marks them in place so that none is freed twice.
func (s *Scratch) release(extents ...uint32) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, extent := range extents {
		switch {
		case extent == releasedExtent:
		case extent >= memoryExtent:
			s.inMemory.free = append(s.inMemory.free, extent-memoryExtent)
		default:
			pool := &s.stripes[int(extent)%len(s.stripes)]
			pool.free = append(pool.free, extent/uint32(len(s.stripes)))
		}
		extents[i] = releasedExtent
	}
}

// A place is where a block lies: at an offset of a file, or of the lent memory if file is nil.
type place struct {
	file   *scratchFile
	offset int64
}

func (s *Scratch) locate(tape *Tape, block int64) place {
	perExtent := int64(s.options.ExtentBlocks)
	extent, within := tape.Extents[block/perExtent], block%perExtent*int64(s.options.BlockSize)
	if extent >= memoryExtent {
		return place{nil, int64(extent-memoryExtent)*s.files.extentSize + within}
	}
	number, offset := s.files.locate(extent)
	return place{s.files.at(number), offset + within}
}
