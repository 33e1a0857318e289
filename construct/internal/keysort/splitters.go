package keysort

import (
	"math"
	"math/bits"
	"sort"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
)

// A classifier finds the bins of records. A record's bin is the number of splitters that are not after it.
type classifier struct {
	Format
	splitters []Mark
	// tree holds the first word of each splitter, for searching. Its last level has them all, and
	// is filled up with the greatest word. Each level before has the last of every eight in the next.
	tree   []uint64
	firsts []uint64 // the last level
}

const treeFan = 8

func newClassifier(f Format, splitters []Mark) *classifier {
	size := treeFan
	for size <= len(splitters) {
		size *= treeFan
	}
	c := &classifier{Format: f, splitters: splitters}
	for width := treeFan; width <= size; width *= treeFan {
		for last := size/width - 1; last < size; last += size / width {
			word := uint64(math.MaxUint64)
			if last < len(splitters) {
				word = splitters[last].Key[0]
			}
			c.tree = append(c.tree, word)
		}
	}
	c.firsts = c.tree[len(c.tree)-size:]
	return c
}

// classify sets the bins of a batch. It searches by the first word of each key, and looks further
// only where a splitter starts with the same word.
func (c *classifier) classify(b *shuffle.Batch) {
	var room [shuffle.BatchRecords + 1]uint16
	var equal int
	if hasVectors {
		equal = searchInVectors(c.tree, b.Data, b.Offsets[:b.Count], c.Head, b.Bins, &room)
	} else {
		equal = searchInGo(c.tree, b.Data, b.Offsets[:b.Count], c.Head, b.Bins, &room)
	}
	for _, i := range room[:equal] {
		b.Bins[i] = c.settle(b.Data[b.Offsets[i]:], int(b.Bins[i]))
	}
}

// settle returns the bin of a record, given the first splitter that starts with the same word.
func (c *classifier) settle(record []byte, first int) uint16 {
	rest, word := c.splitters[first:], c.firsts[first]
	if len(rest) > 1 && rest[1].Key[0] != word {
		rest = rest[:1]
	}
	return uint16(first + sort.Search(len(rest), func(i int) bool { return c.Compare(record, &rest[i]) < 0 }))
}

// searchInGo gives each record the number of the tree's words that are below its first. It lists the
// records for which the next word is equal, and returns their number.
//
// It halves the last level, for all records in turn, so that no step waits for the one before.
// A step adds its width under the mask of a borrow, and so has no branch.
func searchInGo(tree []uint64, data []byte, offsets []uint32, head int, bins []uint16, equal *[shuffle.BatchRecords + 1]uint16) (n int) {
	var room [shuffle.BatchRecords]uint64
	words, firsts, bins := room[:len(offsets)], tree[len(tree)-1<<(bits.Len(uint(len(tree)))-1):], bins[:len(offsets)]
	for i, offset := range offsets {
		words[i], bins[i] = Format{Head: head}.word(data[offset:], 0), 0
	}
	for step := len(firsts) / 2; step > 0; step /= 2 {
		probes := firsts[step-1:]
		for i, word := range words {
			_, less := bits.Sub64(probes[bins[i]], word, 0)
			bins[i] += uint16(step) & -uint16(less)
		}
	}
	for i, word := range words {
		equal[n] = uint16(i)
		n += bitset.Bit(firsts[bins[i]] == word)
	}
	return n
}
