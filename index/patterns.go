package index

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"unicode"

	"github.com/bwtforge/bwtforge/internal/seqio"
	"github.com/bwtforge/bwtforge/internal/store"
)

// ErrEmptyPattern reports a pattern without a symbol.
var ErrEmptyPattern = errors.New("a pattern must not be empty")

// An alphabet turns symbols into codes and back.
type alphabet struct {
	width      int
	terminated bool // code 0 is the terminator, which matches nothing
	input      seqio.Options
	tokens     store.Coder[uint32]
	codes      [256]byte // of each byte of a pattern, folded like the input
	symbols    *[256]byte
}

func newAlphabet(m *store.Manifest) alphabet {
	order := m.Order()
	a := alphabet{
		width: m.SymbolWidth, terminated: order.Terminated, tokens: store.NewCoder[uint32](order),
		input: seqio.Options{Format: seqio.Format(m.Input.Format), DNA: m.Input.DNA, KeepCase: m.Input.KeepCase},
	}
	var codes *[256]byte
	codes, a.symbols = order.ByteTables()
	for symbol := range a.codes {
		a.codes[symbol] = byte(symbol)
	}
	a.input.Fold(a.codes[:])
	for symbol, folded := range a.codes {
		a.codes[symbol] = codes[folded]
	}
	return a
}

func (a *alphabet) check(patterns [][]byte) error {
	for i, pattern := range patterns {
		if len(pattern) == 0 {
			return fmt.Errorf("pattern %d: %w", i+1, ErrEmptyPattern)
		} else if len(pattern)&(a.width-1) != 0 {
			return fmt.Errorf("pattern %d: %d bytes are not whole tokens of %d", i+1, len(pattern), a.width)
		}
	}
	return nil
}

func (a *alphabet) encode(codes []uint32, pattern []byte) {
	if a.width == 1 {
		for i, symbol := range pattern {
			codes[i] = uint32(a.codes[symbol])
		}
		return
	}
	a.tokens.Encode(store.DecodeEntries(codes, pattern, a.width))
}

// decode writes symbols to the start of text, and returns that part. It spoils codes.
func (a *alphabet) decode(text []byte, codes []uint32) []byte {
	if a.width == 1 {
		for i, code := range codes {
			text[i] = a.symbols[byte(code)]
		}
		return text[:len(codes)]
	}
	a.tokens.Decode(codes)
	return store.EncodeEntries(text, codes, a.width)
}

// A batch holds some patterns as an engine takes them.
type batch struct {
	patterns [][]uint32
	origins  []int // the place of each among the patterns given; those that cannot match are left out
	codes    []uint32
}

func (b *batch) fill(a *alphabet, patterns [][]byte) {
	total := 0
	for _, pattern := range patterns {
		total += len(pattern)
	}
	b.patterns, b.origins, b.codes = b.patterns[:0], b.origins[:0], slices.Grow(b.codes[:0], total/a.width)
	free := b.codes[:cap(b.codes)]
	for i, pattern := range patterns {
		codes := free[:len(pattern)>>(a.width/2)]
		if a.encode(codes, pattern); !a.terminated || !slices.Contains(codes, 0) {
			b.patterns, b.origins, free = append(b.patterns, codes), append(b.origins, i), free[len(codes):]
		}
	}
}

// cutBatches returns where batches of at most so many patterns start, and the end. A batch of
// long patterns has fewer.
func cutBatches(patterns [][]byte, most int) []int {
	const mostBytes = 128 << 10
	cuts, size := []int{0}, 0
	for i, pattern := range patterns {
		if size += len(pattern); i+1-cuts[len(cuts)-1] == most || size >= mostBytes || i+1 == len(patterns) {
			cuts, size = append(cuts, i+1), 0
		}
	}
	return cuts
}

// SymbolWidth returns the size of a symbol in bytes: 1, or for tokens 2 or 4. Patterns and
// extracted text hold tokens at that width, little-endian.
func (x *Index) SymbolWidth() int { return x.alphabet.width }

// AppendPattern appends the pattern that a user means by text. That is text itself, unless the
// build is of tokens: they are written as decimal numbers, separated by commas or spaces.
func (x *Index) AppendPattern(pattern, text []byte) ([]byte, error) {
	before, width := len(pattern), x.SymbolWidth()
	if width == 1 {
		pattern = append(pattern, text...)
	} else {
		for field := range bytes.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) }) {
			token, err := strconv.ParseUint(string(field), 10, 8*width)
			if err != nil {
				return nil, fmt.Errorf("%.40q is not a token: write numbers from 0 to %d, separated by commas or spaces", field, uint64(1)<<(8*width)-1)
			}
			pattern = binary.LittleEndian.AppendUint32(pattern, uint32(token))[:len(pattern)+width]
		}
	}
	if len(pattern) == before {
		return nil, ErrEmptyPattern
	}
	return pattern, nil
}
