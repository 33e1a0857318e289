// Package weave writes the files of an updated build from the old ones and a set of marks, as
// streams. The marked rows are either taken from a second build (merge.go) or left out
// (remove.go). A file is made in blocks of rows, each from the marks alone, whatever came before:
// workers read and weave blocks in parallel, and take turns to checksum and append them.
package weave

import (
	"context"
	"io"

	"github.com/bwtforge/bwtforge/construct/internal/merging/marks"
	"github.com/bwtforge/bwtforge/construct/internal/merging/source"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// BlockRows is the size of a block of an array. A block of the transform has as many bytes as
// one of the widest array.
const BlockRows = 1 << 15

// WorkerMemory is what a Job draws for each thread.
const WorkerMemory = 8 * (5*BlockRows + BlockRows/8)

// A Job writes the files that have an entry for each row, and the file starts.
type Job struct {
	source.Env
	// Manifest is the result's, filled in but for Alphabet and Runs.
	Manifest *store.Manifest
	// Create starts a file of the result.
	Create func(name string) (io.WriteCloser, error)
	// Arrays are those to write of sa, lcp and da.
	Arrays []string
	Marks  *marks.Set
	// Distinct bounds the number of different symbols, the terminator included.
	Distinct int64
	// BlockRows is a multiple of 64, and at most the constant of that name.
	BlockRows int64
	Meter     workers.Meter

	slice      *Slice // if only a range of the rows is made
	alphabet   *source.Alphabet
	ends       [2]uint32 // the first and the last symbol
	blocks     []*block
	done, todo int64 // bytes
}

// A block is one worker's range of rows, with its buffers.
type block struct {
	worker   int
	lo, hi   int64
	from, to int64 // the number of marks before lo and hi
	words    []uint64
	read     [2][]byte // from each source, in rawBuffer
	result   []byte

	cursor                 *marks.Cursor
	wordBuffer, seamBuffer []uint64
	rawBuffer              []byte
	in, out                []int64
}

// A recipe says how one file is made.
type recipe struct {
	name string
	rows int64 // of a block
	// sources are the one build of a removal, or the host and the guest of a merge.
	sources []*store.Build
	// weave makes a block's result. The blocks then go through settle, if it is set, in order.
	weave  func(b *block)
	settle func(b *block)
}

func (j *Job) allocate() error {
	m, n := j.Manifest, int(j.BlockRows)
	j.todo = j.Marks.Rows * int64(m.SymbolWidth+len(j.Arrays)*m.Width)
	for worker := range j.Threads {
		words, err := extmem.Alloc[uint64](j.Budget, 5*n+n/8)
		if err != nil {
			return err
		}
		j.blocks = append(j.blocks, &block{
			worker: worker, cursor: j.Marks.Cursor(), rawBuffer: extmem.Cast[byte](words[:n]),
			in: extmem.Cast[int64](words[n : 2*n]), out: extmem.Cast[int64](words[2*n : 3*n]),
			seamBuffer: words[3*n : 5*n], wordBuffer: words[5*n:],
		})
	}
	return nil
}

func (j *Job) write(ctx context.Context, r recipe) error {
	var files []*source.File
	for side, build := range r.sources {
		file, err := source.Open(j.FS, build, r.name)
		if err != nil {
			return err
		}
		defer file.Close()
		if j.slice != nil {
			file.Origin = j.slice.From[side]
		}
		files = append(files, file)
	}
	output, err := j.Create(r.name)
	if err != nil {
		return err
	}
	err = workers.Ordered(ctx, j.Threads, int((j.Marks.Rows+r.rows-1)/r.rows), func(worker, task int) error {
		j.load(j.blocks[worker], files, int64(task)*r.rows, min(j.Marks.Rows, int64(task+1)*r.rows))
		r.weave(j.blocks[worker])
		return nil
	}, func(worker, _ int) error {
		return j.commit(j.blocks[worker], r, files, output)
	})
	for _, file := range files {
		if j.slice != nil {
			j.slice.Read[r.name] = append(j.slice.Read[r.name], file.Seen())
		} else if err == nil {
			err = file.Check()
		}
	}
	if err != nil {
		return err
	}
	return output.Close()
}

func (j *Job) load(b *block, files []*source.File, lo, hi int64) {
	b.lo, b.hi, b.from, b.to = lo, hi, b.cursor.Rank(lo), b.cursor.Rank(hi)
	b.words = j.Marks.Words(b.wordBuffer, lo, hi)
	if len(files) == 1 {
		b.read[0] = files[0].Read(b.rawBuffer, lo, hi)
		return
	}
	b.read[0] = files[0].Read(b.rawBuffer, lo-b.from, hi-b.to)
	b.read[1] = files[1].Read(b.rawBuffer[len(b.read[0]):], b.from, b.to)
}

func (j *Job) commit(b *block, r recipe, files []*source.File, output io.Writer) error {
	for i, file := range files {
		file.Account(b.read[i])
		j.done += int64(len(b.read[i]))
	}
	j.Meter.Report(j.done, j.todo)
	if r.settle != nil {
		r.settle(b)
	}
	_, err := output.Write(b.result)
	return err
}

// writeTransform writes the file bwt, and counts its runs and its alphabet.
func (j *Job) writeTransform(ctx context.Context, sources ...*store.Build) error {
	switch j.Manifest.SymbolWidth {
	case 1:
		return writeSymbols[uint8](ctx, j, sources)
	case 2:
		return writeSymbols[uint16](ctx, j, sources)
	}
	return writeSymbols[uint32](ctx, j, sources)
}

func writeSymbols[S store.Symbol](ctx context.Context, j *Job, sources []*store.Build) error {
	alphabet, err := source.NewAlphabet(j.Budget, j.Distinct)
	if err != nil {
		return err
	}
	m, inner := j.Manifest, make([]int64, j.Threads)
	j.alphabet = alphabet
	err = j.write(ctx, recipe{
		name: store.BWTFile, rows: j.BlockRows * int64(8/m.SymbolWidth), sources: sources,
		weave: func(b *block) {
			in, out := extmem.Cast[S](b.rawBuffer), extmem.Cast[S](b.out)[:b.hi-b.lo]
			if len(sources) == 1 {
				copy(out, in)
				out = filter(out, b.words)
			} else {
				interleave(out, in, len(b.read[0])/m.SymbolWidth, b.words)
			}
			source.Collect(alphabet, out)
			b.result, inner[b.worker] = extmem.Cast[byte](out), changes(out)
		},
		settle: func(b *block) {
			if out := extmem.Cast[S](b.result); len(out) > 0 {
				if m.Runs == 0 {
					m.Runs, j.ends[0] = 1, uint32(out[0])
				} else if uint32(out[0]) != j.ends[1] {
					m.Runs++
				}
				m.Runs, j.ends[1] = m.Runs+inner[b.worker], uint32(out[len(out)-1])
			}
		},
	})
	alphabet.CountInto(m)
	return err
}

// encode makes values the block's result. They must not lie in b.in.
func (j *Job) encode(b *block, values []int64) {
	b.result = store.EncodeEntries(extmem.Cast[byte](b.in), values, j.Manifest.Width)
}
