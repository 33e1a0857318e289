package compact

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"slices"
	"strings"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

// A Packer takes a text before its alphabet is known. It packs each piece in an alphabet of its own.
// If that outgrows its room it goes on counting, so that Needs can still say what it would take.
type Packer struct {
	budget      *extmem.Budget
	room, held  int64
	short       bool
	order       store.Order
	symbolWidth int
	// BothStrands says that each record is followed by its reverse complement, whose length is
	// added like any other's but whose symbols are not written.
	BothStrands bool

	pieces  []piece
	lengths []byte // of the records, as varints
	// lengthBytes bounds their size, and lengthRoom is their capacity, whether or not they are kept.
	lengthBytes, lengthRoom int

	written int64
	seen    [256]bool // of bytes
	largest uint32    // of the tokens' codes
	longest int64
	blocks  [maxBlockShift + 1]int64 // by the logarithm of their size, those of all padded records
}

type piece struct {
	text
	start, size int64
	symbols     []byte // of each value, unless they are tokens
}

// PieceSize is the most bytes that a Packer packs together, and best what it is given at a time.
const PieceSize = 1 << 20

// NewPacker returns a packer for the symbols that a manifest describes. It draws at most room bytes.
func NewPacker(m *store.Manifest, budget *extmem.Budget, room int64) *Packer {
	return &Packer{budget: budget, room: room, order: m.Order(), symbolWidth: m.SymbolWidth}
}

// Write adds whole symbols to the text, which for the kind multi includes terminators. It may change data.
func (p *Packer) Write(data []byte) error {
	for part := range slices.Chunk(data, PieceSize) {
		var err error
		switch p.symbolWidth {
		case 1:
			err = p.writeBytes(part)
		case 2:
			err = writeTokens(p, extmem.Cast[uint16](part))
		default:
			err = writeTokens(p, extmem.Cast[uint32](part))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *Packer) writeBytes(data []byte) error {
	var seen [256]bool
	for _, symbol := range data {
		seen[symbol] = true
	}
	var symbols []byte
	var numbers [256]uint32
	for symbol := range seen {
		if seen[symbol] {
			p.seen[symbol], numbers[symbol], symbols = true, uint32(len(symbols)), append(symbols, byte(symbol))
		}
	}
	return p.add(piece{size: int64(len(data)), symbols: symbols}, uint32(len(symbols)-1), func(values []uint32, at int64) {
		for i, symbol := range data[at:][:len(values)] {
			values[i] = numbers[symbol]
		}
	})
}

func writeTokens[S uint16 | uint32](p *Packer, tokens []S) error {
	store.NewCoder[S](p.order).Encode(tokens)
	largest := uint32(slices.Max(tokens))
	p.largest = max(p.largest, largest)
	return p.add(piece{size: int64(len(tokens))}, largest, func(values []uint32, at int64) {
		for i, token := range tokens[at:][:len(values)] {
			values[i] = uint32(token)
		}
	})
}

func (p *Packer) add(next piece, largest uint32, read func(values []uint32, at int64)) (err error) {
	next.start, next.width = p.written, widthOf(uint64(largest))
	p.written += next.size
	if next.words, err = draw[uint64](p, textWords(next.size, next.width)); next.words == nil {
		return err
	}
	buffer := make([]uint32, span)
	for at := int64(0); at < next.size; at += span {
		values := buffer[:min(span, next.size-at)]
		read(values, at)
		next.write(values, at)
	}
	p.pieces = append(p.pieces, next)
	return nil
}

// draw returns nil once the room is spent.
func draw[T comparable](p *Packer, n int) ([]T, error) {
	p.held += int64(n * extmem.SizeOf[T]())
	if p.short = p.short || p.held > p.room; p.short {
		return nil, nil
	}
	values, err := allocMapped[T](p.budget, n)
	if _, p.short = errors.AsType[*extmem.MemoryError](err); p.short {
		return nil, nil
	}
	return values, err
}

// AddRecord adds the length of the next record, without a terminator.
func (p *Packer) AddRecord(length int64) error {
	p.longest = max(p.longest, length)
	for shift := range p.blocks {
		p.blocks[shift] += length>>shift + 1
	}
	if p.lengthBytes += 1 + bits.Len64(uint64(length))/7; p.lengthBytes > p.lengthRoom {
		p.lengthRoom = 2*p.lengthBytes + 64
		grown, err := draw[byte](p, p.lengthRoom)
		if grown == nil {
			return err
		}
		grown = grown[:copy(grown, p.lengths)]
		extmem.Free(p.budget, p.lengths)
		p.lengths = grown
	}
	if !p.short {
		p.lengths = binary.AppendUvarint(p.lengths, uint64(length))
	}
	return nil
}

// Short reports whether the packer ran out of room, and so does not hold the text.
func (p *Packer) Short() bool { return p.short }

// alphabet returns the bytes that occur in their order, or nil for tokens, and the largest value of the sealed text.
func (p *Packer) alphabet() (symbols []byte, largest uint64) {
	if p.symbolWidth > 1 {
		return nil, uint64(p.largest)
	}
	_, ordered := p.order.ByteTables()
	for _, symbol := range ordered {
		if p.seen[symbol] || p.BothStrands && p.seen[complement(symbol)] {
			symbols = append(symbols, symbol)
		}
	}
	return symbols, uint64(max(1, len(symbols)) - 1)
}

func complement(symbol byte) byte {
	if at := strings.IndexByte("ACGT", symbol); at >= 0 {
		return "TGCA"[at]
	}
	return symbol
}

// seal moves the input into one text, in which a byte stands as its rank and a token as its code.
func (b *build) seal() {
	p := b.Input
	b.ends = alloc[int64](b, int(b.Manifest.Records))
	var end int64
	for i, rest := 0, p.lengths; i < len(b.ends); i++ {
		length, size := binary.Uvarint(rest)
		end += int64(length) + b.terminators()
		b.ends[i], rest = end, rest[size:]
	}
	extmem.Free(b.Budget, p.lengths)

	var ranks [256]uint32
	for rank, symbol := range b.symbols {
		ranks[symbol] = uint32(rank)
	}
	b.text = text{alloc[uint64](b, textWords(p.written, b.width)), b.width}
	b.each(len(p.pieces), 1, func(i, _ int) {
		from := &p.pieces[i]
		var renamed [256]uint32
		for value, symbol := range from.symbols {
			renamed[value] = ranks[symbol]
		}
		var buffer [span]uint32
		for at := int64(0); at < from.size; at += span {
			values := buffer[:min(span, from.size-at)]
			if from.read(values, at); from.symbols != nil {
				rename(values, &renamed)
			}
			b.text.write(values, from.start+at)
		}
		extmem.Free(b.Budget, from.words)
	})
	if p.pieces, p.lengths = nil, nil; p.BothStrands {
		b.addStrands(&ranks)
	}
}

func rename(values []uint32, names *[256]uint32) {
	for i, value := range values {
		values[i] = names[byte(value)]
	}
}

// addStrands puts each record's reverse complement after it. A terminator is the value 0.
func (b *build) addStrands(ranks *[256]uint32) {
	var complements [256]uint32
	for rank, symbol := range b.symbols {
		complements[rank] = ranks[complement(symbol)]
	}
	both := text{alloc[uint64](b, textWords(b.Manifest.Rows, b.width)), b.width}
	b.each(len(b.ends), 2*max(1, int(int64(b.grain())/(b.Input.longest+1))), func(lo, hi int) {
		var buffer [span]uint32
		for record := lo; record < hi; record += 2 {
			start, length := b.record(record)
			for at := int64(0); at < length; at += span {
				values := buffer[:min(span, length-at)]
				b.text.read(values, start/2+at)
				both.write(values, start+at)
				rename(values, &complements)
				slices.Reverse(values)
				both.write(values, b.ends[record]+length-at-int64(len(values)))
			}
		}
	})
	b.freeText()
	b.text = both
}

// record returns where a record lies in the text, without its terminator.
func (b *build) record(number int) (start, length int64) {
	if number > 0 {
		start = b.ends[number-1]
	}
	return start, b.ends[number] - start - b.terminators()
}

// terminators returns how many follow each record in the text.
func (b *build) terminators() int64 {
	if b.Manifest.Kind == store.Multi {
		return 1
	}
	return 0
}

func (b *build) freeText() {
	extmem.Free(b.Budget, b.text.words)
	b.text.words = nil
}
