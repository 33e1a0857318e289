package source

import (
	"bytes"
	"math/bits"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// An Alphabet is a set of symbols that many workers can add to.
type Alphabet struct {
	slots []atomic.Uint64 // open addressing; a symbol is stored plus one
	limit int64
	size  atomic.Int64
}

// Distinct returns how many different symbols the build's transform holds, with the terminator.
func Distinct(build *store.Build) int64 {
	if build.Kind == store.Multi && build.Records > 0 {
		return build.Alphabet + 1
	}
	return build.Alphabet
}

// AlphabetMemory returns the size of an Alphabet for up to limit symbols.
func AlphabetMemory(limit int64) int64 { return 8 * (limit + limit/2 + 1024) }

// NewAlphabet returns an empty set for up to limit symbols.
func NewAlphabet(budget *extmem.Budget, limit int64) (*Alphabet, error) {
	slots, err := extmem.Alloc[atomic.Uint64](budget, int(AlphabetMemory(limit)/8))
	return &Alphabet{slots: slots, limit: limit}, err
}

// Free gives the set's memory back.
func (a *Alphabet) Free(budget *extmem.Budget) { extmem.Free(budget, a.slots) }

// Size returns the number of symbols in the set.
func (a *Alphabet) Size() int64 { return a.size.Load() }

// CountInto sets the alphabet's size in a manifest, which does not count a terminator.
func (a *Alphabet) CountInto(m *store.Manifest) {
	if m.Alphabet = a.Size(); m.Kind == store.Multi && m.Records > 0 {
		m.Alphabet--
	}
}

// All yields the symbols in no particular order.
func (a *Alphabet) All(yield func(uint32) bool) {
	for i := range a.slots {
		if key := a.slots[i].Load(); key != 0 && !yield(uint32(key-1)) {
			return
		}
	}
}

// AppendTo appends the symbols in no particular order.
func (a *Alphabet) AppendTo(symbols []uint32) []uint32 {
	for symbol := range a.All {
		symbols = append(symbols, symbol)
	}
	return symbols
}

// Collect adds the symbols of text to the set. It aborts the worker if they pass the limit.
func Collect[S store.Symbol](a *Alphabet, text []S) {
	if extmem.SizeOf[S]() > 1 {
		for i, symbol := range text {
			if i == 0 || symbol != text[i-1] {
				a.add(uint32(symbol))
			}
		}
		return
	}
	if a.Size() <= fewBytes && a.covers(extmem.Cast[byte](text)) {
		return
	}
	var seen [256]bool
	for _, symbol := range text {
		seen[byte(symbol)] = true
	}
	for symbol, occurs := range seen {
		if occurs {
			a.add(uint32(symbol))
		}
	}
}

// Counting so many bytes one after the other, with vector instructions, beats one look at each symbol.
const fewBytes = 16

// covers reports whether all bytes of text are in the set.
func (a *Alphabet) covers(text []byte) bool {
	var symbols [2 * fewBytes]uint32
	rest := len(text)
	for _, symbol := range a.AppendTo(symbols[:0]) {
		if rest > 0 {
			rest -= bytes.Count(text, []byte{byte(symbol)})
		}
	}
	return rest == 0
}

func (a *Alphabet) add(symbol uint32) {
	key := uint64(symbol) + 1
	slot, _ := bits.Mul64(key*0x9E3779B97F4A7C15, uint64(len(a.slots)))
	for {
		switch held := a.slots[slot].Load(); {
		case held == key:
			return
		case held != 0:
			slot = (slot + 1) % uint64(len(a.slots))
		case a.slots[slot].CompareAndSwap(0, key):
			if a.size.Add(1) > a.limit {
				workers.Abort(ErrInconsistent)
			}
			return
		}
	}
}
