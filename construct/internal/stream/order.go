package stream

import (
	"cmp"
	"iter"
	"math/bits"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
)

// An order is the positions of a level in sorted order, as the two passes of inducing leave them.
type order struct {
	Wide  bool
	Low   *extmem.Tape // those of the upward pass
	High  *extmem.Tape // those of the downward pass, last first; nil if all are on Low
	IsLow *extmem.Tape // a bit for each row; nil likewise
}

// orderTapes are open while an order is read.
const orderTapes = 3

// rows returns the positions in sorted order.
func (o *order) rows() requests {
	if o.Wide {
		return rowsOf[uint64](o)
	}
	return rowsOf[uint32](o)
}

func rowsOf[N name](o *order) requests {
	count := extmem.Len[N](o.Low)
	if o.High != nil {
		count += extmem.Len[N](o.High)
	}
	return requests{count, func(d *extmem.Drive, lo, hi int64) iter.Seq[[]uint64] {
		return func(yield func([]uint64) bool) { interleave[N](d, o, lo, hi, yield) }
	}}
}

func interleave[N name](d *extmem.Drive, o *order, lo, hi int64, yield func([]uint64) bool) {
	high, isLow := cmp.Or(o.High, &extmem.Tape{}), cmp.Or(o.IsLow, &extmem.Tape{})
	lows, highs := extmem.NewReader[N](d, o.Low, extmem.Keep), extmem.NewReader[N](d, high, extmem.Backward)
	words := extmem.NewReader[uint64](d, isLow, extmem.Keep)
	defer lows.Close()
	defer highs.Close()
	defer words.Close()
	var earlierHighs int64
	for i := int64(0); i < lo/64 && words.Fill(); i++ {
		earlierHighs += int64(bits.OnesCount64(^words.Get()))
	}
	lows.Ahead, highs.Ahead = max(lows.Ahead, 4), max(highs.Ahead, 4)
	lows.StartAt(lo - earlierHighs)
	highs.StartAt(extmem.Len[N](high) - earlierHighs)
	slices.Reverse(highs.Block)
	rows := make([]uint64, 0, 2048)
	for left := hi - lo; left > 0; left -= 64 {
		word := ^uint64(0)
		if words.Fill() {
			word = words.Get()
		}
		if left >= 64 && len(lows.Block) >= 64 && len(highs.Block) >= 64 {
			taken := mix((*[64]uint64)(rows[len(rows):cap(rows)]), word, (*[64]N)(lows.Block), (*[64]N)(highs.Block))
			rows, lows.Block, highs.Block = rows[:len(rows)+64], lows.Block[taken:], highs.Block[64-taken:]
		} else {
			for i := range min(left, 64) {
				if word>>i&1 != 0 {
					rows = append(rows, uint64(lows.Get()))
					continue
				}
				if len(highs.Block) == 0 && highs.Fill() {
					slices.Reverse(highs.Block)
				}
				rows = append(rows, uint64(highs.Get()))
			}
		}
		if len(rows) == cap(rows) || left <= 64 {
			if !yield(rows) {
				return
			}
			rows = rows[:0]
		}
	}
}

// mix takes each row from ones or from zeros, as its bit says, and returns the number of ones.
func mix[N name](rows *[64]uint64, word uint64, ones, zeros *[64]N) (taken int) {
	for i := range rows {
		mask := -(word & 1)
		rows[i] = uint64(ones[taken&63])&mask | uint64(zeros[(i-taken)&63])&^mask
		taken, word = taken+int(word&1), word>>1
	}
	return taken
}

// A bitWriter writes a tape of bits from its ones, which must ascend.
type bitWriter struct {
	words   *extmem.Writer[uint64]
	word    uint64
	written uint64
}

// add sets count bits from i on.
func (w *bitWriter) add(i, count uint64) {
	for count > 0 {
		if i>>6 != w.written {
			w.skipTo(i >> 6)
		}
		n := min(count, 64-i&63)
		w.word |= ^uint64(0) >> ((64 - n) & 63) << (i & 63)
		i, count = i+n, count-n
	}
}

func (w *bitWriter) skipTo(word uint64) {
	for ; w.written < word; w.written++ {
		w.words.Put(w.word)
		w.word = 0
	}
}

// close ends a tape of n bits.
func (w *bitWriter) close(n int64) *extmem.Tape {
	w.skipTo(uint64(ceilDiv(n, 64)))
	return w.words.Close()
}
