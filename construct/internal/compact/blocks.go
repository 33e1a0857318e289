package compact

import (
	"math"
	"sort"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/sais"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/workers"
)

// narrowBlocks is the most blocks for 32-bit positions.
const narrowBlocks = math.MaxInt32 - 1<<10

// sortNames sorts the suffixes that start at blocks, and returns their chain. It frees the blocks.
// If cycles is not nil it sorts rotations instead, of the Lyndon words that start there, and also
// returns the rows of these.
func (b *build) sortNames(laid blocks, cycles bitset.Set, meter workers.Meter) (chain, bitset.Set) {
	if b.Tuning.Wide || laid.count > narrowBlocks {
		return sortAs[uint64](&sorter[int64]{build: b, blocks: laid}, cycles, meter)
	}
	return sortAs[uint32](&sorter[int32]{build: b, blocks: laid}, cycles, meter)
}

// A sorter keeps the blocks in some order.
type sorter[I sais.Index] struct {
	*build
	blocks blocks
	order  []I

	spare []I
	keys  []uint16 // what one plane has for the blocks in that order
}

func sortAs[S uint32 | uint64, I sais.Index](s *sorter[I], cycles bitset.Set, meter workers.Meter) (c chain, heads bitset.Set) {
	n := s.blocks.count
	s.order = alloc[I](s.build, n)
	defer func() { extmem.Free(s.Budget, s.order) }()
	fresh := s.sortByContent()
	text := sais.Text[S]{Symbols: alloc[S](s.build, n), Starts: cycles, Separated: cycles == nil}
	text.Alphabet = name(s, text.Symbols, fresh, cycles == nil)
	extmem.Free(s.Budget, fresh)
	clear(s.order)
	workers.Check(sais.Sort(s.ctx, text, s.order, sais.Options{Threads: sorterThreads(int64(n), s.Threads), Budget: s.Budget, Meter: meter.Part(0.2, 0.6)}))
	extmem.Free(s.Budget, text.Symbols)
	if cycles != nil {
		heads = s.newSet(int64(n))
		s.each(n, s.grain(), func(lo, hi int) {
			for row := lo; row < hi; row++ {
				if position := int(s.order[row]); cycles.Has(position) {
					heads.Add(row)
					s.order[row] = I(cycles.Next(position+1, n))
				}
				s.order[row]--
			}
		})
	}
	return s.derive(meter.Part(0.6, 1)), heads
}

// sortByContent orders the blocks by radix, and returns where that order comes to a new one.
func (s *sorter[I]) sortByContent() bitset.Set {
	n := s.blocks.count
	for i := range s.order {
		s.order[i] = I(i)
	}
	defer s.lend()()
	const buckets = 1 << (planeDigits * digitBits)
	grain := max(s.grain(), n/min(s.Threads, maxRadixTasks)+1)
	heads := alloc[[buckets]I](s.build, (n+grain-1)/grain)
	defer extmem.Free(s.Budget, heads)
	for _, plane := range s.blocks.planes {
		s.each(n, grain, func(lo, hi int) {
			counts := &heads[lo/grain]
			clear(counts[:])
			for _, key := range s.gather(plane, lo, hi) {
				counts[key%buckets]++
			}
		})
		var row I
		for key := range buckets {
			for task := range heads {
				heads[task][key], row = row, row+heads[task][key]
			}
		}
		s.each(n, grain, func(lo, hi int) {
			next, keys, spare := &heads[lo/grain], s.keys[lo:hi], s.spare
			for i, block := range s.order[lo:hi] {
				spare[next[keys[i]%buckets]] = block
				next[keys[i]%buckets]++
			}
		})
		s.order, s.spare = s.spare, s.order
	}
	fresh := s.newSet(int64(n))
	for _, plane := range s.blocks.planes {
		s.each(n, s.grain(), func(lo, hi int) {
			last := plane[s.order[max(lo, 1)-1]]
			for i, key := range s.gather(plane, lo, hi) {
				fresh[(lo+i)>>6] |= uint64(bitset.Bit(key != last)) << (i & 63)
				last = key
			}
		})
	}
	return fresh
}

// lend draws the arrays that a pass of radix sorting needs, and returns what frees them.
func (s *sorter[I]) lend() func() {
	s.spare, s.keys = alloc[I](s.build, s.blocks.count), alloc[uint16](s.build, s.blocks.count)
	return func() {
		extmem.Free(s.Budget, s.spare)
		extmem.Free(s.Budget, s.keys)
	}
}

// gather fills a part of keys, and returns it.
func (s *sorter[I]) gather(plane []uint16, lo, hi int) []uint16 {
	keys, order := s.keys[lo:hi], s.order[lo:hi]
	for at := 0; at < len(order); at += prefetch.Step {
		end := prefetch.Ahead(plane, order, at)
		for i, block := range order[at:end] {
			keys[at+i] = plane[block]
		}
	}
	return keys
}

// name numbers the distinct blocks in order, and returns how many there are. Of records, all blocks
// with a terminator are named 0, and each name stands one place early: so the text ends in a
// terminator, and a suffix's position is that of the block before it.
func name[S uint32 | uint64, I sais.Index](s *sorter[I], names []S, fresh bitset.Set, records bool) int {
	first, n := 0, len(names)
	if records {
		// The first symbol of a block has its highest digits.
		isTerminator := func(block I) bool {
			for digit := s.blocks.digits - s.digits; digit < s.blocks.digits; digit++ {
				if s.blocks.planes[digit/planeDigits][block]>>(digit%planeDigits*digitBits)%degree != terminatorCode {
					return false
				}
			}
			return true
		}
		first = sort.Search(n, func(row int) bool { return !isTerminator(s.order[row]) })
	}
	var last S
	for row := first; row < n; row++ {
		last += S(fresh[row>>6] >> (row & 63) & 1)
		names[int(s.order[row])-min(first, 1)] = last
	}
	return int(last) + 1
}

// derive makes the chain, from an order that has the block before each row. Each column takes a
// digit of these blocks, and sorting by it gives the order of the next (Lemma 5.1).
func (s *sorter[I]) derive(meter workers.Meter) chain {
	defer s.lend()()
	n, c := s.blocks.count, make(chain, s.blocks.digits)
	for i := range c {
		plane, shift, made := s.blocks.planes[i/planeDigits], uint(i%planeDigits*digitBits), s.newColumn(int64(n))
		s.each(n, s.grain(), func(lo, hi int) {
			keys := s.gather(plane, lo, hi)
			for at := 0; at < len(keys); at += 64 {
				made.group(int64(lo+at)>>6).set(keys[at:min(at+64, len(keys))], shift)
			}
		})
		s.count(made)
		if c[i] = made; i%planeDigits == planeDigits-1 || i+1 == len(c) {
			extmem.Free(s.Budget, plane)
		}
		if i+1 == len(c) {
			break
		}
		s.each(n, s.grain(), func(lo, hi int) {
			var next [degree]int64
			for digit := range next {
				next[digit] = made.step(uint64(digit), int64(lo))
			}
			keys, spare := s.keys[lo:hi], s.spare
			for j, block := range s.order[lo:hi] {
				digit := keys[j] >> (shift & 15) % degree
				spare[next[digit]] = block
				next[digit]++
			}
		})
		s.order, s.spare = s.spare, s.order
		meter.Report(int64(i), int64(len(c)))
	}
	return c
}

// set takes a digit from each of up to 64 keys.
func (g *group) set(keys []uint16, shift uint) {
	// The product gathers the lowest bits of four keys in its highest four.
	const lowest, gather = 0x0001000100010001, 1<<60 | 1<<45 | 1<<30 | 1<<15
	var a, b, c uint64
	at := 0
	for ; at+4 <= len(keys); at += 4 {
		four := keys[at : at+4]
		word := (uint64(four[0]) | uint64(four[1])<<16 | uint64(four[2])<<32 | uint64(four[3])<<48) >> (shift & 15)
		a |= word & lowest * gather >> 60 << (at & 63)
		b |= word >> 1 & lowest * gather >> 60 << (at & 63)
		c |= word >> 2 & lowest * gather >> 60 << (at & 63)
	}
	for ; at < len(keys); at++ {
		digit := uint64(keys[at]) >> shift
		a, b, c = a|digit&1<<at, b|digit>>1&1<<at, c|digit>>2&1<<at
	}
	*g = group{a, b, c}
}
