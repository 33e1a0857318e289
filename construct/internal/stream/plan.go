package stream

import (
	"cmp"
	"math"
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/sais"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

// Tuning lets tests reach with small inputs what only large ones would. A zero field is planned.
type Tuning struct {
	Block     int  // bytes in a block of a tape
	Window    int  // symbols that are read at once; a multiple of 64
	Zones     int  // the most zones of a level
	Distinct  int  // phrases in a run
	Fan       int  // tapes that are dealt to, or merged, at once
	Chunk     int  // entries of a table that answers requests; a power of two
	RangeBits int  // a range of names has 2^RangeBits rows
	Base      int  // the most symbols of a level, and records of a table, that are held in memory
	Wide      bool // use 64-bit names and positions
}

// A plan shares the memory out. All of it follows from the input's size, the budget and the threads.
type plan struct {
	Tuning
	memory      int64 // for buffers
	bookkeeping int64 // for the lists of tapes and their extents
	extent      int   // blocks that a tape claims at once
	spare       int   // blocks under way to or from the disk
	workers     int
}

const (
	smallestBlock, largestBlock = 16 << 10, 256 << 10
	// inducingBlocks is what inducing bytes needs beside its answers, which get a quarter of all.
	inducingBlocks = 600
	fewestBlocks   = inducingBlocks * 7 / 5
	// blocksPerWorker is the least memory that is worth a worker.
	blocksPerWorker = 256
	// cachedPhrases in a run keep its table near the cache. Only a huge input gets more.
	cachedPhrases = 1 << 20
	// narrowSize is the most symbols of a level with 32-bit names, whose top bit is a mark.
	narrowSize = math.MaxInt32 - 1<<10
)

// newPlan plans a job within usable bytes. block is the block size of an earlier run, or 0.
func newPlan(job *Job, usable int64, block int) (p plan, ok bool) {
	for threads := job.Threads; threads > 0 && !ok; threads /= 2 {
		p, ok = planFor(job, usable, threads, block)
	}
	return p, ok
}

func planFor(job *Job, usable int64, threads, block int) (plan, bool) {
	m, p := job.Manifest, plan{Tuning: job.Tuning}
	fitting := floorPower(usable / int64(max(1024, blocksPerWorker*threads)))
	p.Block = cmp.Or(block, p.Block, int(min(max(fitting, smallestBlock), largestBlock)))
	p.workers = int(min(int64(threads), max(1, usable/int64(blocksPerWorker*p.Block))))
	p.Window = cmp.Or(p.Window, 4*p.Block)
	p.Zones = cmp.Or(p.Zones, int(min(usable>>14, 1<<14)))
	p.spare = 48
	if job.Direct {
		p.spare = 96
	}

	// Runs and extents are listed in memory, so the least budget grows with the root of the size.
	const bytesPerExtent, bytesPerRun = 24, 200
	phrases := m.Rows/2 + m.Records
	if m.SymbolWidth > 1 {
		phrases = m.Rows
	}
	extents := min(usable>>10, 1<<20)
	p.extent = int(max(1, ScratchNeeded(job)/int64(p.Block)/extents))
	perRun := min(usable/2/int64(p.workers*phraseBytes), max(cachedPhrases, phrases>>12))
	p.bookkeeping = extents*bytesPerExtent + phrases/perRun*int64(p.workers)*bytesPerRun
	p.memory = usable - p.bookkeeping
	p.Distinct = cmp.Or(p.Distinct, int(min(p.perWorker(p.viewBytes(8))/phraseBytes, max(cachedPhrases, phrases>>12))))
	p.Fan = cmp.Or(p.Fan, min(p.blocks()/4, 1<<12))

	queues := int64(p.queues(p.Fan, 8))
	reach := floorPower(queues/2) * (queues / 2) << p.largestRangeBits(8)
	return p, p.bookkeeping <= usable/4 && p.blocks() >= fewestBlocks && p.Distinct > 0 && (reach >= phrases || job.Tuning != Tuning{})
}

// MemoryNeeded returns the least that a job can draw from its budget. It reads the job's
// manifest, arrays and way of I/O.
func MemoryNeeded(job Job) int64 {
	usable := extmem.Usable(extmem.MinMemory)
	for job.Threads = 1; ; usable += usable / 16 {
		if _, ok := newPlan(&job, usable, 0); ok {
			return usable
		}
	}
}

// ScratchNeeded returns about the most that a job's tapes hold at a time, on usual input.
func ScratchNeeded(job *Job) int64 {
	m := job.Manifest
	perRow, names := int64(9), m.Rows/3
	switch {
	case m.SymbolWidth > 1:
		perRow, names = 32, m.Rows
	case job.LCP:
		perRow = 16
	}
	if m.SymbolWidth == 1 && m.Records > m.Rows>>10 && (job.DA || m.Kind == store.EBWT) {
		perRow = 24
	}
	if names > narrowSize {
		perRow *= 2
	} else if m.Rows >= 1<<32 {
		perRow += 2
	}
	if m.Kind == store.EBWT {
		perRow += int64(m.SymbolWidth)
	}
	return perRow*m.Rows + 32*m.Records + 16<<20
}

func (p *plan) blocks() int { return int(p.memory / int64(p.Block)) }

// viewBytes is the memory of one view of a text whose symbols have the given size.
func (p *plan) viewBytes(size int) int64 { return int64(p.Window+4*margin) * int64(size+1) }

// perWorker returns what each worker has left for its table, if it also holds so many bytes.
func (p *plan) perWorker(held int64) int64 {
	const tapesPerWorker, small = 6, 160 << 10
	return (p.memory-int64(p.spare*p.Block))/int64(p.workers) - int64(tapesPerWorker*p.Block) - small - held
}

// mergeFan is the number of tapes that each worker may merge, or deal to, at once.
func (p *plan) mergeFan() int {
	return min(p.Fan*4, (p.blocks()-p.spare)/p.workers-8, 1<<14)
}

// largestChunk returns the most answers of a size that a worker's table can hold.
func (p *plan) largestChunk(size int) int64 {
	return cmp.Or(int64(p.Chunk), min(1<<30, floorPower(p.perWorker(2*p.viewBytes(8))/int64(size))))
}

// chunk returns the size of the tables that answer requests below limit. Small tables stay in
// the cache, but each needs a tape.
func (p *plan) chunk(limit int64, size int) int64 {
	return min(p.largestChunk(size), max(1<<16, 2*floorPower(limit/int64(min(p.Fan, shortRoute)))))
}

// largestRangeBits gives a range a third of the memory. A row there takes five names.
func (p *plan) largestRangeBits(size int) int {
	return cmp.Or(p.RangeBits, bits.Len64(uint64(p.memory/3/int64(5*size+1)))-1)
}

// queues returns how many queues of ranges may be open beside so many tapes of answers.
func (p *plan) queues(answers, size int) int {
	if p.RangeBits > 0 {
		return 2 * p.Fan
	}
	const otherTapes = 16 + 4*conveyorBatches
	return int((p.memory-int64(5*size+1)<<p.largestRangeBits(size))/int64(p.Block)) - answers - p.spare - otherTapes
}

// fits reports whether the in-memory sorter can take a level of names.
func (p *plan) fits(l *level) bool {
	if p.Base > 0 {
		return l.Size <= int64(p.Base)
	}
	need := 8*l.Size + sais.Overhead[int32](l.Size, l.Size, p.workers)
	if l.Wide {
		need = 16*l.Size + sais.Overhead[int64](l.Size, l.Size, p.workers)
	}
	return need+l.Size/2+int64((p.spare+4)*p.Block) <= p.memory
}

func floorPower(x int64) int64 { return 1 << (bits.Len64(uint64(max(x, 1))) - 1) }

// Workers returns how many of a job's threads get enough memory to work.
func Workers(job Job, usable int64) int {
	p, _ := newPlan(&job, usable, 0)
	return p.workers
}
