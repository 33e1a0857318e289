// Package dynamic holds an epBWT or a cBWT as F, L and LCP∞ on dynamic sequences, and adds and
// removes records without touching the rows of others.
package dynamic

import (
	"slices"

	"github.com/bwtforge/bwtforge/internal/shapes"
	"github.com/bwtforge/bwtforge/internal/shapes/dynvec"
	"github.com/bwtforge/bwtforge/internal/shapes/wavelet"
)

// An Index is a transform that can change. Records are numbered as they were added, and keep
// their numbers when others are removed.
type Index struct {
	shapes.Columns
	// Poll, if set, is called after every few thousand steps, with their number.
	// If it aborts, the index is lost.
	Poll func(steps int)

	first, last *wavelet.Dynamic
	// common is LCP∞. The row of each record's first rotation is marked with its number.
	common *dynvec.Minima
	// sizes holds the number of rows of each record.
	sizes []int32
	steps int
}

// New returns an empty index.
func New(rule shapes.Rule) *Index {
	x := &Index{first: wavelet.NewDynamic(), last: wavelet.NewDynamic(), common: dynvec.NewMinima()}
	x.Columns = shapes.Columns{Rule: rule, First: &x.first.Tree, Last: &x.last.Tree}
	return x
}

// Len returns the number of rows.
func (x *Index) Len() int { return x.common.Len() }

// Size returns the number of rows of a record.
func (x *Index) Size(record int) int { return int(x.sizes[record]) }

// Start returns the row of a record's first rotation, or 0 if it has none.
func (x *Index) Start(record int) int {
	if x.sizes[record] == 0 {
		return 0
	}
	return x.common.Marked(record)
}

// Bytes estimates the memory that the index holds.
func (x *Index) Bytes() int64 {
	return x.first.Bytes() + x.last.Bytes() + x.common.Bytes() + 4*int64(cap(x.sizes))
}

func (x *Index) tick() {
	const interval = 1 << 12
	if x.steps++; x.steps%interval == 0 && x.Poll != nil {
		x.Poll(interval)
	}
}

// LoadRows appends rows of a finished transform. After the last, call LoadRecord for each record.
func (x *Index) LoadRows(rows []shapes.Row) {
	column := make([]uint32, 0, len(rows))
	for _, row := range rows {
		if row.First >= shapes.Number {
			column = append(column, row.First)
		}
	}
	x.first.Append(column)
	column = column[:len(rows)]
	for i, row := range rows {
		column[i] = row.Last
	}
	x.last.Append(column)
	for i, row := range rows {
		column[i] = row.Common
	}
	x.common.Insert(x.Len(), column...)
}

// LoadRecord enters the next record of the loaded rows.
func (x *Index) LoadRecord(start, size int) {
	if size > 0 {
		x.common.Mark(start, len(x.sizes))
	}
	x.sizes = append(x.sizes, int32(size))
}

// EachRows shows visit all rows in order, some at a time.
func (x *Index) EachRows(visit func([]shapes.Row)) {
	const block = 1 << 15
	size := min(block, x.Len())
	rows, column := make([]shapes.Row, size), make([]uint32, size)
	symbols, statics := x.Last.Symbols(), x.Statics()
	var static shapes.Symbol
	for lo, staticEnd := 0, 0; lo < x.Len(); lo += block {
		rows := rows[:min(block, x.Len()-lo)]
		x.last.Read(column[:len(rows)], lo)
		for i := range rows {
			rows[i].Last = column[i]
		}
		x.common.Read(column[:len(rows)], lo)
		for i := range rows {
			rows[i].Common = column[i]
		}
		skip := min(max(statics-lo, 0), len(rows))
		for i := range skip {
			if lo+i == staticEnd {
				static, symbols = symbols[0], symbols[1:]
				staticEnd = x.Last.Start(static + 1)
			}
			column[i] = static
		}
		x.first.Read(column[skip:len(rows)], max(lo-statics, 0))
		for i := range rows {
			rows[i].First = column[i]
		}
		visit(rows)
	}
}

// cycle returns the rows of one lap backward from a row.
func (x *Index) cycle(start int) (rows []int32) {
	for row := start; len(rows) == 0 || row != start; _, row = x.LF(row) {
		rows = append(rows, int32(row))
		x.tick()
	}
	return rows
}

// Remove takes out a record. It holds four bytes for each of its rows meanwhile.
func (x *Index) Remove(record int) {
	if x.sizes[record] == 0 {
		return
	}
	rows := x.cycle(x.Start(record))
	copies := x.Size(record) / len(rows)
	slices.Sort(rows)
	statics := x.Statics()
	for _, row := range slices.Backward(rows) {
		for range copies {
			if int(row) >= statics {
				x.first.Delete(int(row) - statics)
			}
			x.last.Delete(int(row))
			x.dropCommon(int(row))
			x.tick()
		}
	}
	x.sizes[record] = 0
}

// dropCommon takes a row out of LCP∞.
func (x *Index) dropCommon(row int) {
	if old := x.common.Delete(row); row < x.Len() && old < x.common.Get(row) {
		x.common.Set(row, old)
	}
}
