package compact

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/workers"
)

// A search ranks the rows of one chain among those of another. A walk follows LF in its own chain,
// and takes the same digits as steps of backward search in the other.
//
// One text has one row of known rank, so walks also start at anchors. There the rank may be any,
// and the range of these narrows with each step. Once it is empty, the rank is known; if another
// anchor comes first, the walk gives up. A walk of known rank goes on until it meets the trail of
// another. So every row is reached, and only a long exact repeat is left to a single walk.
type search struct {
	own, other chain
	starts     bitset.Set // rows that are below all of the other chain's
	stops      int64      // a walk that comes to a row below this has passed the start of its record
}

// anchors are one row of every 2^shift. Their places vary, so that no copy of a repeat has them all.
type anchors struct{ shift uint }

func (a anchors) count(rows int64) int64 { return (rows + 1<<a.shift - 1) >> a.shift }

// row returns the i-th anchor. The last may lie past the end.
func (a anchors) row(i int64) int64 {
	return i<<(a.shift&63) | int64(uint64(i)*0x9E3779B97F4A7C15>>1>>((63-a.shift)&63))
}

func (a anchors) has(row int64) bool { return a.row(row>>(a.shift&63)) == row }

// A seed is a row and its rank in the other chain.
type seed struct{ row, rank int64 }

// search returns where the own rows lie among all.
func (b *build) search(s search, meter workers.Meter) bitset.Set {
	rows := s.own[0].rows
	a := anchors{b.Tuning.Spacing}
	if a.shift == 0 {
		// A stretch must be long enough for ranges to empty, in genomes that differ little.
		a.shift = uint(max(1, log2(1<<12/int64(len(s.own)/b.digits)+1), log2(rows/int64(8*lanes*min(b.Threads, 32))+1)))
	}
	threads := min(b.Threads, int(rows*int64(len(s.own)))/b.grain()+1)
	var next atomic.Int64
	found := make([][]seed, threads)
	workers.Check(workers.Run(b.ctx, threads, func(ctx context.Context, worker int) error {
		found[worker] = s.narrow(ctx, a, &next)
		return nil
	}))

	marks, queue := b.newSet(rows+s.other[0].rows), &seeds{starts: s.starts}
	for _, part := range found {
		queue.known = append(queue.known, part...)
	}
	var done atomic.Int64
	workers.Check(workers.Run(b.ctx, threads, func(ctx context.Context, _ int) error {
		s.mark(queue, marks, func(marked int64) {
			meter.Report(done.Add(marked), rows)
			workers.Check(ctx.Err())
		})
		return nil
	}))
	return marks
}

// narrow walks from the anchors that next hands out, and returns the ranks that it finds.
func (s *search) narrow(ctx context.Context, a anchors, next *atomic.Int64) (found []seed) {
	var rows, lows, highs [lanes]int64
	var digits [lanes]uint8
	for n, more, round := 0, true, 0; more || n > 0; round++ {
		for more && n < lanes {
			row := a.row(next.Add(1) - 1)
			if more = row < s.own[0].rows; more && row >= s.stops {
				rows[n], lows[n], highs[n] = row, 0, s.other[0].rows
				n++
			}
		}
		for i, own := range s.own {
			advance(own, s.own.after(i), rows[:n], digits[:], true)
			advance(s.other[i], s.other.after(i), lows[:n], digits[:], false)
			advance(s.other[i], s.other.after(i), highs[:n], digits[:], false)
		}
		for i := n - 1; i >= 0; i-- {
			if lows[i] == highs[i] && rows[i] >= s.stops {
				found = append(found, seed{rows[i], lows[i]})
			} else if rows[i] >= s.stops && !a.has(rows[i]) {
				continue
			}
			n--
			rows[i], lows[i], highs[i] = rows[n], lows[n], highs[n]
		}
		if round%roundsPerPause == 0 {
			workers.Check(ctx.Err())
		}
	}
	return found
}

const roundsPerPause = 1 << 10

// seeds hands out the rows at which walks start.
type seeds struct {
	mu     sync.Mutex
	starts bitset.Set
	at     int // in starts
	known  []seed
}

// take fills the start of rows and ranks, and returns how much.
func (q *seeds) take(rows, ranks []int64) (n int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for limit := 64 * len(q.starts); n < len(rows); n++ {
		if q.at = q.starts.Next(q.at, limit); q.at < limit {
			rows[n], ranks[n] = int64(q.at), 0
			q.at++
		} else if len(q.known) > 0 {
			rows[n], ranks[n], q.known = q.known[0].row, q.known[0].rank, q.known[1:]
		} else {
			break
		}
	}
	return n
}

// mark walks from seeds, and marks each row's place in the merge.
func (s *search) mark(queue *seeds, marks bitset.Set, pause func(marked int64)) {
	var rows, ranks, words [lanes]int64
	var digits [lanes]uint8
	var marked int64
	for n, more, round := 0, true, 1; more || n > 0; round++ {
		if more && n <= lanes*3/4 {
			n += queue.take(rows[n:], ranks[n:])
			more = n == lanes
		}
		for i := range n {
			words[i] = (rows[i] + ranks[i]) >> 6
		}
		prefetch.At(marks, words[:n])
		for i := n - 1; i >= 0; i-- {
			if word, bit := &marks[words[i]], uint64(1)<<((rows[i]+ranks[i])&63); atomic.LoadUint64(word)&bit == 0 {
				atomic.OrUint64(word, bit)
			} else {
				n--
				rows[i], ranks[i] = rows[n], ranks[n]
			}
		}
		marked += int64(n)
		for i, own := range s.own {
			advance(own, s.own.after(i), rows[:n], digits[:], true)
			advance(s.other[i], s.other.after(i), ranks[:n], digits[:], false)
		}
		for i := n - 1; i >= 0; i-- {
			if rows[i] < s.stops {
				n--
				rows[i], ranks[i] = rows[n], ranks[n]
			}
		}
		if round%roundsPerPause == 0 {
			pause(marked)
			marked = 0
		}
	}
}
