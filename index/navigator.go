package index

import (
	"errors"
	"fmt"
	"math"

	"github.com/bwtforge/bwtforge/index/internal/cst"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/succinct"
)

func init() {
	register(CST, cst.Tree, store.BWT, store.Multi)
	register(Bidirectional, cst.Bidirectional, store.BWT, store.Multi)
}

// A Symbol is a byte, a token, or Terminator. Those that are given to an operation are folded as
// patterns are.
type Symbol int64

// Terminator ends each record. It sorts before all other symbols, and those of two records differ.
const Terminator Symbol = -1

// ErrPrecondition reports an operation on a Node or Interval that it is not defined on.
var ErrPrecondition = errors.New("the operation is not defined here")

func undefined(reason string) error { return fmt.Errorf("%w: %s", ErrPrecondition, reason) }

// A navigator is what the suffix tree and the bidirectional index share.
type navigator struct {
	index     *Index
	fm        *cst.Engine
	transform *succinct.Sequence
	letters   [256]uint32 // of the low symbols
}

// absent is the letter of a symbol that does not occur.
const absent = math.MaxUint32

// open opens an index that must lie in memory as a whole, and then calls more.
func (n *navigator) open(dir string, t Type, o OpenOptions, more func() error) (err error) {
	if o.Type != "" && o.Type != t {
		return fmt.Errorf("the type must be %s or empty, got %s", t, o.Type)
	}
	o.Type = t
	if n.index, err = open(dir, o, true); err != nil {
		return err
	}
	x := n.index
	err = x.guard(func() error {
		if x.Records() == 0 {
			return fmt.Errorf("%s has no record, and so no suffix tree", dir)
		}
		n.fm = x.engine.(*cst.Engine)
		n.transform = n.fm.Transform()
		for symbol := range n.letters {
			n.letters[symbol] = n.searchLetter(uint32(symbol))
		}
		return more()
	})
	if err != nil {
		return errors.Join(err, x.Close())
	}
	return nil
}

func (n *navigator) searchLetter(symbol uint32) uint32 {
	a, code := &n.index.alphabet, [1]uint32{symbol}
	if a.width == 1 {
		code[0] = uint32(a.codes[symbol])
	} else {
		a.tokens.Encode(code[:])
	}
	if letter, occurs := n.transform.Letter(code[0]); occurs && letter != 0 {
		return letter
	}
	return absent
}

// letter runs under a guard.
func (n *navigator) letter(s Symbol) (uint32, error) {
	switch largest := Symbol(1)<<(8*n.index.alphabet.width) - 1; {
	case uint64(s) < uint64(len(n.letters)):
		return n.letters[s], nil
	case s == Terminator:
		return 0, nil
	case s < 0 || s > largest:
		return 0, fmt.Errorf("%w: %d is not a symbol; they go from 0 to %d", ErrPrecondition, s, largest)
	}
	return n.searchLetter(uint32(s)), nil
}

func (n *navigator) symbol(letter uint32) Symbol {
	a, code := &n.index.alphabet, [1]uint32{n.transform.Symbol(letter)}
	if letter == 0 {
		return Terminator
	} else if a.width == 1 {
		return Symbol(a.symbols[code[0]])
	}
	a.tokens.Decode(code[:])
	return Symbol(code[0])
}

// A Place is an offset in a record. Both count from 0, and the terminator's offset is the record's length.
type Place struct{ Record, Offset int64 }

// place locates one row.
func (n *navigator) place(row int64) Place {
	if row < n.index.Records() {
		return Place{row, n.index.records.get(row).Length}
	}
	return n.placeAt(n.fm.Position(row))
}

func (n *navigator) placeAt(position int64) Place {
	record := n.index.records.holding(position)
	start, _ := n.index.records.positions(record)
	return Place{record, position - start}
}
