package shapes

import (
	"math/bits"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
)

// A Signer turns distances into signatures and back. With a budget, run it under workers.Guard.
type Signer struct {
	rule Rule
	// wrapped lists the positions that are referred to from beyond the end of the cycle.
	wrapped Vector[uint32]
	latest  counter
}

// NewSigner returns a signer. budget may be nil.
func NewSigner(budget *extmem.Budget, rule Rule) *Signer {
	s := &Signer{rule: rule}
	s.wrapped.Budget, s.latest.words.Budget, s.latest.sums.Budget = budget, budget, budget
	return s
}

// Free gives the signer's memory back.
func (s *Signer) Free() {
	s.wrapped.Free()
	s.latest.words.Free()
	s.latest.sums.Free()
}

// Sign replaces the distances of a whole cycle by its signature.
func (s *Signer) Sign(cycle []Symbol) {
	s.wrapped.Items = s.wrapped.Items[:0]
	if s.rule == Cartesian {
		s.countChildren(cycle)
	} else {
		s.countParameters(cycle)
	}
}

func (s *Signer) countChildren(cycle []Symbol) {
	for i, symbol := range cycle {
		if symbol < Number {
			continue
		}
		cycle[i] = Number
		if parent := i - int(symbol-Number); parent >= 0 {
			cycle[parent]++
		} else if parent += len(cycle); cycle[parent] >= Number {
			s.wrapped.Push(uint32(parent))
		}
	}
	for _, parent := range s.wrapped.Items {
		cycle[parent]++
	}
}

// countParameters keeps the set of each parameter's latest occurrence. Those from an occurrence
// on are the distinct parameters up to the next.
func (s *Signer) countParameters(cycle []Symbol) {
	s.latest.reset(len(cycle))
	for i, symbol := range cycle {
		if symbol < Number {
			continue
		}
		if previous := i - int(symbol-Number); previous >= 0 {
			cycle[previous] = Number + s.latest.from(previous)
			s.latest.flip(previous)
		} else {
			s.wrapped.Push(uint32(previous + len(cycle)))
		}
		s.latest.flip(i)
	}
	for passed, previous := range s.wrapped.Items {
		cycle[previous] = Number + s.latest.from(int(previous)) + uint32(passed)
		s.latest.flip(int(previous))
	}
}

// Name replaces each count in the parameterized signature of a whole record by the number of a
// parameter, from 0 in the order of their first occurrence, and returns how many there are.
func (s *Signer) Name(cycle []Symbol) int {
	if len(cycle) == 0 {
		return 0
	}
	// Going backward, the count c refers to the c-th nearest of the parameters' next occurrences.
	// Those beyond the end are the first occurrences, in order. Positions count from the far end.
	distinct := int(max(slices.Max(cycle), Number) - Number)
	last := len(cycle) + distinct - 1
	s.latest.reset(last + 1)
	for i := range distinct {
		s.latest.flip(i)
	}
	for i, symbol := range slices.Backward(cycle) {
		if symbol < Number {
			continue
		}
		at := s.latest.find(uint32(distinct) - (symbol - Number))
		if next := last - at; next < len(cycle) {
			cycle[i] = cycle[next]
		} else {
			cycle[i] = Number + uint32(next-len(cycle))
		}
		s.latest.flip(at)
		s.latest.flip(last - i)
	}
	return distinct
}

// A counter is a set of positions with rank and select: a Fenwick tree over words of bits.
type counter struct {
	words Vector[uint64]
	sums  Vector[uint32]
	size  uint32
}

func (c *counter) reset(n int) {
	clear(c.words.Resize(n/64 + 1))
	clear(c.sums.Resize(n/64 + 2))
	c.size = 0
}

func (c *counter) flip(i int) {
	word, sums := &c.words.Items[i>>6], c.sums.Items
	*word ^= 1 << (i & 63)
	change := uint32(*word>>(i&63)&1)*2 - 1
	c.size += change
	for at := i>>6 + 1; at < len(sums); at += at & -at {
		sums[at] += change
	}
}

// from returns the number of members from i on.
func (c *counter) from(i int) uint32 {
	below := uint32(bits.OnesCount64(c.words.Items[i>>6] & (1<<(i&63) - 1)))
	for at := i >> 6; at > 0; at &= at - 1 {
		below += c.sums.Items[at]
	}
	return c.size - below
}

// find returns the member that has k others below it.
func (c *counter) find(k uint32) int {
	at, sums := 0, c.sums.Items
	for step := 1 << bits.Len(uint(len(sums))); step > 0; step >>= 1 {
		if at+step < len(sums) && sums[at+step] <= k {
			at += step
			k -= sums[at]
		}
	}
	word := c.words.Items[at]
	for range k {
		word &= word - 1
	}
	return at<<6 + bits.TrailingZeros64(word)
}
