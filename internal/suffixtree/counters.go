package suffixtree

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/internal/succinct"
)

// counters hold, for each row of a window, how many inner nodes start and end with it (Lemma 3.12).
// Counter 2r counts the starts and 2r+1 the ends, in four bits each. One that overflows leaves a
// carry, so there are at most rows/8 carries in all.
type counters struct {
	words   []uint32
	mu      sync.Mutex // guards carries
	carries *extmem.Sorter[struct{}]
}

const (
	counterBits  = 4
	counterLimit = 1 << counterBits
	wordCounters = 32 / counterBits
)

func newCounters(ctx context.Context, j *Job, rows int64) *counters {
	return &counters{words: extmem.MustAlloc[uint32](j.Budget, 2*rows/wordCounters+1), carries: extmem.NewSorter[struct{}](ctx, j.Budget, j.Resources)}
}

func (c *counters) close(budget *extmem.Budget) {
	extmem.Free(budget, c.words)
	c.carries.Close()
}

// raise adds one to each of up to batchSize counters. It is safe for concurrent use.
func (c *counters) raise(numbers []int64) {
	var words [batchSize]int64
	for i, number := range numbers {
		words[i] = number / wordCounters
	}
	for lo := 0; lo < len(numbers); lo += prefetch.Step {
		for i, hi := lo, prefetch.Ahead(c.words, words[:len(numbers)], lo); i < hi; i++ {
			word, shift := &c.words[words[i]], uint64(numbers[i])%wordCounters*counterBits
			field := uint32(counterLimit-1) << shift
			old := atomic.LoadUint32(word)
			for !atomic.CompareAndSwapUint32(word, old, old&^field|(old+1<<shift)&field) {
				old = atomic.LoadUint32(word)
			}
			if old&field == field {
				c.carry(numbers[i])
			}
		}
	}
}

func (c *counters) carry(number int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.carries.Add(extmem.Item[struct{}]{Key: uint64(number)})
}

// write adds the leaves of so many rows to out, and sets the counters back to zero.
func (c *counters) write(out *succinct.ParensWriter, rows int64) {
	pairs := extmem.Cast[byte](c.words)
	var next int64
	var carried [2]int64 // into the row next
	writeUpTo := func(end int64) {
		for ; next < end; next++ {
			out.Leaf(carried[0]+int64(pairs[next]%counterLimit), carried[1]+int64(pairs[next]/counterLimit))
			carried = [2]int64{}
		}
	}
	c.carries.Drain(func(carries []extmem.Item[struct{}]) {
		for _, carry := range carries {
			writeUpTo(int64(carry.Key / 2))
			carried[carry.Key%2] += counterLimit
		}
	})
	writeUpTo(rows)
	clear(c.words)
}
