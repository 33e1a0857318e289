package input

import "hash/maphash"

var wordSeed = maphash.MakeSeed()

// A wordTable numbers words from 0 as they are entered; its user keeps the words. Unlike a map
// it holds no pointers for the collector to follow, and costs next to nothing to empty.
type wordTable struct {
	// slots holds 32 bits of a word's hash above its number from 1.
	slots []uint64
	count int
}

const leastSlots = 1 << 9

// enter returns the number of a word, which is the next one if none so far is the same.
func (t *wordTable) enter(word []byte, same func(number int) bool) (number int, fresh bool) {
	if 2*t.count >= len(t.slots) {
		t.grow()
	}
	hash, mask := maphash.Bytes(wordSeed, word)>>32, uint64(len(t.slots)-1)
	for at := hash; ; at++ {
		slot := &t.slots[at&mask]
		if *slot == 0 {
			t.count++
			*slot = hash<<32 | uint64(t.count)
			return t.count - 1, true
		} else if number = int(uint32(*slot)) - 1; *slot>>32 == hash && same(number) {
			return number, false
		}
	}
}

func (t *wordTable) grow() {
	old := t.slots
	t.slots = make([]uint64, max(leastSlots, 2*len(old)))
	mask := uint64(len(t.slots) - 1)
	for _, slot := range old {
		if slot != 0 {
			at := slot >> 32
			for t.slots[at&mask] != 0 {
				at++
			}
			t.slots[at&mask] = slot
		}
	}
}

// empty forgets all words. A large table is dropped, since clearing it for each small text would cost more.
func (t *wordTable) empty() {
	if t.count = 0; len(t.slots) > 8*leastSlots {
		t.slots = nil
	}
	clear(t.slots)
}
