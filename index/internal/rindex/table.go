package rindex

import (
	"math/bits"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// lanes is the number of walks that a worker keeps in flight.
const lanes = 64

// A table finds the pieces of many rows at once, for the walks over the whole transform. Where the
// budget has room it unpacks the runs, at about 20 bytes a piece, and is then several times as fast.
type table struct {
	*runs
	entries []tableEntry
	hints   []int64 // the piece of every (1<<shift)-th row
	shift   uint
}

type tableEntry struct{ head, key int64 }

// newTable returns a table that draws at most so many bytes.
func (b *builder) newTable(memory int64) *table {
	pieces := b.runs.pieces()
	t := &table{runs: b.runs, shift: uint(bits.Len64(uint64(b.rows / pieces)))}
	hints := b.rows>>t.shift + 2
	if 16*(pieces+1)+8*hints > memory {
		return t
	}
	t.entries, t.hints = extmem.MustAlloc[tableEntry](b.Budget, pieces+1), extmem.MustAlloc[int64](b.Budget, hints)
	workers.Check(workers.Ranges(b.ctx, b.Threads, int(pieces), 1<<16, func(_, lo, hi int) error {
		for number := int64(lo); number < int64(hi); number++ {
			t.entries[number] = tableEntry{t.heads.Get(number), t.keys.Get(number)}
		}
		return nil
	}))
	t.entries[pieces].head = b.rows
	number := int64(0)
	for i := range t.hints {
		for number+1 < pieces && t.entries[number+1].head <= int64(i)<<t.shift {
			number++
		}
		t.hints[i] = number
	}
	return t
}

func (t *table) free(budget *extmem.Budget) {
	extmem.Free(budget, t.entries)
	extmem.Free(budget, t.hints)
}

// find stores the piece of each row. Its loops are apart so that their cache misses overlap.
func (t *table) find(pieces []piece, rows []int64) {
	pieces = pieces[:len(rows)]
	if t.entries == nil {
		for i, row := range rows {
			pieces[i] = t.pieceOf(row)
		}
		return
	}
	for i, row := range rows {
		bounds := t.hints[row>>(t.shift&63):][:2]
		pieces[i].number, pieces[i].key = bounds[0], bounds[1]
	}
	for i := range pieces {
		p := &pieces[i]
		p.lo, p.hi = t.entries[p.number].head, t.entries[p.key+1].head
	}
	for i, row := range rows {
		number := pieces[i].number
		for left := pieces[i].key - number + 1; left > 1; left -= left >> 1 {
			number += left >> 1 &^ ((row - t.entries[number+left>>1].head) >> 63)
		}
		pair := t.entries[number:][:2]
		pieces[i] = piece{number, pair[0].head, pair[1].head, pair[0].key}
	}
}

// Move implements lyndon.Permutation.
func (t *table) Move(rows []int64, symbols []uint32) {
	if len(rows) <= 2 { // spares a lone walk the clearing of all lanes
		var pieces [2]piece
		t.move(pieces[:], rows, symbols)
		return
	}
	var pieces [lanes]piece
	t.move(pieces[:], rows, symbols)
}

func (t *table) move(pieces []piece, rows []int64, symbols []uint32) {
	t.find(pieces, rows)
	for i, row := range rows {
		letter, next := t.forward(pieces[i], row)
		rows[i], symbols[i] = next, uint32(letter)
	}
}
