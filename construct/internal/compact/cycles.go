package compact

import (
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// The rotations of one Lyndon word sort as its suffixes do, so a long word is sorted by halving, as
// a record. Short ones are sorted in batches that take no more memory than that. These parts are
// merged from the greatest word down: then a word's least rotation is below all rows so far, which
// is where the search starts.

// A part is some neighbouring words. It may have only some copies of the first and of the last.
type part struct {
	words       []word
	first, last int64 // the copies of these
	size        int64
}

func (p *part) copies(i int) int64 {
	switch i {
	case 0:
		return p.first
	case len(p.words) - 1:
		return p.last
	}
	return p.words[i].copies
}

// takePart takes a batch from the end of words, or else one long word. Of the last word, so many
// copies are left.
func takePart(words []word, left, batch int64) part {
	var p part
	for i := len(words) - 1; i >= 0; i-- {
		if p.size > 0 {
			left = words[i].copies
		}
		copies := min(left, (batch-p.size)/words[i].period)
		if p.size == 0 {
			copies = max(copies, 1)
			p.last = copies
		} else if copies <= 0 {
			break
		}
		if p.words, p.first, p.size = words[i:], copies, p.size+copies*words[i].period; copies < left {
			break
		}
	}
	return p
}

// sortCycles returns the transform of the kinds bbwt and ebwt, and finds the row of each word.
func (b *build) sortCycles(meter workers.Meter) (merged chain) {
	b.stage(meter.Part(0, 0.1), "prepare", func(workers.Meter) { b.listWords() })
	all := float64(b.Manifest.Rows)
	// The words before end are still to come, and of the last one all but so many copies.
	for end, taken, done := len(b.words), int64(0), int64(0); end > 0; {
		p := takePart(b.words[:end], b.words[end-1].copies-taken, b.batch)
		meter := meter.Part(0.1, 1).Part(float64(done)/all, float64(done+p.size)/all)
		sorted, heads := b.sortPart(&p, meter.Part(0, 0.8))
		for i, row := 0, -1; i < len(p.words); i++ {
			for copy := range p.copies(i) {
				if row = heads.Next(row+1, int(p.size)); copy == 0 {
					p.words[i].row = int64(row)
				}
			}
		}
		if merged != nil {
			b.stage(meter.Part(0.8, 1), "merge cycles", func(meter workers.Meter) {
				marks := b.search(search{own: sorted, other: merged, starts: heads}, meter)
				moveRows(p.words, marks, 0)
				moveRows(b.words[end:], marks, ^uint64(0))
				sorted = b.weave(sorted, merged, marks)
			})
		}
		extmem.Free(b.Budget, heads)
		if merged, done, end = sorted, done+p.size, end-len(p.words)+1; len(p.words) > 1 {
			taken = 0
		}
		if taken += p.first; taken == p.words[0].copies {
			end, taken = end-1, 0
		}
	}
	if b.freeText(); merged == nil {
		merged = chain{b.newColumn(0)}
	}
	return merged
}

// sortPart returns the chain of a part, and the rows of its Lyndon words.
func (b *build) sortPart(p *part, meter workers.Meter) (c chain, heads bitset.Set) {
	if p.size > b.batch {
		c = b.sortBlocks(b.layWord(p.words[0]), 1, 1, meter)
		// The terminator's row has the last symbol, and stands for the word. The next rows have none.
		lacking := make([]int64, c[0].rows-p.size)
		for i := range lacking {
			lacking[i] = int64(i + 1)
		}
		heads = b.newSet(1)
		heads.Add(0)
		return b.without(c, lacking), heads
	}
	b.stage(meter, "sort cycles", func(meter workers.Meter) {
		laid, cycles := b.newBlocks(int(p.size), 1), b.newSet(p.size)
		defer extmem.Free(b.Budget, cycles)
		var values [span]uint32
		position := 0
		for i := range p.words {
			for w, copies := &p.words[i], p.copies(i); copies > 0; copies-- {
				cycles.Add(position)
				for offset := int64(0); offset < w.period; offset += span {
					some := values[:min(span, w.period-offset)]
					w.read(b.text, some, offset)
					for _, value := range some {
						laid.set(position, []uint64{uint64(value) + b.offset}, uint(b.digits*digitBits))
						position++
					}
				}
			}
		}
		cycles.Add(position)
		c, heads = b.sortNames(laid, cycles, meter)
	})
	return c, heads
}

// moveRows takes the ascending rows of words to their places in a merge: those of the marks, or
// with all bits of flip set, the others.
func moveRows(words []word, marks bitset.Set, flip uint64) {
	at, before := 0, int64(0)
	for i := range words {
		for before+int64(bits.OnesCount64(marks[at]^flip)) <= words[i].row {
			before += int64(bits.OnesCount64(marks[at] ^ flip))
			at++
		}
		places := marks[at] ^ flip
		for range words[i].row - before {
			places &= places - 1
		}
		words[i].row = int64(at<<6 + bits.TrailingZeros64(places))
	}
}
