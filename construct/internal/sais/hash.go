package sais

// Naming by hashing. A text of bytes has few distinct phrases, so they are found with one hash
// table that all workers share, and only one occurrence of each is sorted:
//
//  1. give each phrase the number of its table entry (one scan, one random read a phrase);
//  2. sort the first occurrences;
//  3. replace each number by its phrase's rank, and count (one scan).
//
// The table lies in the free part of the suffix array. If it fills up, the attempt is dropped.

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"runtime"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/lms"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/workers"
)

const (
	// A phrase of up to seven bytes is its own key, with their number in the top byte.
	shortPhrase = 7
	// The key of any other is a hash with the top bit set, and is checked against the text.
	hashedKey = 1 << 63
	// Above this alphabet, too many phrases are distinct for an attempt to pay.
	hashAlphabet = 1 << 10
	// hashBatch symbols have their keys made and their slots requested together.
	hashBatch = 256
	// terminatorPhrase stands for a phrase that starts with a terminator, and so equals no other.
	terminatorPhrase = -1
)

// A slot is free while key is 0. Whoever claims it then publishes 1 + the phrase's number.
type slot struct{ key, number uint64 }

// An occurrence of a phrase, as phraseEnd describes it.
type occurrence[I Index] struct{ start, end, last I }

type phraseTable[S lms.Symbol, I Index] struct {
	*level[S, I]
	slots []slot
	first []occurrence[I] // by number
	seed  maphash.Seed
	salt  uint64

	_        [64]byte
	distinct atomic.Int64
	_        [64]byte
	full     atomic.Bool
}

func (l *level[S, I]) nameByHashing() (reduction[I], bool) {
	n, m := len(l.sa), l.seeds()
	if m < l.Tuning.HashFrom || l.Alphabet > hashAlphabet {
		return reduction[I]{}, false
	}
	// For each slot: itself, and half each of an occurrence, a sorted position and a name.
	free, slotWords := l.sa[:n-m], extmem.SizeOf[slot]()/extmem.SizeOf[I]()
	slots := min(len(free)/(slotWords+3), 1<<21+m/32)
	if l.Tuning.HashSlots > 0 {
		slots = l.Tuning.HashSlots
		free = make([]I, slots*(slotWords+3))
	}
	t := &phraseTable[S, I]{level: l, seed: maphash.MakeSeed()}
	t.salt = maphash.String(t.seed, "") | 1
	memory := extmem.Cast[I](extmem.Aligned(extmem.Cast[byte](free), 16))
	slots = min(slots, len(memory)/(slotWords+3))
	if slots < 2*l.Threads+2 {
		return reduction[I]{}, false
	}
	tableMemory, rest := memory[:slots*slotWords], memory[slots*slotWords:]
	t.slots, t.first = extmem.Cast[slot](tableMemory), extmem.Cast[occurrence[I]](rest[:slots/2*3])
	fill(l.job, tableMemory, 0)

	names := l.sa[n-m:]
	terminators := l.job.offsets(n, func(lo, hi int) int {
		return t.numberPhrases(lo, hi, names[l.offsets[lo/l.Tuning.Grain]:])
	})
	if t.full.Load() {
		return reduction[I]{}, false
	}
	ranks := t.rankPhrases(rest[slots/2*3:])
	l.dictionary = t.newDictionary(ranks)
	ones := terminators[len(terminators)-1]
	sizes := t.rename(names, ranks, terminators, tableMemory)
	return reduction[I]{
		names: names, rows: l.sa[:m], alphabet: ones + len(ranks),
		buckets: newBuckets(l.job, m, ones, sizes, false),
	}, true
}

// A phraseBatch is the phrases that start in hashBatch symbols.
type phraseBatch struct {
	count     int
	positions [hashBatch/2 + 2]int // and that of the next phrase
	keys      [hashBatch/2 + 1]uint64
	homes     [hashBatch/2 + 1]int
}

// numberPhrases writes the numbers of the phrases that start in [lo, hi) to out.
// It returns how many of them start with a terminator.
func (t *phraseTable[S, I]) numberPhrases(lo, hi int, out []I) (terminators int) {
	var batches [2]phraseBatch
	ready, coming := &batches[0], &batches[1]
	seen, distinctBefore := 0, t.distinct.Load()
	for ; lo < hi+hashBatch && !t.full.Load(); lo += hashBatch {
		t.prepare(coming, lo, min(hi, lo+hashBatch))
		for i, key := range ready.keys[:ready.count] {
			var number uint64
			if s := &t.slots[ready.homes[i]]; atomic.LoadUint64(&s.key) == key && key < hashedKey {
				number = atomic.LoadUint64(&s.number)
			}
			switch {
			case number != 0:
				out[i] = I(number - 1)
			case t.Separated && t.Symbols[ready.positions[i]] == 0:
				out[i] = terminatorPhrase
				terminators++
			default:
				out[i] = t.find(key, t.occurrenceAt(ready.positions[i], ready.positions[i+1]))
			}
		}
		out, seen = out[ready.count:], seen+ready.count
		ready, coming = coming, ready
	}
	// Random data shows itself long before the table is full.
	if seen > 1<<12 && t.distinct.Load()-distinctBefore > int64(seen*t.Threads)*3/4 {
		t.full.Store(true)
	}
	return terminators
}

// prepare makes the keys of the phrases that start in [lo, hi), and asks for their slots.
func (t *phraseTable[S, I]) prepare(b *phraseBatch, lo, hi int) {
	n, bytes := len(t.Symbols), extmem.Cast[byte](t.Symbols)
	positions := bitset.List(t.lms, lo, hi, b.positions[:])
	if b.count = len(positions); b.count == 0 {
		return
	}
	positions = append(positions, t.lms.Next(positions[b.count-1]+1, n))
	plain := extmem.SizeOf[S]() == 1 && positions[b.count]+8 <= n && (t.cycles == nil || t.cycles.End(positions[0]) > positions[b.count])
	for i, next := range positions[1:] {
		var key uint64
		if start, size := positions[i], next-positions[i]+1; plain && size <= shortPhrase {
			key = binary.LittleEndian.Uint64(bytes[start:start+8])&(1<<(8*size&63)-1) | uint64(size)<<56
		} else {
			key = t.keyOf(t.occurrenceAt(start, next))
		}
		b.keys[i], b.homes[i] = key, t.home(key)
	}
	prefetch.At(t.slots, b.homes[:b.count])
}

func (t *phraseTable[S, I]) occurrenceAt(start, next int) occurrence[I] {
	end, last := t.phraseEnd(start, next)
	return occurrence[I]{I(start), I(end), I(last)}
}

func (t *phraseTable[S, I]) keyOf(o occurrence[I]) uint64 {
	if o.last < 0 {
		return hashedKey
	}
	body, last := extmem.Cast[byte](t.Symbols[o.start:o.end]), uint64(t.Symbols[o.last])
	if extmem.SizeOf[S]() > 1 || len(body) >= shortPhrase {
		return maphash.Bytes(t.seed, body) + last*t.salt | hashedKey
	}
	key := last
	for i := len(body) - 1; i >= 0; i-- {
		key = key<<8 | uint64(body[i])
	}
	return key | uint64(len(body)+1)<<56
}

func (t *phraseTable[S, I]) home(key uint64) int {
	high, low := bits.Mul64(key, t.salt)
	home, _ := bits.Mul64((high^low)*0x9E3779B97F4A7C15, uint64(len(t.slots)))
	return int(home)
}

// find returns the number of a phrase, and gives it the next one if it is new.
func (t *phraseTable[S, I]) find(key uint64, o occurrence[I]) I {
	for at := t.home(key); !t.full.Load(); {
		s := &t.slots[at]
		held := atomic.LoadUint64(&s.key)
		if held == 0 {
			if !atomic.CompareAndSwapUint64(&s.key, 0, key) {
				continue
			}
			number := t.distinct.Add(1) - 1
			if number >= int64(len(t.first)) {
				t.full.Store(true)
				break
			}
			t.first[number] = o
			atomic.StoreUint64(&s.number, uint64(number)+1)
			return I(number)
		}
		if held == key {
			number := atomic.LoadUint64(&s.number)
			if number == 0 { // claimed a moment ago
				runtime.Gosched()
				continue
			}
			if key < hashedKey || t.samePhrase(o, t.first[number-1]) {
				return I(number - 1)
			}
		}
		if at++; at == len(t.slots) {
			at = 0
		}
	}
	return 0
}

func (t *phraseTable[S, I]) samePhrase(a, b occurrence[I]) bool {
	text := t.Symbols
	return a == b || a.last >= 0 && b.last >= 0 && text[a.last] == text[b.last] &&
		string(extmem.Cast[byte](text[a.start:a.end])) == string(extmem.Cast[byte](text[b.start:b.end]))
}

// rankPhrases returns the rank of each distinct phrase, by number. It works in free.
// Distinct phrases are in the order of any rotations that start with them.
func (t *phraseTable[S, I]) rankPhrases(free []I) []I {
	count := int(t.distinct.Load())
	sorted, ranks := free[:count], free[count:2*count]
	t.sortWindows(sorted, ranks, count, func(lo, hi int, buffer []I) []I {
		for i, o := range t.first[lo:hi] {
			buffer[i] = o.start
		}
		return buffer[:hi-lo]
	})
	t.each(count, func(_, lo, hi int) {
		for rank := lo; rank < hi; rank++ {
			start := int(sorted[rank])
			o := t.occurrenceAt(start, t.lms.Next(start+1, len(t.Symbols)))
			ranks[t.find(t.keyOf(o), o)] = I(rank)
		}
	})
	return ranks
}

// rename turns numbers into names, terminators first, and returns how often each rank occurs.
// Its counters overwrite free.
func (t *phraseTable[S, I]) rename(names, ranks []I, terminators []int, free []I) []I {
	width := len(ranks)
	stride := width + 16 // keeps the workers' hottest counters on separate cache lines
	counters := max(1, min(t.Threads, len(free)/stride-1))
	if len(free) < (counters+1)*stride {
		free = make([]I, (counters+1)*stride)
	}
	sizes, counts := free[:width], free[stride:][:counters*stride]
	fill(t.job, counts, 0)
	ones := I(terminators[len(terminators)-1])
	workers.Check(workers.For(t.ctx, counters, len(t.offsets)-1, func(worker, piece int) error {
		mine, terminator := counts[worker*stride:][:width], I(terminators[piece])
		part := names[t.offsets[piece]:t.offsets[piece+1]]
		for i, number := range part {
			if number == terminatorPhrase {
				part[i] = terminator
				terminator++
				continue
			}
			part[i] = ones + ranks[number]
			mine[number]++
		}
		return nil
	}))
	for number, count := range sumRows(t.job, counts, stride)[:width] {
		sizes[ranks[number]] = count
	}
	return sizes
}
