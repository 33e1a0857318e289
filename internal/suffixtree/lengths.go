package suffixtree

import (
	"context"
	"math/bits"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/places"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/workers"
)

// lengths gathers a length for each position, where none is more than one below the one before,
// such as the permuted LCP array. They take two bits each: a one at 2p + length for each position p.
//
// A walk knows rows, and need give only the lengths that are not the one before less one:
//
//  1. it keeps a short length in a byte of its row, and locates the row of a long one at once.
//     Long ones are rare: those that the LCP array needs sum to O(n log n);
//  2. a sweep over the text moves the bytes to their positions;
//  3. a scan fills in the lengths that were left out.
type lengths struct {
	seeds *places.Seeds
	short []uint8  // for each row of a window: 0, or its length plus one
	given []uint64 // a bit for each position whose length is in ones
	ones  []uint64
}

// longLength is the least that a byte does not hold.
const longLength = 255

func newLengths(j *Job, seeds *places.Seeds, window int64) *lengths {
	words := j.rows()/64 + 1
	l := &lengths{seeds, extmem.MustAlloc[uint8](j.Budget, window), extmem.MustAlloc[uint64](j.Budget, words), extmem.MustAlloc[uint64](j.Budget, 2*words)}
	for _, start := range j.Starts[1:] {
		l.set(start-1, 0) // a terminator
	}
	return l
}

// set is safe for concurrent use.
func (l *lengths) set(position, length int64) {
	one := uint64(2*position + length)
	atomic.OrUint64(&l.given[uint64(position)/64], 1<<(position&63))
	atomic.OrUint64(&l.ones[one/64], 1<<(one%64))
}

// keep stores short lengths. The rows count from the start of the window.
func (l *lengths) keep(rows, values []int64) {
	for lo := 0; lo < len(rows); lo += prefetch.Step {
		for i, hi := lo, prefetch.Ahead(l.short, rows, lo); i < hi; i++ {
			l.short[rows[i]] = uint8(values[i] + 1)
		}
	}
}

// locate sets long lengths. It spoils rows.
func (l *lengths) locate(ctx context.Context, rows, values []int64) {
	workers.Check(l.seeds.LocateRows(ctx, rows))
	for i, position := range rows {
		l.set(position, values[i])
	}
}

// sweep moves the short lengths of the window that starts at a row.
func (l *lengths) sweep(ctx context.Context, first int64, meter workers.Meter) error {
	return l.seeds.Sweep(ctx, meter, func(rows, positions []int64, letters []uint32) {
		const piece = 512
		var found [piece]int64 // a position above a byte
		for ; len(rows) > 0; rows, positions, letters = rows[min(piece, len(rows)):], positions[min(piece, len(rows)):], letters[min(piece, len(rows)):] {
			n, kept := min(piece, len(rows)), 0
			prefetch.Fields(l.short, rows[:n], &rows[0], int(first))
			for i, row := range rows[:n] {
				if at := uint64(row - first); at < uint64(len(l.short)) && letters[i] != 0 {
					found[kept] = positions[i]<<8 | int64(l.short[at])
					kept += (int(l.short[at]) + 255) >> 8
				}
			}
			for _, both := range found[:kept] {
				l.set(both>>8, both&255-1)
			}
		}
	})
}

// empty makes ready for the next window, or after the last gives the bytes back.
func (l *lengths) empty(budget *extmem.Budget, last bool) {
	if last {
		extmem.Free(budget, l.short)
		l.short = nil
	}
	clear(l.short)
}

// finish fills in the lengths of so many positions, and returns their bits, which are from the budget.
func (l *lengths) finish(budget *extmem.Budget, positions int64) []uint64 {
	defer extmem.Free(budget, l.given)
	// Each given one is followed by as many more as the positions up to the next given one.
	given, ones := bitReader{words: l.given}, bitReader{words: l.ones}
	for position := given.next(); position < positions-1; {
		following, from := given.next(), ones.next()+1
		for to := from + following - position - 1; from < to; {
			n := min(to-from, 64-from&63)
			l.ones[from>>6] |= ^uint64(0) >> (64 - n) << (from & 63)
			from += n
		}
		if from>>6 >= ones.read { // the reader must not see what has been filled in
			ones.read, ones.word = from>>6+1, l.ones[from>>6]>>(from&63)<<(from&63)
		}
		position = following
	}
	return l.ones
}

// A bitReader lists the ones of some words.
type bitReader struct {
	words []uint64
	read  int64  // words
	word  uint64 // what is left of the last
}

func (r *bitReader) next() int64 {
	for r.word == 0 {
		r.word = r.words[r.read]
		r.read++
	}
	place := (r.read-1)*64 + int64(bits.TrailingZeros64(r.word))
	r.word &= r.word - 1
	return place
}
