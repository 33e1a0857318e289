package compact

import (
	"cmp"
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/sais"
	"github.com/bwtforge/bwtforge/internal/store"
)

const (
	// A block has at least four symbols, so the suffix array of blocks is never a full one.
	minBlockShift, maxBlockShift = 2, 8
	// usualFactors is how many distinct Lyndon factors a plan allows for, before they are counted.
	usualFactors = 1 << 12
	// slack is what a small job may take beyond its share, to be faster.
	slack         = 10 << 20
	maxRadixTasks = 16
)

// A plan holds the sizes that follow from a job's input and memory.
type plan struct {
	symbols []byte // the bytes that occur, in order; nil for tokens
	width   uint64 // the bits of a value of the text
	offset  uint64 // from a value to its code
	digits  int    // in a code

	block      int   // the symbols in a block, before any halving
	batch      int64 // the most symbols of cycles that are sorted together
	windowRows int64 // of the arrays
	streamed   bool  // the last merge goes straight to the file

	need int64
}

// Needs returns the most that a job draws from its budget, its input included. That is above the
// job's Memory only if no way of doing it fits.
func Needs(job Job) int64 { return job.plan().need }

// plan takes the smallest blocks, and so the fewest halvings, that keep the job within the larger
// of its least need and 2¼ times the size of its transform. It takes larger ones if it must.
func (j *Job) plan() plan {
	m, p := j.Manifest, plan{offset: firstCode}
	var largest uint64
	if p.symbols, largest = j.Input.alphabet(); m.Kind == store.Multi {
		p.offset = padCode // the value 0 is the terminator's
	}
	p.width, p.digits = widthOf(largest), (bits.Len64(largest+p.offset)+digitBits-1)/digitBits
	p.streamed = p.digits == 1 && m.SymbolWidth == 1 && m.Kind.Terminated() && !j.some()
	transform := p.chainBytes(m.Rows, 1)
	p.batch = cmp.Or(int64(j.Tuning.Batch), max(1<<16, transform/int64(14+2*planesFor(p.digits))))
	p.windowRows = min(m.Rows/4+1, max(transform/2, 4<<20)/j.positionBytes(m.Rows))

	if j.Tuning.Block > 0 {
		return j.withBlock(p, log2(int64(j.Tuning.Block)))
	}
	best := j.withBlock(p, minBlockShift)
	for shift := minBlockShift + 1; shift <= maxBlockShift && best.need > min(j.Memory, transform*9/4+slack); shift++ {
		if other := j.withBlock(p, shift); other.need < best.need-best.need/64 {
			best = other
		}
	}
	return best
}

// withBlock completes a plan.
func (j *Job) withBlock(p plan, shift int) plan {
	m := j.Manifest
	p.block = 1 << shift
	text := 8 * int64(textWords(m.Rows, p.width))
	// While the input is read, a packer has half of the memory.
	sealing := max(2*j.Input.held, j.Input.held+text+text/2*int64(bitset.Bit(j.Input.BothStrands)))
	rows := m.Rows
	var words, kept, sorting int64
	if m.Kind.Terminated() {
		blocks := j.Input.blocks[shift]
		if rows = blocks << shift; j.LCP {
			kept = text
		}
		sorting = max(text+p.planeBytes(blocks, p.block), kept+j.halvingBytes(&p, blocks)+m.Records/8)
	} else {
		if words = m.Records; m.Kind == store.BBWT {
			words = max(m.DistinctLyndonFactors, min(m.Rows, usualFactors))
		}
		batch := min(p.batch, rows)
		sorting = max(p.chainBytes(rows, 1)+j.sortingBytes(&p, batch, 1)+batch/4, p.weavingBytes(rows, 1)+batch/8)
		if longest := j.Input.longest; longest > p.batch {
			sorting = max(sorting, p.chainBytes(rows-longest, 1)+j.halvingBytes(&p, longest>>shift+1))
		}
		sorting += text + words*wordBytes
	}

	var arrays int64
	if position := j.positionBytes(m.Rows); j.some() || m.Kind == store.EBWT {
		arrays = p.chainBytes(rows, 1) + kept + words*wordBytes + m.Records*2*position + 32*(rows>>cmp.Or(j.Tuning.Spacing, tourShift))
		if m.Kind == store.EBWT {
			arrays += 8 * m.Records
		}
		if j.some() {
			arrays += p.windowRows * position
		}
		if j.LCP {
			arrays += m.Rows >> lcpShift * position
		}
	}
	buffers := int64(min(j.Threads, maxWriters))*int64(cmp.Or(j.Tuning.Grain, 1<<16))*int64(9+m.SymbolWidth) + 2*leastMapping
	p.need = max(sealing, sorting, arrays) + 8*m.Records + buffers
	return p
}

func (j *Job) positionBytes(n int64) int64 {
	if j.Tuning.Wide || n > narrowBlocks {
		return 8
	}
	return 4
}

// chainBytes is the size of a chain of blocks of so many symbols.
func (p *plan) chainBytes(blocks int64, size int) int64 {
	return int64(size*p.digits) * columnBytes(blocks)
}

func (p *plan) planeBytes(blocks int64, size int) int64 {
	return int64(planesFor(size*p.digits)) * 2 * blocks
}

// sortingBytes is the peak of sortNames.
func (j *Job) sortingBytes(p *plan, blocks int64, size int) int64 {
	position, threads := j.positionBytes(blocks), sorterThreads(blocks, j.Threads)
	names := blocks
	if bits := size * p.digits * digitBits; bits < 40 {
		names = min(names, 1<<bits)
	}
	overhead := sais.Overhead[int32]
	if position == 8 {
		overhead = sais.Overhead[int64]
	}
	// A level below the first can have a name for every second block.
	sorting := overhead(blocks, max(names, blocks/2, 257), threads)
	deriving := 2*blocks + max(planeDigits*columnBytes(blocks), blocks/8+maxRadixTasks*position<<(planeDigits*digitBits))
	return max(p.planeBytes(blocks, size), p.chainBytes(blocks, size)) + 2*position*blocks + max(sorting, deriving)
}

// weavingBytes is the peak of a weave that ends with so many blocks of a size.
func (p *plan) weavingBytes(blocks int64, size int) int64 {
	return 2*p.chainBytes(blocks/2+1<<lineShift, size) + columnBytes(blocks) + blocks/8
}

// halvingBytes is the peak of sortBlocks.
func (j *Job) halvingBytes(p *plan, blocks int64) int64 {
	last := 1 + bitset.Bit(p.streamed)
	return max(j.sortingBytes(p, blocks, p.block), p.weavingBytes(blocks*int64(p.block/last), last))
}

// sorterThreads keeps the buffers of the in-memory sorter's workers to a small share.
func sorterThreads(blocks int64, threads int) int { return min(threads, 2+int(blocks>>22)) }
