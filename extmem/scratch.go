package extmem

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"sync/atomic"
)

// SectorSize is the alignment that direct I/O needs of offsets, sizes and buffers.
const SectorSize = 4096

// ScratchOptions shape a scratch file.
type ScratchOptions struct {
	// BlockSize is the unit of I/O in bytes: a multiple of 8, and with Direct of SectorSize.
	BlockSize int
	// ExtentBlocks is how many blocks a tape claims at once. A tape keeps 4 bytes of memory
	// for each extent, and leaves half of one unused. 0 means 1.
	ExtentBlocks int
	// Direct keeps the file out of the page cache.
	Direct bool
}

// Scratch is one file that holds any number of tapes. The space of a tape that has been
// read or dropped goes to the next one that grows.
type Scratch struct {
	file    File
	options ScratchOptions
	written atomic.Int64

	mu      sync.Mutex
	extents uint32   // how many the file has
	length  int64    // to which the file was last extended
	free    []uint32 // the last one freed is used first, while it is still cached
	// contexts are idle, for the next rings.
	contexts []aio
}

// OpenScratch opens or creates the scratch file at path. keep lists the tapes of an earlier
// process that are still wanted; all other space in the file is free.
func OpenScratch(fsys FS, path string, options ScratchOptions, keep ...*Tape) (*Scratch, error) {
	options.ExtentBlocks = max(1, options.ExtentBlocks)
	if options.BlockSize <= trailerSize || options.BlockSize%8 != 0 || options.Direct && options.BlockSize%SectorSize != 0 {
		return nil, fmt.Errorf("scratch space: %d is not a valid block size", options.BlockSize)
	}
	flag := os.O_RDWR | os.O_CREATE
	if options.Direct {
		if directFlag == 0 {
			return nil, errors.New("scratch space: direct I/O is supported on Linux only; leave out --direct-io")
		}
		flag |= directFlag
	}
	file, err := fsys.OpenFile(path, flag)
	if err != nil && options.Direct {
		return nil, fmt.Errorf("scratch space: %w (not every file system allows --direct-io)", err)
	} else if err != nil {
		return nil, fmt.Errorf("scratch space: %w", err)
	}
	s := &Scratch{file: file, options: options}
	var taken []uint32
	for _, tape := range keep {
		taken = append(taken, tape.Extents...)
	}
	slices.Sort(taken)
	for _, extent := range taken {
		for ; s.extents < extent; s.extents++ {
			s.free = append(s.free, s.extents)
		}
		s.extents = extent + 1
	}
	return s, nil
}

// Written returns the number of bytes written so far.
func (s *Scratch) Written() int64 { return s.written.Load() }

// Peak returns the size that the file has reached.
func (s *Scratch) Peak() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.size()
}

func (s *Scratch) size() int64 {
	return int64(s.extents) * int64(s.options.ExtentBlocks) * int64(s.options.BlockSize)
}

// Close closes the file and leaves it in place.
func (s *Scratch) Close() error {
	for _, a := range s.contexts {
		a.close()
	}
	s.contexts = nil
	return s.file.Close()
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

func (s *Scratch) claim() uint32 {
	s.mu.Lock()
	defer s.mu.Unlock()
	if last := len(s.free) - 1; last >= 0 {
		extent := s.free[last]
		s.free = s.free[:last]
		return extent
	}
	s.extents++
	if size := s.size(); s.options.Direct && size > s.length {
		// Direct writes beyond the end of a file go one at a time. If this fails, so will they.
		s.length = size + size/16 + 16<<20
		_ = s.file.Truncate(s.length)
	}
	return s.extents - 1
}

// release frees extents, and marks them in place so that none is freed twice.
func (s *Scratch) release(extents ...uint32) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, extent := range extents {
		if extent != releasedExtent {
			s.free = append(s.free, extent)
			extents[i] = releasedExtent
		}
	}
}

const releasedExtent = ^uint32(0)

func (s *Scratch) offset(tape *Tape, block int64) int64 {
	perExtent := int64(s.options.ExtentBlocks)
	return (int64(tape.Extents[block/perExtent])*perExtent + block%perExtent) * int64(s.options.BlockSize)
}
