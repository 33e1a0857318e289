package rindex

import (
	"sort"
	"sync"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// Without a suffix array, the positions of the heads and tails come from one walk over the text:
//
//  1. Walk forward from each seed and from each cycle's end, to the next of either (parallel, many
//     walks in flight). Note each head, tail and start of a text by its leg and its offset in that.
//  2. The positions of the ends are known. Pass them back along the legs.
//  3. Sort the notes by row.
//
// Memory: 16 bytes for each leg, and a bit for each piece. Disk: at most 48 bytes a piece.

// A leg is one walk. Its row at offset k has the position base + k, plus that of the seed next
// if there is one.
type leg struct{ base, next int64 }

const noSeed = -1

type place struct{ leg, offset int64 }

type note = extmem.Item[place]

type walker struct {
	*builder
	table *table
	// legs has one for each seed, then for each cycle's end, then for the end of its last copy.
	legs     []leg
	seedLegs int64
	isEnd    []uint64 // a bit for each piece
	textEnds []int64  // the position of each terminator

	mu    sync.Mutex
	notes *extmem.Sorter[place] // by row
}

// walk returns the positions of the rows that sampling asks for.
func (b *builder) walk(meter workers.Meter) *walked {
	w := &walker{builder: b, seedLegs: b.seeds.Count(b.rows)}
	w.legs = extmem.MustAlloc[leg](b.Budget, w.seedLegs+b.terminators+2*int64(len(b.cycles)))
	w.markEnds()
	defer extmem.Free(b.Budget, w.isEnd)
	defer extmem.Free(b.Budget, w.textEnds)
	w.table = b.newTable(b.Budget.Available() - workingMemory)
	defer w.table.free(b.Budget)
	w.notes = newSorter[place](b, min(b.rows, 2*b.runs.pieces()+b.terminators), b.Budget.Available()/3)
	var done atomic.Int64
	grain := max(4*lanes, len(w.legs)/(8*b.Threads))
	workers.Check(workers.Ranges(b.ctx, b.Threads, len(w.legs), grain, func(_, lo, hi int) error {
		defer meter.Report(done.Add(int64(hi-lo)), int64(len(w.legs)))
		return w.walkLegs(int64(lo), int64(hi))
	}))
	w.resolve()
	return &walked{legs: w.legs, seeds: b.seeds, notes: w.notes}
}

func (w *walker) markEnds() {
	w.isEnd, w.textEnds = extmem.MustAlloc[uint64](w.Budget, w.runs.pieces()/64+1), extmem.MustAlloc[int64](w.Budget, w.terminators)
	mark := func(number int64) { w.isEnd[number/64] |= 1 << (number % 64) }
	for _, c := range w.cycles {
		mark(w.runs.pieceOf(c.endRow).number)
	}
	if w.terminators > 0 {
		workers.Check(w.Build.EachRecord(func(r store.Record) error {
			mark(r.Number)
			w.textEnds[r.Number] = r.Start + r.Number + r.Length
			return nil
		}))
	}
}

// startOf returns the row where a leg starts, or one past the last for a leg that is not needed.
func (w *walker) startOf(number int64) int64 {
	if number < w.seedLegs {
		return w.seeds.Row(number)
	} else if number -= w.seedLegs; w.terminators > 0 {
		return number
	}
	c := w.cycles[number/2]
	if number%2 == 0 {
		return c.endRow
	} else if c.Copies > 1 {
		return c.endRow + c.Copies - 1
	}
	return w.rows
}

// endPosition returns the position of a row in which a cycle ends.
func (w *walker) endPosition(row int64) int64 {
	if w.terminators > 0 {
		return w.textEnds[row]
	}
	c := w.cycles[sort.Search(len(w.cycles), func(i int) bool { return w.cycles[i].endRow > row })-1]
	return c.Start + (row-c.endRow+1)*c.Period - 1
}

func (w *walker) walkLegs(lo, hi int64) error {
	var rows, legs, offsets [lanes]int64
	var pieces [lanes]piece
	notes := make([]note, 0, 8*lanes)
	for busy, round := 0, 0; busy > 0 || lo < hi; round++ {
		for ; busy < lanes && lo < hi; lo++ {
			w.legs[lo].next = noSeed
			if row := w.startOf(lo); row < w.rows {
				rows[busy], legs[busy], offsets[busy] = row, lo, 0
				busy++
			}
		}
		if round%4096 == 0 && w.ctx.Err() != nil {
			return w.ctx.Err()
		}
		if len(notes)+busy > cap(notes) {
			notes = w.flush(notes)
		}
		w.table.find(pieces[:], rows[:busy])
		for lane := busy - 1; lane >= 0; lane-- {
			row, number, offset, p := rows[lane], legs[lane], offsets[lane], pieces[lane]
			fromEnd := number >= w.seedLegs
			if offset > 0 && (row == p.lo || row == p.hi-1 || fromEnd && offset == 1) {
				notes = append(notes, note{Key: uint64(row), Value: place{number, offset}})
			}
			switch {
			case w.isEnd[p.number>>6]>>(p.number&63)&1 != 0 && (offset > 0 || !fromEnd):
				w.legs[number] = leg{w.endPosition(row) - offset, noSeed}
			case w.seeds.Has(row) && offset > 0:
				w.legs[number] = leg{-offset, row >> w.seeds}
			default:
				_, rows[lane] = w.runs.forward(p, row)
				offsets[lane]++
				continue
			}
			busy--
			rows[lane], legs[lane], offsets[lane] = rows[busy], legs[busy], offsets[busy]
		}
	}
	w.flush(notes)
	return nil
}

func (w *walker) flush(notes []note) []note {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.notes.Add(notes...)
	return notes[:0]
}

// resolve makes the base of every leg a position.
func (w *walker) resolve() {
	for first := range w.legs {
		base, length := int64(0), 0
		for at := int64(first); at != noSeed; at = w.legs[at].next {
			if length++; length > len(w.legs) {
				workers.Abort(w.damaged())
			}
			base += w.legs[at].base
		}
		for at := int64(first); at != noSeed; {
			old := w.legs[at]
			w.legs[at] = leg{base, noSeed}
			base, at = base-old.base, old.next
		}
	}
}
