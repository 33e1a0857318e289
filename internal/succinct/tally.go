package succinct

import (
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
)

// A tally keeps a number that is not zero for each symbol seen. Symbols of up to 16 bits are their
// own slots; wider ones are hashed, with linear probing.
type tally[S Symbol] struct {
	budget  *extmem.Budget
	values  []int64
	keys    []uint32 // for wide symbols only
	entries int      // in keys
}

func isWide[S Symbol]() bool { return uint32(^S(0)) > 0xFFFF }

func newTally[S Symbol](budget *extmem.Budget) (*tally[S], error) {
	t := &tally[S]{budget: budget}
	if isWide[S]() {
		return t, t.allocate(1 << 8)
	}
	return t, t.allocate(int(^S(0)) + 1)
}

func (t *tally[S]) allocate(slots int) (err error) {
	if t.values, err = extmem.Alloc[int64](t.budget, slots); err == nil && isWide[S]() {
		t.keys, err = extmem.Alloc[uint32](t.budget, slots)
	}
	return err
}

func (t *tally[S]) free() {
	extmem.Free(t.budget, t.values)
	extmem.Free(t.budget, t.keys)
	t.values, t.keys = nil, nil
}

func (t *tally[S]) slot(symbol S) int {
	if !isWide[S]() {
		return int(symbol)
	}
	mask := len(t.keys) - 1
	slot := int(uint64(symbol)*0x9E3779B97F4A7C15>>31) & mask
	for t.values[slot] != 0 && t.keys[slot] != uint32(symbol) {
		slot = (slot + 1) & mask
	}
	return slot
}

func (t *tally[S]) count(symbols []S) error {
	if extmem.SizeOf[S]() == 1 {
		countBytes(t.values, extmem.Cast[byte](symbols))
		return nil
	}
	for _, symbol := range symbols {
		slot := t.slot(symbol)
		if t.values[slot]++; isWide[S]() && t.values[slot] == 1 {
			if err := t.enter(slot, symbol); err != nil {
				return err
			}
		}
	}
	return nil
}

// enter gives a slot that has just got its first value to a wide symbol.
func (t *tally[S]) enter(slot int, symbol S) error {
	t.keys[slot] = uint32(symbol)
	if t.entries++; t.entries > len(t.keys)/4*3 {
		return t.grow()
	}
	return nil
}

// symbolAt returns the symbol of a slot that is in use.
func (t *tally[S]) symbolAt(slot int) S {
	if isWide[S]() {
		return S(t.keys[slot])
	}
	return S(slot)
}

// absorb adds the counts of another tally.
func (t *tally[S]) absorb(other *tally[S]) error {
	for i := range other.values {
		// In the order of the slots, the symbols would crowd one part of t before the whole is full
		// enough to grow. An odd step visits all of a power of two.
		from := int(uint64(i) * 0x9E3779B97F4A7C15 & uint64(len(other.values)-1))
		count := other.values[from]
		if count == 0 {
			continue
		}
		symbol := other.symbolAt(from)
		slot := t.slot(symbol)
		if t.values[slot] += count; isWide[S]() && t.values[slot] == count {
			if err := t.enter(slot, symbol); err != nil {
				return err
			}
		}
	}
	return nil
}

// countBytes keeps four tables, so that a run does not wait for one counter.
func countBytes(counts []int64, text []byte) {
	var tables [4][256]uint32
	for ; len(text) >= 4; text = text[4:] {
		tables[0][text[0]]++
		tables[1][text[1]]++
		tables[2][text[2]]++
		tables[3][text[3]]++
	}
	for _, symbol := range text {
		counts[symbol]++
	}
	for symbol := range 256 {
		counts[symbol] += int64(tables[0][symbol] + tables[1][symbol] + tables[2][symbol] + tables[3][symbol])
	}
}

func (t *tally[S]) grow() error {
	old := *t
	defer old.free()
	t.keys = nil
	if err := t.allocate(2 * len(old.keys)); err != nil {
		return err
	}
	for i, value := range old.values {
		if value != 0 {
			slot := t.slot(S(old.keys[i]))
			t.keys[slot], t.values[slot] = old.keys[i], value
		}
	}
	return nil
}

// distinct returns the symbols seen, in ascending order, from the budget.
func (t *tally[S]) distinct() ([]uint32, error) {
	symbols, err := extmem.Alloc[uint32](t.budget, len(t.values))
	if err != nil {
		return nil, err
	}
	symbols = symbols[:0]
	for slot, value := range t.values {
		if value != 0 {
			symbols = append(symbols, uint32(t.symbolAt(slot)))
		}
	}
	slices.Sort(symbols)
	return symbols, nil
}
