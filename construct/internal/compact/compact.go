// Package compact makes a transform in O(n log σ) bits and without scratch space (Belazzougui,
// Cunial, Kärkkäinen and Mäkinen, Section 5).
//
// A symbol is written as one or more digits of three bits. A column holds, for some suffixes in
// their sorted order, the digit before each. LF on it leads to the column of the suffixes that
// start one digit earlier. So the transform of the text in blocks of B symbols is a chain of
// columns, and the second half of that chain is the transform of the text shifted by B/2.
//
//  1. pack the input as it is read (packer.go, text.go);
//  2. name the blocks, sort the text of names, and derive the chain (blocks.go, layout.go);
//  3. merge the chain with its second half, until B is 1. Backward search finds where the rows of
//     one fall among those of the other (search.go, leap.go), and the columns are then woven together
//     (weave.go). This is the costly pass: two random reads for each digit, for each halving;
//  4. write the symbols (write.go), and any arrays a window of rows at a time (arrays.go, lcp.go).
//
// Cycles cannot be padded to whole blocks, so they are merged in parts (words.go, cycles.go).
// plan.go has the memory of each step.
package compact

import (
	"cmp"
	"context"
	"io"
	"math/bits"
	"slices"
	"strconv"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// Job is one transform to make.
type Job struct {
	// Manifest gives the kind, the order and the sizes, and receives the other counts.
	Manifest *store.Manifest
	// Input has been given the whole text and its records. Run empties it.
	Input *Packer
	// Arrays say which of the files must be there, beside BWT and for the kind ebwt Starts.
	Arrays
	Files Files

	Threads int
	// Memory is what the job may draw from Budget, the input included.
	Memory int64
	Budget *extmem.Budget
	Meter  workers.Meter
	Tuning Tuning
}

// Arrays says which arrays are wanted.
type Arrays struct{ SA, LCP, DA bool }

func (a Arrays) some() bool { return a.SA || a.LCP || a.DA }

// Files receive a job's results, each from its start to its end.
type Files struct{ BWT, SA, LCP, DA, Starts io.Writer }

// Tuning lets tests reach with small inputs what only large ones would. Zero is the tuned value.
type Tuning struct {
	Block   int  // symbols in a block at the start; a power of two, at least 2
	Batch   int  // the most symbols of cycles that are sorted together
	Spacing uint // the binary logarithm of the distance between anchors
	Grain   int  // rows in a task; a multiple of 128
	Wide    bool // use 64-bit positions
	Leap    bool // leap over every repeat, however short
}

// Run makes the transform. The job's Memory must cover its Needs. These can rise once Lyndon
// factors are counted, and it then fails with a *extmem.MemoryError that has only Needed.
func Run(ctx context.Context, job Job) error {
	return workers.Guard(func() error {
		b := &build{Job: job, ctx: ctx, plan: job.plan()}
		b.run()
		return nil
	})
}

// A build holds a job while it runs. Its methods abort the worker when they fail.
type build struct {
	Job
	plan
	ctx   context.Context
	text  text
	ends  []int64 // where each record ends in the text
	words []word  // the cycles of the kinds bbwt and ebwt
	pads  int64   // the rows of padding, which follow those of the terminators
}

func (b *build) run() {
	sorted := 0.95
	if b.some() {
		sorted = 0.4
	}
	b.stage(b.Meter.Part(0, 0.04), "prepare", func(workers.Meter) { b.seal() })
	var transform chain
	if meter := b.Meter.Part(0.04, sorted); !b.Manifest.Kind.Terminated() {
		transform = b.sortCycles(meter)
	} else if len(b.ends) > 0 {
		transform = b.sortRecords(meter)
	}
	if transform != nil {
		b.stage(b.Meter.Part(sorted, sorted+0.05), "write", func(meter workers.Meter) { b.writeChain(transform, meter) })
		b.writeArrays(transform, b.Meter.Part(sorted+0.05, 1))
	}
}

// sortRecords returns the transform of records with terminators, or nil if it has written it already.
func (b *build) sortRecords(meter workers.Meter) chain {
	var blocks blocks
	b.stage(meter.Part(0, 0.03), "prepare", func(workers.Meter) { blocks = b.layRecords() })
	if b.pads = int64(blocks.count)*int64(b.block) - b.Manifest.Length - b.Manifest.Records; !b.LCP {
		b.freeText()
	}
	if !b.streamed {
		return b.sortBlocks(blocks, len(b.ends), 1, meter.Part(0.03, 1))
	}
	halves := b.sortBlocks(blocks, len(b.ends), 2, meter.Part(0.03, 0.8))
	b.stage(meter.Part(0.8, 1), "merge blocks of 2", func(meter workers.Meter) {
		b.writeWoven(newWeaver(halves[0], halves[1], b.searchHalves(halves, len(b.ends), meter), b.grain()))
	})
	return nil
}

// sortBlocks returns the chain of so many padded records, halved until a block has size symbols.
func (b *build) sortBlocks(blocks blocks, records, size int, meter workers.Meter) (c chain) {
	b.stage(meter.Part(0, 0.25), "sort blocks", func(meter workers.Meter) { c, _ = b.sortNames(blocks, nil, meter) })
	for done, all := 0, log2(int64(b.block/size)); done < all; done++ {
		part := meter.Part(0.25, 1).Part(float64(done)/float64(all), float64(done+1)/float64(all))
		b.stage(part, "merge blocks of "+strconv.Itoa(len(c)/b.digits), func(meter workers.Meter) {
			c = b.weave(c[:len(c)/2], c[len(c)/2:], b.searchHalves(c, records, meter))
		})
	}
	return c
}

// searchHalves merges the rows of a chain with those of its second half. The first rows are the
// terminators', which are below all of the other half's.
func (b *build) searchHalves(c chain, records int, meter workers.Meter) bitset.Set {
	starts := b.newSet(int64(records))
	defer extmem.Free(b.Budget, starts)
	for row := range records {
		starts.Add(row)
	}
	return b.search(search{own: c, other: slices.Concat(c[len(c)/2:], c[:len(c)/2]), starts: starts, stops: int64(records)}, meter)
}

func (b *build) stage(meter workers.Meter, name string, work func(workers.Meter)) {
	workers.Check(meter.Stage(b.ctx, name, func(_ context.Context, meter workers.Meter) error {
		work(meter)
		return nil
	}))
}

// each calls work for the pieces of [0, n) in parallel. A piece starts at a multiple of grain.
func (b *build) each(n, grain int, work func(lo, hi int)) {
	workers.Check(workers.Ranges(b.ctx, b.Threads, n, grain, func(_, lo, hi int) error {
		work(lo, hi)
		return nil
	}))
}

func (b *build) grain() int { return cmp.Or(b.Tuning.Grain, 1<<16) }

func (b *build) newSet(n int64) bitset.Set { return alloc[uint64](b, bitset.Words(int(n))) }

func alloc[T comparable](b *build, n int) []T { return workers.Must(allocMapped[T](b.Budget, n)) }

const (
	memoryPage = 4 << 10
	// leastMapping is the size from which a budget takes a buffer from outside the Go heap.
	leastMapping = 64 << 10
)

// allocMapped keeps all but tiny buffers off the Go heap. A chain can be thousands of small columns,
// which would stay resident there long after they were freed.
func allocMapped[T comparable](budget *extmem.Budget, n int) ([]T, error) {
	if size := extmem.SizeOf[T](); n*size >= memoryPage && n*size < leastMapping {
		values, err := extmem.Alloc[T](budget, leastMapping/size+1)
		return slices.Clip(extmem.Shrink(budget, values, n)), err
	}
	return extmem.Alloc[T](budget, n)
}

func log2(n int64) int { return bits.Len64(uint64(n)) - 1 }
