package lastfirst

import (
	"context"
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/merging/source"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/succinct"
)

// resident is a table in memory. Tokens are stored as their codes. Bytes are stored as they are,
// which saves two passes of translation, and each step is corrected for the build's order.
type resident struct {
	*succinct.Sequence
	budget *extmem.Budget
	bytes  *byteOrder // nil for tokens
}

type byteOrder struct {
	// By letter: its code, and how far its rows move from the numeric order to the build's.
	code  [256]uint32
	shift [256]int64
	// By code: its letter, or -1 if it does not occur, and the number of smaller symbols.
	letter [256]int
	start  [256]int64
}

// OpenResident returns a table in memory, or an *extmem.MemoryError. The build must have rows.
func OpenResident(ctx context.Context, env source.Env, build *store.Build) (Table, error) {
	open := makeSequence
	if build.Has(SavedFile) {
		open = loadSequence
	}
	sequence, err := open(ctx, env, build)
	if err != nil {
		return nil, err
	}
	t := &resident{Sequence: sequence, budget: env.Budget}
	if build.SymbolWidth == 1 {
		t.bytes = newByteOrder(sequence, build.Order())
	}
	return t, nil
}

func makeSequence(ctx context.Context, env source.Env, build *store.Build) (*succinct.Sequence, error) {
	file, err := source.Open(env.FS, build, store.BWTFile)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	switch build.SymbolWidth {
	case 1:
		return buildSequence[uint8](ctx, env, file, build.Rows, store.Order{})
	case 2:
		return buildSequence[uint16](ctx, env, file, build.Rows, build.Order())
	}
	return buildSequence[uint32](ctx, env, file, build.Rows, build.Order())
}

// ResidentMemory returns bounds on the memory of OpenResident. A row takes four bits on each
// level of a tree of degree eight, which is on average no deeper than a balanced one.
func ResidentMemory(build *store.Build) (least, most int64) {
	const perSymbol, forBuilding = 256, 4 << 20
	distinct := source.Distinct(build)
	levels := int64(bits.Len64(uint64(max(1, distinct-1)))+2) / 3
	return build.Rows / 2, levels*(build.Rows/2+build.Rows/64) + perSymbol*distinct + forBuilding
}

func buildSequence[S store.Symbol](ctx context.Context, env source.Env, file *source.File, rows int64, order store.Order) (*succinct.Sequence, error) {
	coder := store.NewCoder[S](order)
	return succinct.BuildSequence(ctx, env.Budget, env.Threads, succinct.Source[S]{
		Len: rows,
		Read: func(symbols []S, offset int64) error {
			file.Read(extmem.Cast[byte](symbols), offset, offset+int64(len(symbols)))
			coder.Encode(symbols)
			return nil
		},
	})
}

func newByteOrder(s *succinct.Sequence, order store.Order) *byteOrder {
	o := &byteOrder{}
	_, symbols := order.ByteTables()
	var start int64
	for code, symbol := range symbols {
		o.letter[code], o.start[code] = -1, start
		if letter, occurs := s.Letter(uint32(symbol)); occurs {
			o.letter[code], o.code[letter], o.shift[letter] = int(letter), uint32(code), start-s.Start(letter)
			start += s.Start(letter+1) - s.Start(letter)
		}
	}
	return o
}

func (*resident) Batches() bool { return true }

func (t *resident) Close() { extmem.Free(t.budget, t.Words()) }

func (t *resident) Stepper() Stepper { return &residentStepper{resident: t} }

type residentStepper struct {
	*resident
	letters [Lanes]uint32
	// A bound becomes its letter's step if the symbol occurs, plus its addend.
	occurs [Lanes]bool
	addend [Lanes]int64
}

func (s *residentStepper) Back(rows []int64, codes []uint32) {
	s.LFAll(codes, rows)
	if s.bytes == nil {
		for i, letter := range codes {
			codes[i] = s.Symbol(letter)
		}
		return
	}
	for i, letter := range codes {
		rows[i] += s.bytes.shift[byte(letter)]
		codes[i] = s.bytes.code[byte(letter)]
	}
}

func (s *residentStepper) Extend(bounds []int64, codes []uint32) {
	s.findLetters(codes)
	s.StepAll(s.letters[:len(bounds)], bounds)
	for i := range bounds {
		if !s.occurs[i] {
			bounds[i] = 0
		}
		bounds[i] += s.addend[i]
	}
}

func (s *residentStepper) findLetters(codes []uint32) {
	if o := s.bytes; o != nil {
		for i, code := range codes {
			if letter := o.letter[byte(code)]; letter >= 0 {
				s.letters[i], s.occurs[i], s.addend[i] = uint32(letter), true, o.shift[byte(letter)]
			} else {
				s.letters[i], s.occurs[i], s.addend[i] = 0, false, o.start[byte(code)]
			}
		}
		return
	}
	for i, code := range codes {
		if letter, occurs := s.Letter(code); occurs {
			s.letters[i], s.occurs[i], s.addend[i] = letter, true, 0
		} else {
			s.letters[i], s.occurs[i], s.addend[i] = 0, false, s.Start(letter)
		}
	}
}
