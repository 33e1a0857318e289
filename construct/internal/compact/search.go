package compact

import (
	"context"
	"slices"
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
// another. So every row is reached. A long exact repeat would be left to a single walk: see leap.go.
type search struct {
	own, other chain
	starts     bitset.Set // rows that are below all of the other chain's
	stops      int64      // a walk that comes to a row below this has passed the start of its record

	anchors anchors
	repeats []repeat // by anchor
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
	if s.anchors.shift = b.Tuning.Spacing; s.anchors.shift == 0 {
		// A stretch must be long enough for ranges to empty, in genomes that differ little.
		s.anchors.shift = uint(max(1, log2(1<<12/int64(len(s.own)/b.digits)+1), log2(rows/int64(4*lanes*min(b.Threads, 32))+1)))
	}
	s.repeats = make([]repeat, s.anchors.count(rows))
	threads := min(b.Threads, int(rows*int64(len(s.own)))/b.grain()+1)
	var next, done atomic.Int64
	found := make([][]seed, threads)
	workers.Check(workers.Run(b.ctx, threads, func(ctx context.Context, worker int) error {
		found[worker] = s.narrow(ctx, &next)
		return nil
	}))

	marks := b.newSet(rows + s.other[0].rows)
	markFrom := func(queue *seeds) {
		workers.Check(workers.Run(b.ctx, threads, func(ctx context.Context, _ int) error {
			s.mark(queue, marks, func(marked int64) {
				meter.Report(done.Add(marked), rows)
				workers.Check(ctx.Err())
			})
			return nil
		}))
	}
	queue := &seeds{starts: s.starts, known: slices.Concat(found...), holding: b.leapingPays(&s)}
	if markFrom(queue); len(queue.held) > 0 {
		markFrom(&seeds{known: b.leap(&s, queue.held)})
	}
	return marks
}

// narrow walks from the anchors that next hands out. It returns the ranks that it finds, and notes the repeats.
func (s *search) narrow(ctx context.Context, next *atomic.Int64) (found []seed) {
	var rows, lows, highs [lanes]int64
	var digits [lanes]uint8
	var origins [lanes]struct{ anchor, round int64 }
	for n, more, round := 0, true, int64(0); more || n > 0; round++ {
		for more && n < lanes {
			anchor := next.Add(1) - 1
			row := s.anchors.row(anchor)
			if more = row < s.own[0].rows; more && row >= s.stops {
				rows[n], lows[n], highs[n], origins[n].anchor, origins[n].round = row, 0, s.other[0].rows, anchor, round
				n++
			}
		}
		for i, own := range s.own {
			advance(own, s.own.after(i), rows[:n], digits[:], true)
			advance(s.other[i], s.other.after(i), lows[:n], digits[:], false)
			advance(s.other[i], s.other.after(i), highs[:n], digits[:], false)
		}
		for i := n - 1; i >= 0; i-- {
			switch {
			case rows[i] < s.stops:
			case lows[i] == highs[i]:
				found = append(found, seed{rows[i], lows[i]})
			case s.anchors.has(rows[i]):
				s.repeats[origins[i].anchor] = repeat{way{rows[i] >> s.anchors.shift, round + 1 - origins[i].round}, lows[i], highs[i]}
			default:
				continue
			}
			n--
			rows[i], lows[i], highs[i], origins[i] = rows[n], lows[n], highs[n], origins[n]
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
	// While holding is set, a walk that comes to a repeat ends there, and is added to held.
	holding bool
	held    []seed
}

// hold reports whether a walk ends at a repeat.
func (s *search) hold(q *seeds, at seed) bool {
	if !s.anchors.has(at.row) || s.repeats[at.row>>s.anchors.shift].steps == 0 {
		return false
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.held = append(q.held, at)
	return true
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
			if rows[i] < s.stops || queue.holding && s.hold(queue, seed{rows[i], ranks[i]}) {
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
