package index

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index/internal/engine"
	"github.com/bwtforge/bwtforge/internal/succinct"
	"github.com/bwtforge/bwtforge/workers"
)

const (
	// batchPatterns is how many patterns an engine gets at a time. Under a pager it gets
	// pagedPatterns, since it then reads the whole index for each step of a batch.
	batchPatterns = 512
	pagedPatterns = 8192
	// extractPiece is how many symbols a worker extracts at a time.
	extractPiece = 64 << 10
	// workerMemory bounds what a worker of a query holds on the Go heap.
	workerMemory = 1 << 20
)

// enlist returns how many workers a query with so many tasks gets, and how to give them back.
// Each but the first needs memory from the budget.
func (x *Index) enlist(tasks int) (threads int, release func()) {
	extra := max(0, min(int64(min(x.resources.Threads, tasks)-1), x.budget.Available()/(4*workerMemory)))
	if x.budget.Reserve(extra*workerMemory) != nil {
		extra = 0
	}
	return 1 + int(extra), func() { _ = x.budget.Reserve(-extra * workerMemory) }
}

// Count returns the number of occurrences of each pattern. Patterns are folded as the input was.
// Give many at once: their cache misses then overlap, and the threads share them.
func (x *Index) Count(ctx context.Context, patterns ...[]byte) ([]int64, error) {
	if err := x.alphabet.check(patterns); err != nil {
		return nil, err
	}
	counts, size := make([]int64, len(patterns)), batchPatterns
	if x.pager != nil {
		size = pagedPatterns
	}
	cuts := cutBatches(patterns, size)
	threads, release := x.enlist(len(cuts) - 1)
	defer release()
	batches := make([]batch, threads)
	err := x.query(func() error {
		return workers.For(ctx, threads, len(cuts)-1, func(worker, task int) error {
			b, part := &batches[worker], counts[cuts[task]:cuts[task+1]]
			b.fill(&x.alphabet, patterns[cuts[task]:cuts[task+1]])
			x.engine.Count(b.patterns, part[:len(b.patterns)])
			for i, origin := range slices.Backward(b.origins) {
				if part[i] < 0 || part[i] > x.build.Length {
					return fmt.Errorf("%w: it counts %d occurrences", ErrDamaged, part[i])
				}
				part[i], part[origin] = part[origin], part[i]
			}
			return nil
		})
	})
	if err != nil {
		return nil, err
	}
	return counts, nil
}

// A Hit is an occurrence of a pattern.
type Hit struct {
	Pattern int    // its place among the patterns given
	Record  int64  // the record's number
	Name    []byte // the record's name, valid until the visitor returns
	Offset  int64  // in the record, from 0
}

// hitKey is a pattern's place in its batch, above a position.
type hitKey = extmem.Item[struct{}]

// Locate calls visit for each occurrence, by pattern, then record, then offset, on the calling
// goroutine. It stops at visit's first error, and returns it. Hits that do not fit in memory are
// sorted on disk.
func (x *Index) Locate(ctx context.Context, patterns [][]byte, visit func(Hit) error) error {
	if err := x.alphabet.check(patterns); err != nil {
		return err
	}
	l := locator{Index: x, visit: visit, positionBits: succinct.WidthOf(x.build.Rows)}
	l.sorter = extmem.NewSorter[struct{}](ctx, x.budget, x.resources)
	defer l.sorter.Close()
	cuts := cutBatches(patterns, pagedPatterns)
	for i, end := range cuts[1:] {
		l.first = cuts[i]
		l.batch.fill(&x.alphabet, patterns[l.first:end])
		if err := x.query(func() error { return l.collect(ctx) }); err != nil {
			return err
		}
		if err := workers.Guard(func() error { return l.deliver(ctx) }); err != nil {
			return err
		}
	}
	return nil
}

// A locator is one call of Locate.
type locator struct {
	*Index

	visit        func(Hit) error
	positionBits int
	sorter       *extmem.Sorter[struct{}]
	batch        batch
	first        int // the place of the batch among all patterns

	hit        Hit
	start, end int64 // the positions of hit's record
}

func (l *locator) collect(ctx context.Context) error {
	threads, release := l.enlist(l.resources.Threads)
	defer release()
	var mu sync.Mutex
	var keys []hitKey
	return l.engine.Locate(ctx, threads, l.batch.patterns, func(hits []engine.Hit) {
		mu.Lock()
		defer mu.Unlock()
		keys = keys[:0]
		for _, hit := range hits {
			if hit.Position < 0 || hit.Position >= l.build.Rows {
				workers.Abort(engine.Damaged(errOutside))
			}
			keys = append(keys, hitKey{Key: uint64(l.batch.origins[hit.Pattern])<<l.positionBits | uint64(hit.Position)})
		}
		l.sorter.Add(keys...)
	})
}

var errOutside = errors.New("it places an occurrence outside the records")

// deliver holds no turn while it visits, so that the visitor may query too.
func (l *locator) deliver(ctx context.Context) error {
	l.sorter.Drain(func(keys []hitKey) {
		for i, item := range keys {
			if i%1024 == 0 {
				workers.Check(ctx.Err())
			}
			position := int64(item.Key & (1<<l.positionBits - 1))
			if position < l.start || position >= l.end {
				workers.Check(l.query(func() error { return l.enterRecord(position) }))
			}
			l.hit.Pattern, l.hit.Offset = l.first+int(item.Key>>l.positionBits), position-l.start
			workers.Check(l.visit(l.hit))
		}
	})
	return nil
}

func (l *locator) enterRecord(position int64) error {
	l.hit.Record = l.records.holding(position)
	if l.start, l.end = l.records.positions(l.hit.Record); position < l.start {
		return engine.Damaged(errOutside)
	}
	l.hit.Name = l.records.appendName(l.hit.Name[:0], l.hit.Record)
	return nil
}

// ErrRange reports offsets that do not lie in their record.
var ErrRange = errors.New("the range is not within the record")

// Extract writes the symbols of a record from the offset start up to end. A text is record 0.
func (x *Index) Extract(ctx context.Context, w io.Writer, record, start, end int64) error {
	r, err := x.Record(record)
	if err != nil {
		return err
	}
	if start < 0 || start > end || end > r.Length {
		return fmt.Errorf("%s: %w: %d to %d, but %q has %d symbols", x.build.Dir, ErrRange, start, end, r.Name, r.Length)
	}
	extractor, ok := x.engine.(engine.Extractor)
	if !ok {
		return fmt.Errorf("%s: an index of the type %s cannot extract; make one that can with: bwtforge index %[1]s", x.build.Dir, x.kind)
	}
	pieces := int((end - start + extractPiece - 1) / extractPiece)
	threads, release := x.enlist(pieces)
	defer release()
	codes, texts := make([][]uint32, threads), make([][]byte, threads)
	return workers.Ordered(ctx, threads, pieces, func(worker, piece int) error {
		offset := start + int64(piece)*extractPiece
		n := int(min(extractPiece, end-offset))
		codes[worker], texts[worker] = slices.Grow(codes[worker][:0], n)[:n], slices.Grow(texts[worker][:0], n*x.SymbolWidth())
		return x.query(func() error {
			extractor.Extract(codes[worker], x.records.get(record), offset)
			texts[worker] = x.alphabet.decode(texts[worker][:cap(texts[worker])], codes[worker])
			return nil
		})
	}, func(worker, _ int) error {
		_, err := w.Write(texts[worker])
		return err
	})
}
