package shape

import (
	"context"
	"math"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/shapes"
	"github.com/bwtforge/bwtforge/internal/shapes/dynvec"
	"github.com/bwtforge/bwtforge/workers"
)

// What the LCP array takes for each row while it is made, and afterwards.
const lengthsPeakBytes, lengthsBytes = 44, 8

// commonLengths returns the LCP array, E in the parameterized paper, or nil if memory is short.
// It is made at the first call. Equal rotations share math.MaxInt32 symbols.
func (x *Index) commonLengths(ctx context.Context) *dynvec.Minima {
	x.lengthsLock.Lock()
	defer x.lengthsLock.Unlock()
	rows := x.build.Rows
	held := lengthsPeakBytes * rows
	if x.lengths != nil || x.budget.Reserve(held) != nil {
		return x.lengths
	}
	defer func() { _ = x.budget.Reserve(-held) }()
	budget := extmem.NewBudget(extmem.LimitFor(lengthsPeakBytes*rows) + extmem.MinMemory)
	defer budget.Close()
	t := x.unpack(ctx, budget)
	lengths := extmem.MustAlloc[uint32](budget, int(rows))
	for record := range x.build.Starts {
		lo, hi := x.build.Position(record), x.build.Position(record+1)
		// As in Kasai's method, a rotation shares with the row above all but one symbol of what the
		// rotation before did. But here that holds only if the two that are compared keep their order.
		known, witness := 0, 0
		for position := lo; position < hi; position++ {
			if position&0xFFFF == 0 {
				workers.Check(ctx.Err())
			}
			row := t.rows[position]
			if t.rows[witness] >= row {
				known = 0
			}
			if row == 0 {
				continue
			}
			above := int(t.positions[row-1])
			other := x.build.Holding(above)
			from, to := x.build.Position(other), x.build.Position(other+1)
			limit := 3 * max(hi-lo, to-from)
			known = commonLength(t.distances[lo:hi], position-lo, t.distances[from:to], above-from, known, limit)
			if lengths[row] = uint32(min(known, math.MaxInt32)); known >= limit {
				lengths[row] = math.MaxInt32
			}
			known, witness = max(known-1, 0), from+(above+1-from)%(to-from)
		}
	}
	x.lengths = dynvec.NewMinima()
	x.lengths.Insert(0, lengths...)
	held -= lengthsBytes * rows
	return x.lengths
}

// unpacked holds the distances of all records end to end, the conjugate array, and its inverse.
type unpacked struct {
	distances       []shapes.Symbol
	positions, rows []int32
}

func (x *Index) unpack(ctx context.Context, budget *extmem.Budget) unpacked {
	b, n := x.build, int(x.build.Rows)
	walker, signer := b.NewWalker(ctx, budget), shapes.NewSigner(budget, b.Options.Rule)
	defer signer.Free()
	t := unpacked{extmem.MustAlloc[shapes.Symbol](budget, n), extmem.MustAlloc[int32](budget, n), extmem.MustAlloc[int32](budget, n)}
	for record, start := range b.Starts {
		lo, hi := b.Position(record), b.Position(record+1)
		walker.EachRotation(record, func(offset int, s shapes.Symbol, row int) {
			for position := lo + offset; position < hi; position, row = position+int(start.Period), row+1 {
				t.distances[position], t.positions[row], t.rows[position] = s, int32(position), int32(row)
			}
		})
		signer.Unsign(t.distances[lo:hi])
	}
	return t
}

// commonLength returns how many symbols, up to limit, the rotations of u at i and of v at j share.
// They are known to share some.
func commonLength(u []shapes.Symbol, i int, v []shapes.Symbol, j, known, limit int) int {
	for i, j = (i+known)%len(u), (j+known)%len(v); known < limit; known++ {
		infinity := shapes.Number + uint32(min(known, shapes.MaxRows)) + 1
		if min(u[i], infinity) != min(v[j], infinity) {
			break
		}
		if i++; i == len(u) {
			i = 0
		}
		if j++; j == len(v) {
			j = 0
		}
	}
	return known
}
