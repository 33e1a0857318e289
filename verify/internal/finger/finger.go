// Package finger compares strings and multisets by random fingerprints modulo the prime 2^61-1.
//
// Each fingerprint is a polynomial in the random keys, and those of different things are different
// polynomials. Two of degree n agree at random keys with a probability of at most n/(2^61-1).
package finger

import (
	"crypto/rand"
	"encoding/binary"
	"math/bits"
)

const (
	prime = 1<<61 - 1

	powerBits = 11
	powerMask = 1<<powerBits - 1
)

// Keys are the random points at which fingerprints are taken.
type Keys struct {
	offset, forKey, forPair uint64
	// powers[k][i] is x to the power of i<<(k*powerBits), for the base x of string hashes.
	powers [4][1 << powerBits]uint64
}

// NewKeys draws fresh keys from the system's generator.
func NewKeys() *Keys {
	k := &Keys{offset: random(), forKey: random(), forPair: random()}
	base := random()
	for level := range k.powers {
		power := uint64(1)
		for i := range k.powers[level] {
			k.powers[level][i], power = power, mul(power, base)
		}
		base = power
	}
	return k
}

func random() uint64 {
	for {
		var word [8]byte
		_, _ = rand.Read(word[:]) // never fails
		if value := binary.LittleEndian.Uint64(word[:]) & prime; value < prime {
			return value
		}
	}
}

// fold returns a congruent value of at most prime+7.
func fold(a uint64) uint64 { return a&prime + a>>61 }

// looseMul returns a value congruent to a*b, below 2^63 where both are folded.
func looseMul(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a, b)
	return (hi<<3 | lo>>61) + lo&prime
}

func reduce(a uint64) uint64 {
	a = fold(a)
	return min(a, a-prime)
}

func mul(a, b uint64) uint64 { return reduce(looseMul(a, b)) }

// Pair makes one value of two, each below 2^61.
func (k *Keys) Pair(a, b uint64) uint64 { return reduce(a + looseMul(k.forPair, b)) }

// shift multiplies a hash by x^n, for n below 2^44.
func (k *Keys) shift(hash, n uint64) uint64 {
	hash = mul(hash, k.powers[0][n&powerMask])
	for level := 1; n>>powerBits > 0; level++ {
		n >>= powerBits
		hash = mul(hash, k.powers[level][n&powerMask])
	}
	return hash
}

// A Text stands for a string: its length, and the sum of symbol i times x^i.
// The zero Text is the empty string.
type Text struct{ Length, Hash uint64 }

// Join returns a followed by b.
func (k *Keys) Join(a, b Text) Text {
	return Text{a.Length + b.Length, reduce(a.Hash + k.shift(b.Hash, a.Length))}
}

// Prepend returns a symbol, which is below 2^32, followed by t.
func (k *Keys) Prepend(symbol uint64, t Text) Text {
	return Text{t.Length + 1, reduce(symbol + looseMul(t.Hash, k.powers[0][1]))}
}

// Repeat returns so many copies of t.
func (k *Keys) Repeat(t Text, copies uint64) (all Text) {
	for ; copies > 1; copies >>= 1 {
		if copies&1 == 1 {
			all = k.Join(all, t)
		}
		t = k.Join(t, t)
	}
	if copies == 1 {
		all = k.Join(all, t)
	}
	return all
}

// Rotate returns t with its suffix moved to the front.
func (k *Keys) Rotate(t, suffix Text) Text {
	rest := t.Length - suffix.Length
	return k.Join(suffix, Text{rest, reduce(t.Hash + prime - k.shift(suffix.Hash, rest))})
}

// Append returns t followed by symbols, which are below 2^32.
func Append[S uint8 | uint16 | uint32 | uint64](k *Keys, t Text, symbols []S) Text {
	for len(symbols) > 0 {
		part := symbols[:min(len(symbols), len(k.powers[0]))]
		powers := k.powers[0][:len(part)]
		var high, low, carry uint64
		for i, symbol := range part {
			hi, lo := bits.Mul64(uint64(symbol), powers[i])
			low, carry = bits.Add64(low, lo, 0)
			high, _ = bits.Add64(high, hi, carry)
		}
		t = k.Join(t, Text{uint64(len(part)), reduce((high<<3 | low>>61) + low&prime)})
		symbols = symbols[len(part):]
	}
	return t
}

// A Set stands for a multiset of pairs of a key and a value, both below 2^61-1: it is the product
// of offset + forKey*key + value over them.
type Set struct{ offset, forKey, product uint64 }

// Add adds one pair.
func (s *Set) Add(key, value uint64) {
	s.product = mul(s.product, fold(looseMul(s.forKey, key)+s.offset+value))
}

// AddAll adds the pairs keys[i], values[i].
func (s *Set) AddAll(keys, values []uint64) {
	values = values[:len(keys)]
	even, odd := s.product, uint64(1) // two chains, so that multiplications overlap
	for i, key := range keys {
		even, odd = odd, fold(looseMul(even, fold(looseMul(s.forKey, key)+s.offset+values[i])))
	}
	s.product = mul(even, odd)
}

// AddRun adds the pairs firstKey+i, values[i]+plus.
func (s *Set) AddRun(firstKey uint64, values []uint64, plus uint64) {
	term, step := fold(looseMul(s.forKey, firstKey)+s.offset+plus), s.forKey
	even, odd := s.product, uint64(1)
	for _, value := range values {
		even, odd = odd, fold(looseMul(even, fold(term+value)))
		term = fold(term + step)
	}
	s.product = mul(even, odd)
}

// A Balance holds two multisets that should be equal.
type Balance struct{ Left, Right Set }

// NewBalance returns a balance of two empty multisets.
func (k *Keys) NewBalance() Balance {
	empty := Set{k.offset, k.forKey, 1}
	return Balance{empty, empty}
}

// Merge adds all that other holds.
func (b *Balance) Merge(other Balance) {
	b.Left.product = mul(b.Left.product, other.Left.product)
	b.Right.product = mul(b.Right.product, other.Right.product)
}

// Even reports whether the two multisets are equal.
func (b *Balance) Even() bool { return b.Left == b.Right }
