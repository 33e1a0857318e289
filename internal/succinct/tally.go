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
			t.keys[slot] = uint32(symbol)
			if t.entries++; t.entries > len(t.keys)/4*3 {
				if err := t.grow(); err != nil {
					return err
				}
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

// distinct returns the symbols that any of the tallies has seen, in ascending order, from the
// budget. Wide symbols have one tally.
func distinct[S Symbol](tallies []*tally[S]) ([]uint32, error) {
	first := tallies[0]
	symbols, err := extmem.Alloc[uint32](first.budget, len(first.values))
	if err != nil {
		return nil, err
	}
	symbols = symbols[:0]
	for slot := range first.values {
		switch {
		case !slices.ContainsFunc(tallies, func(t *tally[S]) bool { return t.values[slot] != 0 }):
		case isWide[S]():
			symbols = append(symbols, first.keys[slot])
		default:
			symbols = append(symbols, uint32(slot))
		}
	}
	slices.Sort(symbols)
	return symbols, nil
}
