package analyze

import (
	"context"
	"fmt"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/linktree"
	"github.com/bwtforge/bwtforge/internal/places"
	"github.com/bwtforge/bwtforge/internal/sampled"
	"github.com/bwtforge/bwtforge/internal/seqio"
	"github.com/bwtforge/bwtforge/workers"
)

// A Text is a source that is ready to be walked: one text, or a collection of records.
// It must not be used after its Set is closed.
//
// Its rows are its suffixes in sorted order. Each record has a terminator, and the first rows are theirs.
type Text struct {
	set    *Set
	name   string
	width  int
	tree   linktree.Text
	dna    bool // built in the alphabet ACGTN
	masked bool // some symbol is

	input      seqio.Options // how it was read
	collection bool

	starts   []int64 // each record's position, with a terminator after each; then the number of rows
	nameEnds []int64 // after a zero
	names    []byte
	longest  int64

	samples     sampled.Index
	samplesSize int64 // what the budget does not account for yet
	seeds       *places.Seeds
	locator     interface {
		LocateRows(ctx context.Context, rows []int64) error
	}
}

// A Place is an offset in a record. Both count from 0.
type Place struct{ Record, Offset int64 }

// Name returns the source as it was given to Open.
func (t *Text) Name() string { return t.name }

// SymbolWidth returns the size of a symbol in bytes: 1, or for tokens 2 or 4.
// Words hold tokens at that width, little-endian.
func (t *Text) SymbolWidth() int { return t.width }

// Records returns the number of records, which for one text is 1.
func (t *Text) Records() int64 { return int64(len(t.starts) - 1) }

// RecordName returns a record's name, which must not be changed.
func (t *Text) RecordName(record int64) []byte {
	return t.names[t.nameEnds[record]:t.nameEnds[record+1]]
}

// RecordLength returns the number of symbols in a record.
func (t *Text) RecordLength(record int64) int64 { return t.starts[record+1] - t.starts[record] - 1 }

// Position returns where a place lies in the records laid end to end, each with a terminator.
func (t *Text) Position(p Place) int64 { return t.starts[p.Record] + p.Offset }

// Rows returns the number of symbols and terminators.
func (t *Text) Rows() int64 { return t.starts[len(t.starts)-1] }

func (t *Text) place(position int64) Place {
	after, _ := slices.BinarySearch(t.starts, position+1)
	return Place{int64(after - 1), position - t.starts[after-1]}
}

// Locate returns the place of each row. Give all rows at once: a few are looked up in the samples
// of the FM-index, if there is one, and many by one inversion of the transform.
func (t *Text) Locate(ctx context.Context, rows []int64) (found []Place, err error) {
	err = analyse([]*Text{t}, func(s *Set) error {
		var positions []int64
		for _, row := range rows {
			if row < 0 || row >= t.Rows() {
				return fmt.Errorf("%s: there is no row %d among its %d", t.name, row, t.Rows())
			} else if row >= t.Records() {
				positions = append(positions, row)
			}
		}
		t.expect(ctx, int64(len(positions)), s.meter)
		t.locate(ctx, positions)
		found = make([]Place, len(rows))
		for i, row := range rows {
			if row < t.Records() {
				found[i] = Place{row, t.RecordLength(row)}
			} else {
				found[i], positions = t.place(positions[0]), positions[1:]
			}
		}
		return nil
	})
	return found, err
}

// expect chooses the way to locate so many rows that takes the fewest steps of LF.
func (t *Text) expect(ctx context.Context, queries int64, meter workers.Meter) {
	if queries == 0 {
		return
	}
	// A step towards a sample costs about two, and they are half the distance away.
	if t.samples != nil && float64(queries)*float64(t.samples.Sample()) < float64(2*t.Rows()) &&
		t.samplesSize < t.set.budget.Available()/2 && t.set.budget.Reserve(t.samplesSize) == nil {
		t.locator, t.samplesSize = t.samples, 0
		return
	}
	t.invert(ctx, queries, meter)
}

// invert makes sure of seeds that suit so many queries.
func (t *Text) invert(ctx context.Context, queries int64, meter workers.Meter) {
	text := places.Text{Transform: t.tree.Transform, Starts: t.starts, Threads: t.set.options.Threads, Budget: t.set.budget}
	spacing := text.Spacing(queries)
	if t.seeds == nil || float64(queries)*float64(t.seeds.Spacing()-spacing) > float64(t.Rows()) {
		t.dropSeeds()
		err := meter.Stage(ctx, "invert", func(ctx context.Context, meter workers.Meter) (err error) {
			t.seeds, err = places.Invert(ctx, text, spacing, meter)
			return err
		})
		workers.Check(err)
	}
	t.locator = t.seeds
}

func (t *Text) dropSeeds() {
	if t.seeds != nil {
		t.seeds.Close()
	}
	t.seeds, t.locator = nil, nil
}

// locateGrain is the most rows that a worker locates at a time.
const locateGrain = 4 << 10

// locate replaces rows, none of them a terminator's, by their positions. It follows expect.
func (t *Text) locate(ctx context.Context, rows []int64) {
	workers.Check(workers.Ranges(ctx, t.set.options.Threads, len(rows), locateGrain, func(_, lo, hi int) error {
		return t.locator.LocateRows(ctx, rows[lo:hi])
	}))
}

// locateAfter replaces rows of extensions aW by the positions of W, which is not empty.
func (t *Text) locateAfter(ctx context.Context, rows []int64) {
	workers.Check(workers.Ranges(ctx, t.set.options.Threads, len(rows), locateGrain, func(_, lo, hi int) error {
		var isHead [locateGrain]bool
		rows := rows[lo:hi]
		for i, row := range rows {
			if isHead[i] = row < t.Records(); isHead[i] { // a is a terminator, and not the one in that row
				rows[i] = t.tree.Transform.Select(0, row)
			}
		}
		err := t.locator.LocateRows(ctx, rows)
		for i := range rows {
			if !isHead[i] {
				rows[i]++
			}
		}
		return err
	}))
}

func (t *Text) close() (err error) {
	t.dropSeeds()
	if t.samples != nil {
		err = t.samples.Close()
	} else if t.tree.Transform != nil {
		extmem.Free(t.set.budget, t.tree.Transform.Words())
	}
	extmem.Free(t.set.budget, t.tree.Letters)
	extmem.Free(t.set.budget, t.starts)
	extmem.Free(t.set.budget, t.nameEnds)
	extmem.Free(t.set.budget, t.names)
	*t = Text{set: t.set, name: t.name, width: t.width, starts: []int64{0}}
	return err
}
