package lastfirst

import (
	"bytes"
	"context"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/merging/source"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// Blocks are a power of two of symbols between these sizes, the smallest that memory allows.
const (
	smallestBlock = 1 << 8
	largestBlock  = 1 << 16
)

// sampled keeps each symbol's count at the start of every block, and reads a block for a step.
type sampled[S store.Symbol] struct {
	file   *source.File
	budget *extmem.Budget
	coder  store.Coder[S]

	rows, block int64
	codes       []uint32 // those that occur, ascending
	// mapped[b*len(codes)+i] is where codes[i] takes the bound at the start of block b.
	mapped  []int64
	buffers []S
	spare   []S // what no stepper has taken of buffers
}

func sampledMemory(build *store.Build, threads int, block int64) int64 {
	distinct := source.Distinct(build)
	counts := 8 * distinct * (build.Rows/block + 2)
	return max(counts, source.AlphabetMemory(distinct)) + 4*distinct +
		max(largestBlock, int64(threads)*block)*int64(build.SymbolWidth)
}

// SampledMemory returns the least memory that OpenSampled works in.
func SampledMemory(build *store.Build, threads int) int64 {
	least := sampledMemory(build, threads, largestBlock)
	for block := int64(smallestBlock); block < largestBlock; block *= 2 {
		least = min(least, sampledMemory(build, threads, block))
	}
	return least
}

// OpenSampled returns a table that leaves the symbols in their file, and holds at most so much
// memory. It gives out as many steppers as there are threads.
func OpenSampled(ctx context.Context, env source.Env, build *store.Build, memory int64) (Table, error) {
	block := int64(smallestBlock)
	for block < largestBlock && sampledMemory(build, env.Threads, block) > memory {
		block *= 2
	}
	switch build.SymbolWidth {
	case 1:
		return openSampled[uint8](ctx, env, build, block)
	case 2:
		return openSampled[uint16](ctx, env, build, block)
	}
	return openSampled[uint32](ctx, env, build, block)
}

func openSampled[S store.Symbol](ctx context.Context, env source.Env, build *store.Build, block int64) (Table, error) {
	file, err := source.Open(env.FS, build, store.BWTFile)
	if err != nil {
		return nil, err
	}
	t := &sampled[S]{file: file, budget: env.Budget, coder: store.NewCoder[S](build.Order()), rows: build.Rows, block: block}
	err = workers.Guard(func() (err error) {
		if t.buffers, err = extmem.Alloc[S](t.budget, max(largestBlock, env.Threads*int(block))); err != nil {
			return err
		}
		t.spare = t.buffers
		if err := t.findCodes(ctx, source.Distinct(build)); err != nil {
			return err
		}
		return t.count(ctx)
	})
	if err != nil {
		t.Close()
		return nil, err
	}
	return t, nil
}

// scan shows the file to visit in pieces of largestBlock symbols.
func (t *sampled[S]) scan(ctx context.Context, visit func(first int64, piece []S)) error {
	for first := int64(0); first < t.rows && ctx.Err() == nil; first += largestBlock {
		visit(first, t.read(t.buffers, first, min(t.rows, first+largestBlock)))
	}
	return ctx.Err()
}

func (t *sampled[S]) read(buffer []S, lo, hi int64) []S {
	return extmem.Cast[S](t.file.Read(extmem.Cast[byte](buffer), lo, hi))
}

func (t *sampled[S]) findCodes(ctx context.Context, distinct int64) error {
	alphabet, err := source.NewAlphabet(t.budget, distinct)
	if err != nil {
		return err
	}
	defer alphabet.Free(t.budget)
	err = t.scan(ctx, func(_ int64, piece []S) {
		t.file.Account(extmem.Cast[byte](piece))
		t.coder.Encode(piece)
		source.Collect(alphabet, piece)
	})
	if err != nil {
		return err
	}
	if t.codes, err = extmem.Alloc[uint32](t.budget, int(alphabet.Size())); err != nil {
		return err
	}
	slices.Sort(alphabet.AppendTo(t.codes[:0]))
	return t.file.Check()
}

func (t *sampled[S]) count(ctx context.Context) (err error) {
	distinct := int64(len(t.codes))
	if t.mapped, err = extmem.Alloc[int64](t.budget, int(distinct*(t.rows/t.block+2))); err != nil {
		return err
	}
	var byteIndex [256]int
	for code := range byteIndex {
		byteIndex[code], _ = slices.BinarySearch(t.codes, uint32(code))
	}
	totals := t.mapped[:distinct]
	err = t.scan(ctx, func(first int64, piece []S) {
		t.coder.Encode(piece)
		for block := range slices.Chunk(piece, int(t.block)) {
			first += t.block
			next := t.mapped[first/t.block*distinct:][:distinct]
			copy(next, totals)
			totals = next
			for _, code := range block {
				index := byteIndex[byte(code)]
				if uint32(code) > 0xFF {
					index, _ = slices.BinarySearch(t.codes, uint32(code))
				}
				next[index]++
			}
		}
	})
	var smaller int64
	for index := range distinct {
		total := totals[index]
		for i := index; i < int64(len(t.mapped)); i += distinct {
			t.mapped[i] += smaller
		}
		smaller += total
	}
	return err
}

func (*sampled[S]) Batches() bool { return false }

func (t *sampled[S]) Close() {
	t.file.Close()
	extmem.Free(t.budget, t.buffers)
	extmem.Free(t.budget, t.codes)
	extmem.Free(t.budget, t.mapped)
}

func (t *sampled[S]) Stepper() Stepper {
	s := &sampledStepper[S]{sampled: t, buffer: t.spare[:t.block], held: -1}
	t.spare = t.spare[t.block:]
	return s
}

type sampledStepper[S store.Symbol] struct {
	*sampled[S]
	buffer []S
	held   int64 // the block in buffer
	symbol [1]S
}

func (s *sampledStepper[S]) load(block int64) {
	if block != s.held {
		s.read(s.buffer, block*s.block, min(s.rows, (block+1)*s.block))
		s.held = block
	}
}

func (s *sampledStepper[S]) Back(rows []int64, codes []uint32) {
	for i, row := range rows {
		s.load(row / s.block)
		s.symbol[0] = s.buffer[row%s.block]
		s.coder.Encode(s.symbol[:])
		codes[i] = uint32(s.symbol[0])
		rows[i] = s.extend(row, codes[i])
	}
}

func (s *sampledStepper[S]) Extend(bounds []int64, codes []uint32) {
	for i, bound := range bounds {
		bounds[i] = s.extend(bound, codes[i])
	}
}

func (s *sampledStepper[S]) extend(bound int64, code uint32) int64 {
	index, occurs := slices.BinarySearch(s.codes, code)
	if index == len(s.codes) {
		return s.rows
	} else if !occurs {
		return s.mapped[index]
	}
	block := bound / s.block
	s.load(block)
	s.symbol[0] = S(code)
	s.coder.Decode(s.symbol[:])
	return s.mapped[block*int64(len(s.codes))+int64(index)] + int64(occurrences(s.buffer[:bound%s.block], s.symbol[:]))
}

// occurrences counts the one symbol of needle in text.
func occurrences[S store.Symbol](text, needle []S) (count int) {
	if extmem.SizeOf[S]() == 1 {
		return bytes.Count(extmem.Cast[byte](text), extmem.Cast[byte](needle))
	}
	wanted := needle[0]
	for _, symbol := range text {
		if symbol == wanted {
			count++
		}
	}
	return count
}
