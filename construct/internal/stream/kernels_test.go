package stream

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/construct/internal/keysort"
	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
)

// twins runs a check of one kernel against its twin in Go, on random data.
func twins(t *testing.T, name string, agree func(random *rand.Rand) bool) {
	t.Run(name, func(t *testing.T) {
		rapid.Check(t, func(r *rapid.T) {
			if !agree(rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 0))) {
				r.Fatal("they differ")
			}
		})
	})
}

// noise returns values whose bytes are few, so that many are equal.
func noise[T comparable](random *rand.Rand, n int) []T {
	values := make([]T, n)
	data := extmem.Cast[byte](values)
	for i := range data {
		data[i] = "\x00\x00\x00\x01\x82\xFF"[random.IntN(6)]
	}
	return values
}

func TestKernelsEqualTheirTwins(t *testing.T) {
	twins(t, "symbols", func(random *rand.Rand) bool {
		width := 1 + random.IntN(5)
		size, names := width+random.IntN(2), noise[byte](random, 500)
		got, want := make([]byte, 500), make([]byte, 500)
		var a, b [4]uint64
		a[0], a[1] = unpackNames(got, width, names, size)
		b[0], b[1] = unpackNamesInGo(want, width, names, size)
		a[2], a[3] = compareSymbols(names, width)
		b[2], b[3] = compareSymbolsInGo(names, width)
		greatest := random.Uint64() >> (64 - 8*width)
		return a == b && bytes.Equal(got[:64*width], want[:64*width]) && within(names, width, greatest/300, greatest) == withinInGo(names, width, greatest/300, greatest)
	})
	twins(t, "keys", func(random *rand.Rand) bool {
		const n = 256
		width, head := 1+random.IntN(5), 1+random.IntN(6)
		j := keyJob{
			text: noise[byte](random, 6*n), ends: noise[uint64](random, 6), unique: noise[uint64](random, 6), odd: []uint64{0, 0, 0, 1 << random.IntN(70), 0},
			samples: noise[uint64](random, 6), before: []int32{0, 9, 20, 40}, ranks: noise[uint64](random, n), width: width, reach: reachOf(width), head: head, fixed: head + 1,
		}
		twin, indexes := j, make([]int32, n)
		j.data, twin.data = make([]byte, 64*n), make([]byte, 64*n)
		for i := range indexes {
			indexes[i] = int32(i)
		}
		got, want := make([]uint32, n+1), make([]uint32, n+1)
		return putUsualKeys(&j, indexes, got) == putUsualKeysInGo(&twin, indexes, want) && slices.Equal(got, want) && bytes.Equal(j.data, twin.data)
	})
	twins(t, "numbers", func(random *rand.Rand) bool {
		data, offsets, room := noise[byte](random, 8000), []uint32{0}, 1+random.IntN(200)
		for range 200 {
			last := offsets[len(offsets)-1]
			data[last] = byte(1 + random.IntN(1+random.IntN(keysort.MaxKey)))
			offsets = append(offsets, last+1+uint32(data[last]))
		}
		run := func(number func(*distinctKeys, []byte, []uint32, []uint16) int) (*distinctKeys, []uint16) {
			d := &distinctKeys{slots: make([]uint16, 1024), keys: make([]paddedKey, room), repeated: make([]bool, room), batch: make([]paddedKey, 200), homes: make([]uint32, 200)}
			numbers := make([]uint16, 200)
			return d, numbers[:number(d, data, offsets[:200], numbers)]
		}
		d, got := run(numberKeys)
		twin, want := run(numberKeysInGo)
		return slices.Equal(got, want) && d.count == twin.count && slices.Equal(d.keys, twin.keys) && slices.Equal(d.repeated, twin.repeated)
	})
	twins(t, "phrases", func(random *rand.Rand) bool {
		j := placeJob{first: uint64(random.IntN(9)), head: 1 + random.IntN(5)}
		j.fixed, j.mask = j.head+2*random.IntN(2), ^uint64(0)>>(64-8*j.head)
		records, end := noise[byte](random, 2000), 0
		for range 100 {
			shape := 1 + random.IntN(pageRecord)
			if records[end] = byte(random.IntN(16)<<shapeBits | shape); shape == pageRecord {
				end += pageSize
			} else {
				end += j.fixed + int(bodySizes[shape])
			}
		}
		twin := j
		j.slots, twin.slots = make([]phrase, 24), make([]phrase, 24)
		placeBlock(&j, records[:end:end+shuffle.Slack])
		placeBlockInGo(&twin, records[:end:end+shuffle.Slack])
		return j.page == twin.page && slices.Equal(j.slots, twin.slots)
	})
	twins(t, "rows", func(random *rand.Rand) bool {
		phrases := noise[phrase](random, 8*queuedPhrases)
		for i := range phrases {
			phrases[i].place = random.Uint64N(1<<39)<<shapeBits | uint64(random.IntN(pageRecord))
		}
		pass := &passBounds{phrases[0].body<<8 | 0xFF, uint64(random.IntN(9)), phrases[1].body<<8 | 0xFF | 1<<63, uint64(random.IntN(9))}
		run := func(queue func(*rowQueue, []phrase, uint64, *passBounds) uint8, count func(*groups, int, int)) (result []uint64) {
			g := &groups{queue: &rowQueue{}, table: make([]group, 1024), used: make([]usedSlot, 0, queueRoom), rows: make([]uint64, 0, queueRoom)}
			for lo := 0; lo < len(phrases); lo += queuedPhrases {
				result = append(result, uint64(queue(g.queue, phrases[lo:][:queuedPhrases], uint64(lo), pass)))
			}
			for lo := 0; lo < g.queue.count; lo += 50 {
				count(g, lo, min(lo+50, g.queue.count))
			}
			for _, row := range g.rows { // the slots differ with the hash
				result = append(result, row<<(64-rowBits), g.table[row>>rowBits].key)
			}
			for _, used := range g.used {
				result = append(result, used.tie, g.table[used.slot].key, uint64(g.table[used.slot].count))
			}
			return result
		}
		return slices.Equal(run(queueRows, countRows), run(queueRowsInGo, countRowsInGo))
	})
}

func TestPackedSizesAreThoseOfTheBodies(t *testing.T) {
	for shape, size := range bodySizes {
		if got := packedSizes >> (4 * shape) & 15; got != uint64(size) {
			t.Errorf("shape %d has %d bytes, not %d", shape, got, size)
		}
	}
}
