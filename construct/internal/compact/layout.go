package compact

// The codes that are sorted. A symbol's code is its value in the text, plus the plan's offset.
const (
	terminatorCode = iota
	padCode
	firstCode
)

// A plane holds so many digits of each block.
const planeDigits = 4

// blocks is a text in blocks. The first plane has the last digits of each, the last one lowest.
type blocks struct {
	count, digits int
	planes        [][]uint16
}

func planesFor(digits int) int { return (digits + planeDigits - 1) / planeDigits }

func (b *build) newBlocks(count, size int) blocks {
	made := blocks{count: count, digits: size * b.digits, planes: make([][]uint16, planesFor(size*b.digits))}
	for i := range made.planes {
		made.planes[i] = alloc[uint16](b, count)
	}
	return made
}

// set fills a block from its codes.
func (s *blocks) set(block int, codes []uint64, codeBits uint) {
	const planeBits = planeDigits * digitBits
	var pending uint64
	var used uint
	planes := s.planes
	for i := len(codes) - 1; i >= 0; i-- {
		pending |= codes[i] << (used & 63)
		for used += codeBits; used >= planeBits; used -= planeBits {
			planes[0][block], planes = uint16(pending%(1<<planeBits)), planes[1:]
			pending >>= planeBits
		}
	}
	if used > 0 {
		planes[0][block] = uint16(pending)
	}
}

// A record is laid out in whole blocks as a terminator, padding, and its symbols. The terminator
// ends the record before, or for the first record the last. So each starts a block, and the
// suffixes that start with padding sort between the terminators and all others.

// layRecords cuts all records into blocks.
func (b *build) layRecords() blocks {
	laid, size := b.newBlocks(int(b.Input.blocks[log2(int64(b.block))]), b.block), int64(b.block)
	grain := max(1, b.grain()/b.block)
	// For each task, its first record and where that record's blocks start.
	type origin struct{ record, block int }
	places, block := make([]origin, 0, laid.count/grain+1), 0
	for record := range b.ends {
		_, length := b.record(record)
		first := block
		for block += int(length/size) + 1; len(places)*grain < block; {
			places = append(places, origin{record, first})
		}
	}
	b.each(laid.count, grain, func(lo, hi int) {
		for at := places[lo/grain]; at.block < hi; at.record++ {
			start, length := b.record(at.record)
			end := at.block + int(length/size) + 1
			b.lay(&laid, word{start: start, period: length}, at.block, max(lo, at.block), min(hi, end))
			at.block = end
		}
	})
	return laid
}

// layWord cuts one cycle into blocks, as a record that starts with its least rotation.
func (b *build) layWord(w word) blocks {
	laid := b.newBlocks(int(w.period/int64(b.block))+1, b.block)
	b.each(laid.count, max(1, b.grain()/b.block), func(lo, hi int) { b.lay(&laid, w, 0, lo, hi) })
	return laid
}

// lay fills the blocks from lo up to hi, of a record whose blocks start at first.
func (b *build) lay(laid *blocks, w word, first, lo, hi int) {
	var values [1 << maxBlockShift]uint32
	var codes [1 << maxBlockShift]uint64
	size := int64(b.block)
	lead := size - w.period&(size-1)
	for block := lo; block < hi; block++ {
		offset, own := int64(block-first)*size-lead, codes[:size]
		if block == first {
			for i := range lead {
				codes[i] = padCode
			}
			codes[0], offset, own = terminatorCode, 0, own[lead:]
		}
		w.read(b.text, values[:len(own)], offset)
		for i := range own {
			own[i] = uint64(values[i]) + b.offset
		}
		laid.set(block, codes[:size], uint(b.digits*digitBits))
	}
}
