package lyndon

import (
	"cmp"
	"context"
	"errors"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// Finding the factors in a bare transform means finding the cycles of its permutation: the first
// row of each is marked, and the cycles in descending order of that row make the text.
//
//  1. Walk from each seed row to the next (parallel, many walks in flight), ticking off the rows.
//  2. Chain those walks into cycles.
//  3. Go down the rows. One that is not ticked off starts a cycle too short to hold a seed.
//     Count each cycle's copies, and pass over them.
//
// Memory: a bit for each row, 24 bytes for each seed, and 32 for each distinct factor.

// A Permutation takes each row of a transform to the row of the next rotation, or each to that of
// the previous one. It is used from many goroutines.
type Permutation interface {
	// Move moves each of at most Job.Lanes rows, and stores the symbol that it passed.
	Move(rows []int64, symbols []uint32)
}

// ErrMismatch reports a transform whose factors are not those that its manifest counts.
var ErrMismatch = errors.New("the build is damaged: its Lyndon factors are not those of its manifest; run bwtforge verify")

// A Job says what to search and with what.
type Job struct {
	Rows     int64
	Distinct int64 // the number of distinct factors
	Threads  int
	Lanes    int // the walks that a worker keeps in flight
	Budget   *extmem.Budget
	Meter    workers.Meter
}

// Seeds are one row in each block of 1<<Seeds rows. Its place in the block varies, so that the
// seeds spread over all the copies of a repeated text.
type Seeds uint

// Count returns the number of blocks. The last one's seed may lie past the last row.
func (s Seeds) Count(rows int64) int64 { return (rows + 1<<s - 1) >> s }

// Row returns the seed of a block.
func (s Seeds) Row(block int64) int64 {
	return block<<(s&63) | int64(uint64(block)*0x9E3779B97F4A7C15>>1>>(63-s&63))
}

// Has reports whether row is a seed.
func (s Seeds) Has(row int64) bool { return s.Row(row>>(s&63)) == row }

// A stretch is the walk from a seed to the next, and after chaining a whole cycle.
type stretch struct{ first, length, next int64 }

type finder struct {
	Job
	Permutation
	seeds   Seeds
	visited []uint64
	steps   int64
}

// LaneBytes is what a worker draws from the budget for each lane.
const LaneBytes = 8 + 8 + 4

// Memory returns the bytes that Find draws from the budget.
func (j Job) Memory() int64 {
	return j.Rows/8 + 24*findSeeds(j.Rows).Count(j.Rows) + 32*j.Distinct + int64(j.Threads*(j.Lanes+1)+1)*LaneBytes
}

func findSeeds(rows int64) Seeds { return Seeds(min(bits.Len64(uint64(rows))/2, 10)) }

// Find returns the factors by ascending row, in memory drawn from the budget. It must run under
// workers.Guard.
func Find(ctx context.Context, p Permutation, job Job) ([]Factor, error) {
	f := &finder{Job: job, Permutation: p, seeds: findSeeds(job.Rows)}
	stretches, err := extmem.Alloc[stretch](job.Budget, int(f.seeds.Count(job.Rows)))
	if err != nil {
		return nil, err
	}
	defer extmem.Free(job.Budget, stretches)
	if f.visited, err = extmem.Alloc[uint64](job.Budget, int(job.Rows/64+1)); err != nil {
		return nil, err
	}
	defer extmem.Free(job.Budget, f.visited)
	var done atomic.Int64
	err = workers.Ranges(ctx, job.Threads, len(stretches), 32*job.Lanes, func(_, lo, hi int) error {
		job.Meter.Report(done.Add(int64(hi-lo)), int64(len(stretches)))
		return f.walk(ctx, stretches, int64(lo), int64(hi))
	})
	if err != nil {
		return nil, err
	}
	return f.collect(ctx, chain(stretches))
}

// walk fills the stretches of the blocks from lo up to hi.
func (f *finder) walk(ctx context.Context, stretches []stretch, lo, hi int64) error {
	lanes := min(f.Lanes, int(hi-lo))
	memory, err := extmem.Alloc[int64](f.Budget, lanes*LaneBytes/8+1)
	if err != nil {
		return err
	}
	defer extmem.Free(f.Budget, memory)
	rows, walks, symbols := memory[:lanes], memory[lanes:2*lanes], extmem.Cast[uint32](memory[2*lanes:])
	for busy := 0; busy > 0 || lo < hi; {
		for ; busy < lanes && lo < hi; lo++ {
			if row := f.seeds.Row(lo); row < f.Rows {
				rows[busy], walks[busy], stretches[lo].first = row, lo, row
				busy++
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		f.Move(rows[:busy], symbols[:busy])
		// An atomic write waits for its cache line, so load all the lines first.
		var seen uint64
		for _, row := range rows[:busy] {
			seen |= atomic.LoadUint64(&f.visited[row>>6]) >> (row & 63)
		}
		if seen&1 != 0 {
			return ErrMismatch
		}
		for lane := busy - 1; lane >= 0; lane-- {
			row, walk := rows[lane], &stretches[walks[lane]]
			atomic.OrUint64(&f.visited[row>>6], 1<<(row&63))
			walk.length++
			walk.first = min(walk.first, row)
			if f.seeds.Has(row) {
				walk.next = row >> f.seeds
				busy--
				rows[lane], walks[lane] = rows[busy], walks[busy]
			}
		}
	}
	return nil
}

// chain turns the stretches into their cycles, by ascending first row.
func chain(stretches []stretch) []stretch {
	count := 0
	for i := range stretches {
		cycle := stretch{first: noMark}
		for s := &stretches[i]; s.length > 0; s = &stretches[s.next] {
			cycle.first, cycle.length = min(cycle.first, s.first), cycle.length+s.length
			s.length = 0
		}
		if cycle.length > 0 {
			stretches[count] = cycle
			count++
		}
	}
	slices.SortFunc(stretches[:count], func(a, b stretch) int { return cmp.Compare(a.first, b.first) })
	return stretches[:count]
}

// collect merges the cycles that hold seeds with those that do not.
func (f *finder) collect(ctx context.Context, seeded []stretch) ([]Factor, error) {
	factors, err := extmem.Alloc[Factor](f.Budget, int(f.Distinct))
	if err != nil {
		return nil, err
	}
	count, row := 0, int64(0)
	for end := f.Rows; end > 0; count++ {
		for len(seeded) > 0 && seeded[0].first < row {
			seeded = seeded[1:]
		}
		factor := Factor{Row: f.Rows}
		if len(seeded) > 0 {
			factor = Factor{Row: seeded[0].first, Period: seeded[0].length}
		}
		if row = f.unvisited(row, factor.Row); row < factor.Row {
			factor = Factor{Row: row, Period: f.tickOff(ctx, row, 1)}
		}
		if count == len(factors) || factor.Period == 0 || factor.Period > end {
			return nil, ErrMismatch
		}
		if factor.Copies = f.copies(ctx, factor, min(end/factor.Period, f.Rows-row)); factor.Copies > 1 {
			f.tickOff(ctx, row, factor.Copies)
		}
		end -= factor.Copies * factor.Period
		factor.Start = end
		factors[count] = factor
		row += factor.Copies
	}
	if count != len(factors) {
		return nil, ErrMismatch
	}
	return factors, nil
}

// unvisited returns the first row from row up to limit that is not ticked off, or limit.
func (f *finder) unvisited(row, limit int64) int64 {
	for ; row < limit; row = row&^63 + 64 {
		if free := ^f.visited[row>>6] >> (row & 63); free != 0 {
			return min(row+int64(bits.TrailingZeros64(free)), limit)
		}
	}
	return limit
}

// tickOff goes round the cycle through first and so many copies of it, and returns its length.
func (f *finder) tickOff(ctx context.Context, first, copies int64) (length int64) {
	rows, symbols := []int64{first}, []uint32{0}
	for length == 0 || rows[0] != first {
		for row := rows[0]; row < rows[0]+copies; row++ {
			f.visited[row>>6] |= 1 << (row & 63)
		}
		f.move(ctx, rows, symbols)
		length++
	}
	return length
}

// copies counts a factor's copies, which are at most limit. Row+j starts a copy if it goes round
// in step with Row, which for most factors fails at once for j = 1.
func (f *finder) copies(ctx context.Context, factor Factor, limit int64) int64 {
	rows, symbols := make([]int64, 2), make([]uint32, 2)
	isCopy := func(j int64) bool {
		rows[0], rows[1] = factor.Row, factor.Row+j
		for range factor.Period {
			if f.move(ctx, rows, symbols); rows[1] != rows[0]+j || symbols[0] != symbols[1] {
				return false
			}
		}
		return true
	}
	known := int64(1)
	for known < limit {
		if j := min(2*known, limit) - 1; isCopy(j) {
			known = j + 1
		} else {
			limit = j
			break
		}
	}
	for known < limit {
		if j := (known + limit) / 2; isCopy(j) {
			known = j + 1
		} else {
			limit = j
		}
	}
	return known
}

func (f *finder) move(ctx context.Context, rows []int64, symbols []uint32) {
	if f.steps++; f.steps%(1<<16) == 0 {
		workers.Check(ctx.Err())
	}
	f.Move(rows, symbols)
}
