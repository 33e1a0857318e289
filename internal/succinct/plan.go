package succinct

import (
	"context"
	"io"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// A SequencePlan knows a source's alphabet, and with it the size of its Sequence. It holds
// about 100 bytes of the budget for each distinct symbol, until Close.
type SequencePlan[S Symbol] struct {
	source  Source[S]
	budget  *extmem.Budget
	threads int
	parts   int // of the source

	shape   sequenceShape
	tables  *Sequence // without lines
	nodes   []treeNode
	tallies []*tally[S] // of each part of the source
	paths   *tally[S]
}

// minPart is the fewest symbols that are worth a worker.
const minPart = 1 << 14

// BuildSequence builds a sequence in memory from the budget. To give that back, free its Words.
func BuildSequence[S Symbol](ctx context.Context, budget *extmem.Budget, threads int, source Source[S]) (*Sequence, error) {
	plan, err := PlanSequence(ctx, budget, threads, source)
	if err != nil {
		return nil, err
	}
	defer plan.Close()
	return plan.Build(ctx)
}

// PlanSequence reads the source once. The sequence is the same for any budget and threads.
func PlanSequence[S Symbol](ctx context.Context, budget *extmem.Budget, threads int, source Source[S]) (*SequencePlan[S], error) {
	p := &SequencePlan[S]{source: source, budget: budget}
	p.shape = sequenceShape{length: source.Len + source.sentinels(), sentinel: source.sentinels()}
	const workerBytes = 4 << 20 // at most an eighth of this goes to a worker's buffers
	p.threads = int(max(1, min(int64(workers.Count(threads)), p.shape.length/minPart, budget.Available()/workerBytes)))
	if isWide[S]() {
		p.threads = min(p.threads, source.wideWorkers(budget))
	}
	// Parts of equal length take unequal time. Bytes have small tallies, so there can be more parts than workers.
	if p.parts = p.threads; extmem.SizeOf[S]() == 1 && p.threads > 1 {
		p.parts = int(max(int64(p.threads), min(4*int64(p.threads), p.shape.length/minPart)))
	}
	err := p.countSymbols(ctx)
	if err == nil {
		err = p.makeTables()
	}
	if err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

// wideWorkers returns how many hash tables of the symbols fit in a quarter of the budget, and take
// little time to join beside reading the source.
func (s Source[S]) wideWorkers(budget *extmem.Budget) int {
	const entryBytes, symbolsPerEntry = 64, 16 // an entry while its table grows, and a cursor
	if s.Distinct == 0 {
		return 1
	}
	return int(max(1, min(budget.Available()/(4*entryBytes), s.Len/symbolsPerEntry)/s.Distinct))
}

// part returns a part's share of the positions from lo up to hi.
func (p *SequencePlan[S]) part(number int, lo, hi int64) (from, to int64) {
	return lo + (hi-lo)*int64(number)/int64(p.parts), lo + (hi-lo)*int64(number+1)/int64(p.parts)
}

func (p *SequencePlan[S]) countSymbols(ctx context.Context) error {
	for range p.parts {
		t, err := newTally[S](p.budget)
		p.tallies = append(p.tallies, t)
		if err != nil {
			return err
		}
	}
	return workers.For(ctx, p.threads, p.parts, func(_, part int) error {
		lo, hi := p.part(part, 0, p.shape.length)
		return p.source.scan(ctx, p.budget, lo, hi, p.tallies[part].count)
	})
}

func (p *SequencePlan[S]) makeTables() error {
	// Nothing starts after the last part, so its counts can give way to the totals, and then to the paths.
	p.paths = p.tallies[p.parts-1]
	for _, t := range p.tallies[:p.parts-1] {
		if err := p.paths.absorb(t); err != nil {
			return err
		}
	}
	symbols, err := p.paths.distinct()
	if err != nil {
		return err
	}
	defer extmem.Free(p.budget, symbols)
	first := int(p.shape.sentinel)
	counts, err := extmem.Alloc[int64](p.budget, first+len(symbols))
	if err != nil {
		return err
	}
	defer extmem.Free(p.budget, counts)
	copy(counts[:first], []int64{1})
	for i, symbol := range symbols {
		counts[first+i] = p.paths.values[p.paths.slot(S(symbol))]
	}
	if p.nodes, err = shapeTree(p.budget, counts, p.shape.length); err != nil {
		return err
	}
	h, last := &p.shape, &p.nodes[len(p.nodes)-1]
	h.letters, h.nodes, h.digits = int64(len(counts)), int64(len(p.nodes)), last.start+last.length
	words, err := extmem.Alloc[uint64](p.budget, int(h.tableWords()))
	if err != nil {
		return err
	}
	copy(extmem.Cast[int64](words), []int64{h.length, h.letters, h.nodes, h.digits, h.sentinel})
	p.tables = h.view(words)
	copy(p.tables.symbols[first:], symbols)
	for letter, count := range counts {
		p.tables.starts[letter+1] = p.tables.starts[letter] + count
	}
	p.tables.plant(p.nodes)
	for i, symbol := range symbols {
		p.paths.values[p.paths.slot(S(symbol))] = int64(p.tables.paths[first+i])
	}
	return nil
}

// Words returns the size of the sequence.
func (p *SequencePlan[S]) Words() int64 { return p.shape.words() }

// Build makes the sequence in memory from the budget, reading the source once.
func (p *SequencePlan[S]) Build(ctx context.Context) (*Sequence, error) {
	words, err := extmem.Alloc[uint64](p.budget, int(p.Words()))
	if err != nil {
		return nil, err
	}
	var totals [radix]int64
	if err := p.fillWindow(ctx, extmem.Cast[line](words[p.shape.tableWords():]), 0, &totals); err != nil {
		extmem.Free(p.budget, words)
		return nil, err
	}
	copy(words, p.tables.words)
	return p.shape.view(words), nil
}

// Write writes the sequence in windows as large as the budget has room for. The windows of the
// root read the source once between them; each of the others reads all of it.
func (p *SequencePlan[S]) Write(ctx context.Context, out io.WriterAt) error {
	const pageBytes = pageLines * lineWords * 8
	pages := max(1, (p.budget.Available()-p.FillBytes())/pageBytes)
	return p.writeWindows(ctx, out, pages*pageLines)
}

func (p *SequencePlan[S]) writeWindows(ctx context.Context, out io.WriterAt, windowLines int64) error {
	const clearedLines = 1 << 14 // by one task
	lines := p.shape.lines()
	window, err := extmem.Alloc[line](p.budget, int(min(lines, windowLines)))
	if err != nil {
		return err
	}
	defer extmem.Free(p.budget, window)
	var totals [radix]int64
	for first := int64(0); first < lines; first += windowLines {
		part := window[:min(windowLines, lines-first)]
		if first > 0 {
			err := workers.Ranges(ctx, p.threads, len(part), clearedLines, func(_, lo, hi int) error {
				clear(part[lo:hi])
				return nil
			})
			if err != nil {
				return err
			}
		}
		if err := p.fillWindow(ctx, part, first, &totals); err != nil {
			return err
		}
		if err := WriteWords(ctx, p.threads, after(out, p.shape.tableWords()+first*lineWords), extmem.Cast[uint64](part)); err != nil {
			return err
		}
	}
	return writeWords(out, p.tables.words, 0)
}

// Close gives the plan's memory back.
func (p *SequencePlan[S]) Close() {
	for _, t := range p.tallies {
		t.free()
	}
	if p.tables != nil {
		extmem.Free(p.budget, p.tables.words)
	}
	extmem.Free(p.budget, p.nodes)
	p.tallies, p.tables, p.nodes = nil, nil, nil
}
