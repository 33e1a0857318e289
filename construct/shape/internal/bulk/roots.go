package bulk

import (
	"context"
	"hash/maphash"
	"math/bits"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/lyndon"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/shapes"
)

// recordBytes covers a record's cycle, member, start and slots in the hash table.
const recordBytes = 16 + 8 + 4 + 16

// A cycle is a primitive root. The records hold so many copies of it, and its least rotation
// starts at the position least.
type cycle struct{ lo, hi, least, copies int32 }

func (c *cycle) size() int { return int(c.hi - c.lo) }

// A member places a record: the position of its first rotation, and how many rotations of
// earlier records equal that.
type member struct{ position, before int32 }

// findRoots keeps one copy of each distinct root at the front of Text, and makes its signature.
func (t *Table) findRoots(ctx context.Context) error {
	t.cycles, t.members = alloc[cycle](t, len(t.Sizes))[:0], alloc[member](t, len(t.Sizes))
	t.signature, t.starts = alloc[shapes.Symbol](t, len(t.Text)), alloc[int32](t, len(t.Sizes))
	known := alloc[int32](t, 2<<bits.Len(uint(len(t.Sizes))))
	defer extmem.Free(t.Budget, known)
	signer, seed := shapes.NewSigner(t.Budget, t.Rule), maphash.MakeSeed()
	defer signer.Free()

	var from, end int32
	for i, size := range t.Sizes {
		record := t.Text[from:][:size]
		if from += size; size == 0 {
			continue
		} else if err := ctx.Err(); err != nil {
			return err
		}
		root := record[:shapes.Period(record)]
		shift, slot := 0, &known[0]
		if len(t.Sizes) > 1 {
			least, _ := lyndon.Slice(root).LeastRotation(0, int64(len(root)))
			shift = int(least)
			slot = t.lookUp(known, seed, root, shift)
		}
		if *slot == 0 {
			signer.Sign(t.signature[end:][:copy(t.signature[end:], record)])
			copy(t.Text[end:], root)
			t.cycles = append(t.cycles, cycle{lo: end, hi: end + int32(len(root)), least: end + int32(shift)})
			*slot, end = int32(len(t.cycles)), end+int32(len(root))
		}
		c := &t.cycles[*slot-1]
		t.members[i] = member{c.lo + int32((int(c.least-c.lo)+len(root)-shift)%len(root)), c.copies}
		c.copies += size / int32(len(root))
	}

	t.Text, t.signature = t.Text[:end], t.signature[:end]
	for i, symbol := range t.Text {
		t.Text[i] = symbol - symbol>>31*(shapes.Number+1-uint32(t.Statics))
	}
	bounds := bitset.Set(alloc[uint64](t, bitset.Words(int(end))))
	for _, c := range t.cycles {
		bounds.Add(int(c.lo))
	}
	bounds.Add(int(end))
	t.bounds = t.ranked(bounds)
	return nil
}

// lookUp returns the slot that holds, or is free for, the number from 1 of the cycle that equals
// a root. The root's least rotation starts at shift.
func (t *Table) lookUp(known []int32, seed maphash.Seed, root []shapes.Symbol, shift int) *int32 {
	var hash maphash.Hash
	hash.SetSeed(seed)
	_, _ = hash.Write(extmem.Cast[byte](root[shift:])) // never fails
	_, _ = hash.Write(extmem.Cast[byte](root[:shift]))
	for at := hash.Sum64(); ; at++ {
		slot := &known[at&uint64(len(known)-1)]
		if *slot == 0 {
			return slot
		}
		if c := &t.cycles[*slot-1]; c.size() == len(root) {
			other, turn := t.Text[c.lo:c.hi], (int(c.least-c.lo)+len(root)-shift)%len(root)
			if cut := len(root) - turn; slices.Equal(root[:cut], other[turn:]) && slices.Equal(root[cut:], other[:turn]) {
				return slot
			}
		}
	}
}
