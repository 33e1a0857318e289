package stream

// A worker numbers the distinct keys of its stretch in a hash table. Whenever that is full, it
// writes them sorted as a run. Until they have names, the phrases wait on a tape as these numbers.

import (
	"math"
	"math/bits"
	"sort"
	"sync"

	"github.com/bwtforge/bwtforge/construct/internal/radix"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/workers"
)

// A slot of the table has the high half of its key as Key. It is empty if its count is 0.
type slot = radix.Item[slotValue]

type slotValue struct {
	low           uint64
	number, count uint32
}

// phraseBytes is the memory for each distinct phrase of a run: the table is at most half full,
// and the other half serves for sorting.
const phraseBytes = 2 * 24

// A tally is a key, and how many phrases have it. It is made of halves so that it needs no padding.
type tally struct {
	high, low halves
	count     uint32
}

type halves struct{ bottom, top uint32 }

func (h *halves) whole() uint64 { return uint64(h.top)<<32 | uint64(h.bottom) }

func newTally(k key, count uint32) tally {
	return tally{halves{uint32(k.high), uint32(k.high >> 32)}, halves{uint32(k.low), uint32(k.low >> 32)}, count}
}

func (t *tally) key() key { return key{t.high.whole(), t.low.whole()} }

// A run is the sorted distinct keys of some consecutive phrases.
type run struct {
	phrases int64
	parts   []*extmem.Tape // for each part of the keys: their tallies, and later their names
}

// splitters cut the keys into parts that are merged apart. The first run that is written chooses them.
type splitters struct {
	once  sync.Once
	parts int
	keys  []key
}

// A runWriter turns the keys of one stretch into runs.
type runWriter struct {
	meter     workers.Meter
	drive     *extmem.Drive
	splitters *splitters
	slots     []slot
	sorter    radix.Sorter[slotValue]
	homes     []uint32
	distinct  int
	phrases   int64

	numbers *extmem.Writer[uint32] // of each phrase; the top bit marks the start of a cycle
	places  *extmem.Writer[uint32] // the numbers of each run's keys, in their order
	runs    []run
	counts  []int64 // the phrases in each part
}

// add takes the next phrases, at most a piece. leaders lists those that start cycles.
func (w *runWriter) add(keys []key, leaders []int32) {
	homes, size := w.homes[:len(keys)], uint64(len(w.slots))
	for i, k := range keys {
		top, bottom := bits.Mul64(k.high^0x243F6A8885A308D3, 0x9E3779B97F4A7C15)
		home, _ := bits.Mul64((top^bottom^k.low^k.low>>32)*0xD6E8FEB86659FD93, size)
		homes[i] = uint32(home)
	}
	const step, lead = 32, 64
	for done, asked := 0, 0; done < len(keys); {
		room := len(w.slots)/2 - w.distinct
		if room <= len(w.slots)>>10 || w.phrases > math.MaxUint32-step {
			w.flush()
			continue
		}
		numbers := w.numbers.Room(1)
		n := min(len(keys)-done, room, len(numbers), step)
		prefetch.At(w.slots, homes[asked:min(len(keys), done+n+lead)])
		asked = min(len(keys), done+n+lead)
		w.number(keys[done:done+n], homes[done:], numbers)
		for ; len(leaders) > 0 && int(leaders[0]) < done+n; leaders = leaders[1:] {
			numbers[int(leaders[0])-done] |= topBit[uint32]()
		}
		w.numbers.Used, w.phrases, done = w.numbers.Used+n, w.phrases+int64(n), done+n
	}
}

func (w *runWriter) number(keys []key, homes, numbers []uint32) {
	slots, distinct := w.slots, uint32(w.distinct)
	homes = homes[:len(keys)]
	numbers = numbers[:len(keys)]
	for i, k := range keys {
		for at := int(homes[i]); ; {
			s := &slots[at]
			if s.Value.count == 0 {
				*s = slot{Key: k.high, Value: slotValue{k.low, distinct, 1}}
				numbers[i] = distinct
				distinct++
				break
			}
			if (s.Key^k.high)|(s.Value.low^k.low) == 0 {
				numbers[i] = s.Value.number
				s.Value.count++
				break
			}
			if at++; at == len(slots) {
				at = 0
			}
		}
	}
	w.distinct = int(distinct)
}

// flush writes the table as a run, and empties it.
func (w *runWriter) flush() {
	if w.distinct == 0 {
		return
	}
	sorted := w.sort()
	split := w.splitters
	split.once.Do(func() {
		for part := 1; part < split.parts; part++ {
			s := sorted[len(sorted)*part/split.parts]
			split.keys = append(split.keys, key{s.Key, s.Value.low})
		}
	})
	r := run{phrases: w.phrases}
	for part := range split.parts {
		n := len(sorted)
		if part < len(split.keys) {
			limit := split.keys[part]
			n = sort.Search(n, func(i int) bool {
				return sorted[i].Key > limit.high || sorted[i].Key == limit.high && sorted[i].Value.low >= limit.low
			})
		}
		tallies := extmem.NewWriter[tally](w.drive)
		var count int64
		for _, s := range sorted[:n] {
			if t := newTally(key{s.Key, s.Value.low}, s.Value.count); !tallies.TryPut(t) {
				tallies.Put(t)
			}
			if !w.places.TryPut(s.Value.number) {
				w.places.Put(s.Value.number)
			}
			count += int64(s.Value.count)
		}
		w.counts[part] += count
		r.parts, sorted = append(r.parts, tallies.Close()), sorted[n:]
	}
	w.runs, w.distinct, w.phrases = append(w.runs, r), 0, 0
	clear(w.slots)
}

// sort moves the keys to the start of the table, and sorts them by one half and then the other.
func (w *runWriter) sort() []slot {
	slots, n := w.slots, 0
	for _, s := range slots {
		slots[n] = s
		n += int((uint64(s.Value.count) + math.MaxUint32) >> 32)
	}
	sorted, temp := slots[:n], slots[n:]
	w.sorter.Sort(sorted, temp)
	for lo := 0; lo < n; {
		high, hi := sorted[lo].Key, lo+1
		for hi < n && sorted[hi].Key == high {
			hi++
		}
		if equal := sorted[lo:hi]; len(equal) > 1 {
			for i := range equal {
				equal[i].Key = equal[i].Value.low
			}
			w.sorter.Sort(equal, temp)
			for i := range equal {
				equal[i].Key = high
			}
		}
		lo = hi
	}
	return sorted
}
