package bulk

import (
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/internal/shapes"
	"github.com/bwtforge/bwtforge/workers"
)

const rowBlock = 1 << 15

// Greatest returns the greatest symbol of F and L.
func (t *Table) Greatest() shapes.Symbol {
	if len(t.Text) == 0 {
		return shapes.End
	}
	return slices.Max(t.signature)
}

// Start returns the row of a record's first rotation, or 0 if it has none, once EachRows has run.
func (t *Table) Start(record int) int { return int(t.starts[record]) }

// EachRows shows visit all rows in order, some at a time. It can be called once, under workers.Guard.
func (t *Table) EachRows(visit func([]shapes.Row)) {
	if len(t.Text) == 0 {
		return
	}
	// Text is no longer needed, and holds each rotation's LCP∞ with its copies.
	const zoneBits = 8 // copied marks the zones of positions that have any
	infinities, copied := t.Text, bitset.Set(alloc[uint64](t, bitset.Words(len(t.Text)>>zoneBits)))
	for _, c := range t.cycles {
		if c.copies > 1 {
			t.Rule.Infinities(infinities[c.lo:c.hi], t.signature[c.lo:c.hi])
			for zone := c.lo >> zoneBits; zone <= (c.hi-1)>>zoneBits; zone++ {
				copied.Add(int(zone))
			}
		}
	}
	wanted := bitset.Set(alloc[uint64](t, bitset.Words(len(t.Text))))
	for _, m := range t.members {
		wanted.Add(int(m.position))
	}
	ranked, found := t.ranked(wanted), alloc[int32](t, len(t.members))

	team := min(t.Threads, 4)
	gathered, rows, next := alloc[shapes.Row](t, team*rowBlock), make([]shapes.Row, 0, min(rowBlock, len(t.Text))), int32(0)
	counts := alloc[int32](t, team*rowBlock) // of copies; negative for the first rotation of a record
	blockOf := func(task int) []int32 { return t.positions[task*rowBlock : min((task+1)*rowBlock, len(t.positions))] }
	workers.Check(workers.Ordered(t.ctx, team, (len(t.positions)+rowBlock-1)/rowBlock, func(worker, task int) error {
		t.gather(gathered[worker*rowBlock:], blockOf(task), t.common[task*rowBlock:])
		for i, position := range blockOf(task) {
			copies := int32(1)
			if copied.Has(int(position) >> zoneBits) {
				copies = t.cycleAt(int(position)).copies
			}
			if wanted.Has(int(position)) {
				copies = -copies
			}
			counts[worker*rowBlock+i] = copies
		}
		return nil
	}, func(worker, task int) error {
		block, gathered, counts := blockOf(task), gathered[worker*rowBlock:], counts[worker*rowBlock:]
		for i := 0; i < len(block); i++ {
			plain := i // rows that stand for themselves alone go as they are
			for end := min(len(block)-1, i+rowBlock-1-len(rows)); i < end && counts[i] == 1; {
				i++
			}
			rows, next = append(rows, gathered[plain:i]...), next+int32(i-plain)
			position, row, copies := block[i], gathered[i], counts[i]
			if copies < 0 {
				found[ranked.Rank(int(position))], copies = next, -copies
			}
			for next += copies; ; row.Common = infinities[position] {
				if rows = append(rows, row); len(rows) == rowBlock {
					visit(rows)
					rows = rows[:0]
				}
				if copies--; copies == 0 {
					break
				}
			}
		}
		return nil
	}))
	visit(rows)
	for i, m := range t.members {
		if t.Sizes[i] > 0 {
			t.starts[i] = found[ranked.Rank(int(m.position))] + m.before
		}
	}
}

func (t *Table) gather(rows []shapes.Row, positions []int32, common []uint32) {
	for lo := 0; lo < len(positions); lo += prefetch.Step {
		for i, hi := lo, prefetch.Ahead(t.signature, positions, lo); i < hi; i++ {
			position := positions[i]
			rows[i] = shapes.Row{First: t.signature[position], Last: t.signature[max(position, 1)-1], Common: common[i]}
		}
	}
	for i, position := range positions {
		if t.bounds.Has(int(position)) {
			rows[i].Last = t.signature[t.cycleAt(int(position)).hi-1]
		}
	}
}
