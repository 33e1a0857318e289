package keysort

import (
	"encoding/binary"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
)

// A Part is records that are sorted in memory. They stay where they are. What moves is an item
// for each: a word with a window of five bytes of the key above the record's number. Items are
// sorted by the first window; those that tie there get the next window, and at last the tie.
type Part struct {
	Format
	// FirstRow is the number of rows in the parts before this one.
	FirstRow int64

	data    []byte
	offsets []uint32 // of the records, in order of arrival
	items   []uint64
	// repeats, if not nil, gets each item whose key equals that of the item before. Ties then do not count.
	repeats bitset.Set
	random  uint64
	near    [nearItems]uint32
	spare   [blockItems + 8]uint64
}

const (
	numberBits  = 24
	numberMask  = 1<<numberBits - 1
	windowBytes = (64 - numberBits) / 8
	// RecordCost is the memory that a part takes for a record beyond its bytes: an offset, an item and a bit.
	RecordCost = 13
	// LargestPart keeps a part's records, which have two bytes or more, within numberBits.
	LargestPart = (RecordCost + 2) << numberBits
	// partSlack covers what is read beyond the last record, and aligning the arrays.
	partSlack = 2*shuffle.Slack + 64
)

// partSize returns the memory that a part takes.
func partSize(records, bytes int64) int64 { return records*RecordCost + bytes + partSlack }

// lay makes room in memory for so many records.
func (p *Part) lay(memory []byte, records int, naming bool) {
	words := extmem.Cast[uint64](memory)
	p.items, words = words[:records], words[records:]
	p.offsets, words = extmem.Cast[uint32](words)[:records], words[(records+1)/2:]
	if p.repeats = nil; naming {
		p.repeats, words = words[:bitset.Words(records)], words[bitset.Words(records):]
		clear(p.repeats)
	}
	p.data = extmem.Cast[byte](words)
}

// load reads a bin that fits in memory.
func (p *Part) load(d *extmem.Drive, memory []byte, bin *shuffle.Bin, mode extmem.ReadMode, naming bool) {
	p.lay(memory, int(bin.Records), naming)
	filled, found := 0, 0
	bin.Blocks(d, mode, func(records []byte) {
		end := filled + copy(p.data[filled:], records)
		filled, found = end, p.index(filled, end, found) // while they are in the cache
	})
}

// index finds the records of data from at up to end, which come after so many, and returns the new number.
func (p *Part) index(at, end, found int) int {
	data, offsets, fixed := p.data, p.offsets, p.Head+p.Row
	for ; at < end && p.Grouped; found++ {
		offsets[found] = uint32(at)
		at += p.Size(data[at:])
	}
	for ; at < end; found++ {
		offsets[found] = uint32(at)
		at += fixed + int(data[at]&MaxKey)
	}
	return found
}

// Len returns the number of records.
func (p *Part) Len() int { return len(p.items) }

// Record returns the record of a rank, with all that follows it in memory.
func (p *Part) Record(rank int) []byte { return p.data[p.offsets[p.items[rank]&numberMask]:] }

// Records visits the records in order.
func (p *Part) Records(visit func(record []byte)) {
	for items := range slices.Chunk(p.items, nearItems/4) {
		p.fetch(items)
		for _, offset := range p.near[:len(items)] {
			visit(p.data[offset:])
		}
	}
}

func (p *Part) sort() {
	for i := range p.items {
		p.items[i] = uint64(i)
	}
	p.refine(p.items, 0)
}

// afterKeys is the depth of items whose keys have ended, and atTies that of those whose windows hold ties.
const (
	afterKeys = 1 << 10
	atTies    = afterKeys + 1
)

// refine sorts items whose keys agree in their first depth bytes.
func (p *Part) refine(items []uint64, depth int) {
	switch {
	case len(items) < 2 || depth == atTies:
	case depth != afterKeys:
		next := depth + windowBytes
		if p.loadWindows(items, depth) <= next {
			next = afterKeys
		}
		p.sortWindows(items, 0, next, len(items) <= nearItems)
	case p.repeats != nil:
		first := cap(p.items) - cap(items)
		for i := 1; i < len(items); i++ {
			p.repeats.Add(first + i)
		}
	default:
		for i, item := range items {
			number := item & numberMask
			items[i] = p.Tie(p.data[p.offsets[number]:])<<numberBits | number
		}
		p.sortWindows(items, 0, atTies, true)
	}
}

// loadWindows gives items the window of their keys at depth, and returns the length of the longest key.
// A key that has ended reads what follows it, but the padding hides that.
func (p *Part) loadWindows(items []uint64, depth int) (longest int) {
	if hasVectors {
		return loadWindows(items, p.data, p.offsets, p.Head, depth)
	}
	return loadWindowsInGo(items, p.data, p.offsets, p.Head, depth)
}

func loadWindowsInGo(items []uint64, data []byte, offsets []uint32, head, depth int) (longest int) {
	skip := head + depth
	for i, item := range items {
		number := item & numberMask
		at := int(offsets[number])
		length := int(data[at] & MaxKey)
		word := binary.BigEndian.Uint64(data[at+skip:at+skip+8]) | padding[(length-depth)&127]
		items[i], longest = word&^numberMask|number, max(longest, length)
	}
	return longest
}

// ranks returns the rank of each record, in order of arrival. It gives up the records.
func (p *Part) ranks() []uint32 {
	ranks := p.offsets
	for rank, item := range p.items {
		ranks[item&numberMask] = uint32(rank)
	}
	return ranks
}

// names returns for each record, in order of arrival, twice the number of smaller distinct keys,
// plus 1 if it is unique. It gives up the records.
func (p *Part) names() (names []uint32, distinct int64) {
	// A record's offset has done its work, and becomes its tie, which says if it is known to repeat.
	names = p.offsets
	for i, at := range p.offsets {
		names[i] = uint32(p.data[at] >> LengthBits & 1)
	}
	name := ^uint32(0)
	for i, item := range p.items {
		repeats := uint32(p.repeats.From(i) & 3) // this item and the next
		name += ^repeats & 1
		own := &names[item&numberMask]
		*own = name<<1 | uint32(bitset.Bit(repeats|*own == 0))
	}
	return names, int64(name + 1)
}
