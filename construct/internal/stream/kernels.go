package stream

// The loops that touch every symbol of a level. Each has a twin in assembly, whose name lacks the InGo.

import (
	"encoding/binary"
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/keysort"
	"github.com/bwtforge/bwtforge/construct/internal/lms"
	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
)

// vectorSlack is how many bytes a kernel may read or write beyond its symbols.
const vectorSlack = 72

// unpackNamesInGo turns 64 names of a tape, of size bytes each, into symbols of a view, and returns their flags.
func unpackNamesInGo(symbols []byte, width int, names []byte, size int) (starts, unique uint64) {
	mask := ^uint64(0) >> (64 - 8*size)
	for i := range 64 {
		name := binary.LittleEndian.Uint64(names[i*size:i*size+8]) & mask
		putSymbol(symbols[i*width:i*width+8], name>>nameFlags, width)
		starts, unique = starts>>1|name/startsCycle<<63, unique>>1|name/isUnique<<63
	}
	return starts, unique
}

// compareSymbolsInGo is lms.Compare for the symbols of a view.
func compareSymbolsInGo(symbols []byte, width int) (less, equal uint64) {
	if width == 1 {
		return lms.Compare(symbols)
	}
	shift := (64 - 8*width) & 63
	next := binary.BigEndian.Uint64(symbols[64*width:]) >> shift
	for at := 63 * width; at >= 0; at -= width {
		symbol := binary.BigEndian.Uint64(symbols[at:at+8]) >> shift
		less, equal = less<<1|uint64(bitset.Bit(symbol < next)), equal<<1|uint64(bitset.Bit(symbol == next))
		next = symbol
	}
	return less, equal
}

// withinInGo has a bit for each of 64 symbols of a view that is from least to greatest.
func withinInGo(symbols []byte, width int, least, greatest uint64) (found uint64) {
	shift := (64 - 8*width) & 63
	for at := 63 * width; at >= 0; at -= width {
		found = found<<1 | uint64(bitset.Bit(binary.BigEndian.Uint64(symbols[at:at+8])>>shift-least <= greatest-least))
	}
	return found
}

// A keyJob is what making records takes from a scanner, and the data of the batch that they go to.
type keyJob struct {
	text                       []byte
	ends, unique, odd, samples bitset.Set
	before                     []int32
	ranks                      []uint64
	width, reach               int
	head, fixed                int // the bytes of a record before its key, and beside it
	data                       []byte
}

// bitsFrom returns at least 56 bits of a set, from an index on. set is the set's memory.
func bitsFrom(set []byte, index int) uint64 {
	return binary.LittleEndian.Uint64(set[index>>3:index>>3+8]) >> (index & 7)
}

// putUsualKeysInGo writes a record for each index, from offsets[0] on, and adds where each ends to
// offsets. It returns how many it wrote before an odd index.
//
// It copies a fixed number of bytes, and writes the tag of an open key whether or not the key is
// one. The length in the head says how much of that counts, and the next record overwrites the rest.
func putUsualKeysInGo(j *keyJob, indexes []int32, offsets []uint32) int {
	ends, unique, width, at := extmem.Cast[byte](j.ends), extmem.Cast[byte](j.unique), j.width, int(offsets[0])
	for n, index := range indexes {
		i := int(index)
		if j.odd.Has(i) {
			return n
		}
		between := bits.TrailingZeros64(bitsFrom(ends, i+1) | 1<<(j.reach&63)) // before the next LMS position
		open := bitset.Bit(between == j.reach)
		symbols := between + 2 - open
		length, tie := symbols*width+open, j.ranks[int(j.before[i>>6])+bits.OnesCount64(j.samples[i>>6]<<(^i&63))]
		shared := bits.TrailingZeros64(bitsFrom(unique, i)) // before the next unique name
		cut := -bitset.Bit(shared < symbols)
		length ^= (length ^ (shared+1)*width) & cut

		record := (*[8 + shuffle.Slack]byte)(j.data[at : at+8+shuffle.Slack])
		key := *(*[shuffle.Slack]byte)(j.text[i*width : i*width+shuffle.Slack])
		keysort.PutHead(record[:], length, tie&^uint64(cut))
		*(*[shuffle.Slack]byte)(record[j.head&7:]) = key
		record[j.head&7+(j.reach+1)*width&31] = tagOpen
		at += j.fixed + length
		offsets[n+1] = uint32(at)
	}
	return len(indexes)
}
