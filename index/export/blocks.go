package export

import "math/bits"

const (
	fmdSymbols = 6
	symbolBits = 3
	blockWords = 8
	// ropebwt3 holds the blocks in segments of 64 MiB, and keeps the last word of each free.
	segmentWords = 1 << 23
)

// counts has a number for each of $ACGTN.
type counts [fmdSymbols]uint64

func (c *counts) total() (sum uint64) {
	for _, count := range c {
		sum += count
	}
	return sum
}

// A blockStart is the place of a block: its offset in words, and the symbols before it.
type blockStart struct {
	offset uint64
	before counts
}

// A blockEncoder packs runs into the blocks of FMD. A block starts with the counts of the one
// before it. Runs fill the rest, each word from its top bit.
type blockEncoder struct {
	segmentWords uint64
	visit        func(start *blockStart, words []uint64)

	start  blockStart
	within counts
	// words has one to spare, so that put may always write two.
	words [blockWords + 1]uint64
	// used and capacity count bits from the start of the block.
	used, capacity uint
}

func newBlockEncoder(segmentWords uint64, visit func(*blockStart, []uint64)) *blockEncoder {
	e := &blockEncoder{segmentWords: segmentWords, visit: visit}
	e.beginBlock(counts{})
	return e
}

func (e *blockEncoder) put(symbol uint8, length uint64) {
	code, size := eliasDelta(length)
	code, size = code<<symbolBits|uint64(symbol), size+symbolBits
	for e.used+size >= e.capacity {
		e.nextBlock()
	}
	code <<= (64 - size) % 64
	word, taken := e.used/64%blockWords, e.used%64
	e.words[word] |= code >> taken
	e.words[word+1] = code << 1 << (63 - taken)
	e.used += size
	e.within[symbol] += length
}

// eliasDelta returns the code of a positive number, and its size in bits: the number's own size
// after as many zeros as that has digits but one, then the number without its top bit.
func eliasDelta(number uint64) (code uint64, size uint) {
	low := uint(bits.Len64(number)-1) % 64
	return uint64(low)<<low + number, 2*uint(bits.Len(low+1)) - 1 + low
}

func (e *blockEncoder) nextBlock() {
	e.visit(&e.start, e.words[:blockWords])
	e.start.offset += blockWords
	for symbol, count := range e.within {
		e.start.before[symbol] += count
	}
	e.beginBlock(e.within)
}

func (e *blockEncoder) beginBlock(previous counts) {
	total := previous.total()
	var kind uint64 // the counts have 16 << kind bits
	switch {
	case total >= 1<<30:
		kind = 2
	case total >= 1<<14:
		kind = 1
	}
	e.within, e.words = counts{}, [blockWords + 1]uint64{total | kind<<62}
	for symbol, count := range previous {
		at := uint(symbol+1) * 16 << kind
		e.words[at/64] |= count << (at % 64)
	}
	e.used, e.capacity = ((fmdSymbols+1)*16<<kind+63)/64*64, blockWords*64
	if (e.start.offset+blockWords)%e.segmentWords == 0 {
		e.capacity -= 64
	}
}

// finish ends with a block that has nothing but its counts, and returns the place after that.
func (e *blockEncoder) finish() blockStart {
	e.nextBlock()
	e.visit(&e.start, e.words[:e.used/64])
	e.start.offset += uint64(e.used / 64)
	return e.start
}
