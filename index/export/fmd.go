package export

// An FMD file is a header, blocks of runs, and frames that point into the blocks. The header holds
// the size of the blocks, and the frames' spacing depends on it. So the blocks are encoded:
//
//  1. to measure them;
//  2. to write them, while the frames collect in memory;
//  3. only if the frames did not fit there, to write the frames.

import (
	"context"
	"fmt"
	"math/bits"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

const (
	// fmdMagic is "RLD\3", then the 3 bits of a block's size in words and the 6 symbols.
	fmdMagic   = 0x00060003_03444c52
	fmdLetters = "ACGTN"
	frameWords = 1 + fmdSymbols
)

func (j *job) writeFMD(ctx context.Context) error {
	whole, err := j.encodeBlocks(ctx, "measure blocks", j.meter.Part(0, 0.4), func(*blockStart, []uint64) {})
	if err != nil {
		return err
	}
	frames := newFramer(uint64(j.build.Rows), whole.offset)
	j.write(appendWords(appendWords(nil, fmdMagic, 0, 8*whole.offset, frames.count), whole.before[:]...))

	budget := extmem.NewBudget(j.options.Memory)
	defer budget.Close()
	size := int64(frames.count * frameWords)
	if 8*size > budget.Available()-1<<20 {
		return j.writeBlocksThenFrames(ctx, frames)
	}
	held, err := extmem.Alloc[uint64](budget, int(size))
	if err != nil {
		return err
	}
	held = held[:0]
	frames.emit = func(frame []uint64) { held = append(held, frame...) }
	_, err = j.encodeBlocks(ctx, "write blocks", j.meter.Part(0.4, 1), func(start *blockStart, words []uint64) {
		j.writeWords(words)
		frames.see(start)
	})
	if err == nil {
		frames.finish()
		j.writeWords(held)
	}
	return err
}

func (j *job) writeBlocksThenFrames(ctx context.Context, frames *framer) error {
	_, err := j.encodeBlocks(ctx, "write blocks", j.meter.Part(0.4, 0.7), func(_ *blockStart, words []uint64) { j.writeWords(words) })
	if err != nil {
		return err
	}
	frames.emit = j.writeWords
	_, err = j.encodeBlocks(ctx, "write frames", j.meter.Part(0.7, 1), func(start *blockStart, _ []uint64) { frames.see(start) })
	if err == nil {
		frames.finish()
	}
	return err
}

func (j *job) writeWords(words []uint64) { j.write(extmem.Cast[byte](words)) }

// encodeBlocks shows visit each block, and returns the place after the last.
func (j *job) encodeBlocks(ctx context.Context, stage string, meter workers.Meter, visit func(*blockStart, []uint64)) (blockStart, error) {
	var codes [256]uint8
	for symbol := range codes {
		codes[symbol] = fmdSymbols
	}
	for i, letter := range []byte(fmdLetters) {
		codes[letter] = uint8(i + 1)
	}
	codes[byte(j.build.Terminator)] = 0
	encoder := newBlockEncoder(segmentWords, visit)
	err := j.eachRun(ctx, stage, meter, func(runs []run) {
		for _, r := range runs {
			code := codes[byte(r.symbol)]
			if code == fmdSymbols {
				workers.Abort(fmt.Errorf("%s: the file is damaged: it holds the byte 0x%02X, which is no base; build it again",
					j.build.Path(store.BWTFile), r.symbol))
			}
			encoder.put(code, r.length)
		}
	})
	if err != nil {
		return blockStart{}, err
	}
	return encoder.finish(), nil
}

// A framer makes the frames from the blocks' starts. Frame k names the last block with fewer than
// k << shift symbols before it; frame 0 names the first.
type framer struct {
	count uint64
	shift int
	emit  func(frame []uint64)

	emitted uint64
	last    [frameWords]uint64
}

func newFramer(symbols, words uint64) *framer {
	shift := bits.Len64(symbols/(words/blockWords+1)) + 3
	return &framer{count: (symbols+1<<shift-1)>>shift + 1, shift: shift}
}

func (f *framer) see(start *blockStart) {
	for total := start.before.total(); f.emitted < f.count && f.emitted<<f.shift <= total; f.emitted++ {
		f.emit(f.last[:])
	}
	f.last[0] = start.offset
	copy(f.last[1:], start.before[:])
}

func (f *framer) finish() {
	for ; f.emitted < f.count; f.emitted++ {
		f.emit(f.last[:])
	}
}
