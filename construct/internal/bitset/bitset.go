// Package bitset holds the plain, mutable bit vectors that the sorters mark positions with.
package bitset

import (
	"math/bits"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/internal/prefetch"
)

// A Set has bit i of word i/64 set for each member i.
type Set []uint64

// Words returns the length of a Set that can hold 0 to n, both included, and one word to spare.
func Words(n int) int { return n/64 + 2 }

// Has reports whether i is a member.
func (s Set) Has(i int) bool { return s[i>>6]>>(i&63)&1 != 0 }

// Add makes i a member.
func (s Set) Add(i int) { s[i>>6] |= 1 << (i & 63) }

// AddShared is Add for a word that other goroutines add to.
func (s Set) AddShared(i int) { atomic.OrUint64(&s[i>>6], 1<<(i&63)) }

// From returns the 64 bits that start at i.
func (s Set) From(i int) uint64 {
	return s[i>>6]>>(i&63) | s[i>>6+1]<<1<<(63-i&63)
}

// Next returns the first member in [i, limit), or else limit.
func (s Set) Next(i, limit int) int {
	for i < limit {
		if word := s[i>>6] >> (i & 63); word != 0 {
			return min(limit, i+bits.TrailingZeros64(word))
		}
		i = i | 63 + 1
	}
	return limit
}

// Prev returns the last member in [floor, i], or else -1.
func (s Set) Prev(i, floor int) int {
	for i >= floor {
		if word := s[i>>6] << (63 - i&63); word != 0 {
			if i -= bits.LeadingZeros64(word); i >= floor {
				return i
			}
			break
		}
		i = i&^63 - 1
	}
	return -1
}

// within returns the members in [lo, hi) of the word that holds lo.
func (s Set) within(lo, hi int) uint64 {
	word := s[lo>>6] &^ (1<<(lo&63) - 1)
	if rest := hi - lo&^63; rest < 64 {
		word &= 1<<rest - 1
	}
	return word
}

// Count returns the number of members in [lo, hi).
func (s Set) Count(lo, hi int) (n int) {
	for ; lo < hi; lo = lo | 63 + 1 {
		n += bits.OnesCount64(s.within(lo, hi))
	}
	return n
}

// List writes the members in [lo, hi) to the start of out, and returns that part.
func List[I int | int32 | int64 | uint32](s Set, lo, hi int, out []I) []I {
	n := 0
	for ; lo < hi; lo = lo | 63 + 1 {
		base := lo &^ 63
		for word := s.within(lo, hi); word != 0; word &= word - 1 {
			out[n] = I(base + bits.TrailingZeros64(word))
			n++
		}
	}
	return out[:n]
}

// Or adds at+i for each member from+i of source, for i in [0, n).
func (s Set) Or(at int, source Set, from, n int) {
	for i := 0; i < n; i += 64 {
		word := source.From(from + i)
		if n-i < 64 {
			word &= 1<<(n-i) - 1
		}
		to := at + i
		s[to>>6] |= word << (to & 63)
		s[to>>6+1] |= word >> 1 >> (63 - to&63)
	}
}

// Squeeze numbers the members of mask from 0, and adds the numbers of those that are in source.
func (s Set) Squeeze(source, mask Set) {
	number := 0
	for w, word := range mask {
		if hits := source[w] & word; hits == word {
			s.Or(number, Set{^uint64(0), 0}, 0, bits.OnesCount64(word))
		} else {
			for ; hits != 0; hits &= hits - 1 {
				s.Add(number + bits.OnesCount64(word&(hits&-hits-1)))
			}
		}
		number += bits.OnesCount64(word)
	}
}

// Ranked counts the members of a Set below any position.
type Ranked[I int32 | int64] struct {
	set    Set
	before []I
}

// NewRanked indexes s, which must not change afterwards, in before, which must be as long.
func NewRanked[I int32 | int64](s Set, before []I) Ranked[I] {
	var sum I
	for w, word := range s {
		before[w] = sum
		sum += I(bits.OnesCount64(word))
	}
	return Ranked[I]{s, before}
}

// Rank returns the number of members below i.
func (r Ranked[I]) Rank(i int) I {
	return r.before[i>>6] + I(bits.OnesCount64(r.set[i>>6]&(1<<(i&63)-1)))
}

// Prefetch readies Rank for the members of the given words.
func (r Ranked[I]) Prefetch(words []I) {
	prefetch.At(r.set, words)
	prefetch.At(r.before, words)
}

// Bit returns 1 for true and 0 for false, without a branch.
func Bit(b bool) int {
	if b {
		return 1
	}
	return 0
}
