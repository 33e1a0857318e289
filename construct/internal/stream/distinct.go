package stream

// Most keys of the upper levels are repeats. A worker numbers the distinct ones in a hash table, and
// only those go to be sorted. The samples wait on a tape as their numbers, of two bytes each. When
// the table is full it is emptied, and numbers start from 0 again. The keys
//
//	ab  ab  cd  ab  ef  cd     with room for three, give the numbers   0 0 1 0 2 | 0
//	                           and the records                         ab cd ef  | cd
//
// A number that has not come before stands for the next record, so the names that come back for
// the records are all that is needed to turn the numbers into names.

import (
	"encoding/binary"
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/keysort"
	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
)

const (
	// cycleMark stands before the number of a sample that begins a cycle.
	cycleMark = 1<<16 - 1
	// mostDistinct leaves that value free, also when 1 is added to a number.
	mostDistinct = cycleMark - 1
	// distinctCost is the most memory for each key of a table.
	distinctCost = 32 + 1 + 2*8
)

// namingFormat has a head of one byte. Its tie says that the key is known to repeat.
var namingFormat = keysort.Format{Head: 1}

// A paddedKey is a record of namingFormat, followed by zeros.
type paddedKey [4]uint64

// keyMasks has, for each length of a key, ones in the bytes of its record.
var keyMasks = func() (masks [keysort.MaxKey + 1]paddedKey) {
	for length := range masks {
		mask := extmem.Cast[byte](masks[length][:])
		for i := range namingFormat.Head + length {
			mask[i] = 0xFF
		}
	}
	return masks
}()

type distinctKeys struct {
	slots    []uint16 // 1 plus a number, or 0; at most a quarter are in use
	keys     []paddedKey
	repeated []bool
	count    int
	numbers  []uint16
	// The assembly keeps the keys of a batch here, and their first slots.
	batch []paddedKey
	homes []uint32
	// out takes the records, and flush empties it.
	out   *shuffle.Batch
	flush func()
}

func newDistinctKeys(g *shuffle.Stage, room int, out *shuffle.Batch, flush func()) *distinctKeys {
	return &distinctKeys{
		slots: shuffle.Take[uint16](g, 4<<bits.Len(uint(room))), keys: shuffle.Take[paddedKey](g, room), repeated: shuffle.Take[bool](g, room),
		numbers: shuffle.Take[uint16](g, shuffle.BatchRecords),
		batch:   shuffle.Take[paddedKey](g, shuffle.BatchRecords), homes: shuffle.Take[uint32](g, shuffle.BatchRecords), out: out, flush: flush,
	}
}

// number returns the numbers of a batch's keys, which are valid until the next call, and empties it.
func (d *distinctKeys) number(b *shuffle.Batch) []uint16 {
	numbers := d.numbers[:b.Count]
	for done := 0; done < len(numbers); {
		if done += numberKeys(d, b.Data, b.Offsets[done:b.Count], numbers[done:]); d.count == len(d.keys) {
			d.empty()
		}
	}
	b.Count = 0
	return numbers
}

// numberKeysInGo numbers records until the table is full, and returns how many those were.
func numberKeysInGo(d *distinctKeys, data []byte, offsets []uint32, numbers []uint16) (done int) {
	slots, keys, shift := d.slots, d.keys, bits.LeadingZeros64(uint64(len(d.slots)-1))&63
	for i, offset := range offsets {
		record := (*[32]byte)(data[offset : offset+32])
		mask := &keyMasks[record[0]&keysort.MaxKey]
		k0, k1 := binary.LittleEndian.Uint64(record[0:])&mask[0], binary.LittleEndian.Uint64(record[8:])&mask[1]
		k2, k3 := binary.LittleEndian.Uint64(record[16:])&mask[2], binary.LittleEndian.Uint64(record[24:])&mask[3]
		hash := k0*0x9E3779B97F4A7C15 + k1*0xC2B2AE3D27D4EB4F + k2*0x165667B19E3779F9 + k3
		for at := (hash ^ hash>>32) * 0xD6E8FEB86659FD93 >> shift; ; at = (at + 1) & uint64(len(slots)-1) {
			number := int(slots[at]) - 1
			if number < 0 {
				keys[d.count], numbers[i] = paddedKey{k0, k1, k2, k3}, uint16(d.count)
				d.count++
				if slots[at] = uint16(d.count); d.count == len(keys) {
					return i + 1
				}
				break
			}
			if k := &keys[number]; (k[0]^k0)|(k[1]^k1)|(k[2]^k2)|(k[3]^k3) == 0 {
				numbers[i], d.repeated[number] = uint16(number), true
				break
			}
		}
	}
	return len(offsets)
}

// empty sends the keys on as records, in the order of their numbers.
func (d *distinctKeys) empty() {
	for number := range d.count {
		record := (*[32]byte)(extmem.Cast[byte](d.keys[number][:]))
		size := namingFormat.Head + int(record[0])
		if !d.out.Fits(size) {
			d.flush()
		}
		to := (*[32]byte)(d.out.Add(size))
		*to = *record
		if d.repeated[number] {
			to[0] |= 1 << keysort.LengthBits
		}
	}
	d.flush()
	clear(d.slots)
	clear(d.repeated[:d.count])
	d.count = 0
}

// A renamer turns a stretch's numbers into names, with their flags.
type renamer struct {
	answers *shuffle.Collector
	names   []uint64 // by number
	out     []uint64
}

// rename consumes the numbers of a stretch that had so many records.
func (r *renamer) rename(d *extmem.Drive, numbers *extmem.Tape, records int64, text *extmem.Writer[byte], width int) {
	// The names of a whole table are read at once. It is done with when its last number first comes.
	last := -1
	refill := func() {
		names := r.names[:min(records, int64(len(r.names)))]
		r.answers.Read(names)
		records, last = records-int64(len(names)), len(r.names)-1
	}
	refill()
	var flag uint64
	for block := range extmem.NewReader[uint16](d, numbers, extmem.Consume).Blocks() {
		for len(block) > 0 {
			part, n := block[:min(len(block), len(r.out))], 0
			for _, number := range part {
				if number == cycleMark {
					flag = startsCycle
					continue
				}
				// An answer is twice the name, plus 1 if it is unique: just what lies above the flag startsCycle.
				r.out[n], flag = r.names[number]<<1|flag, 0
				n++
				if int(number) == last {
					refill()
				}
			}
			shuffle.WriteNumbers(text, r.out[:n], width)
			block = block[len(part):]
		}
	}
}
