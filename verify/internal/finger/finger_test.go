package finger

import (
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/internal/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func exact(v uint64) *big.Int { return new(big.Int).SetUint64(v) }

func below(limit uint64) *rapid.Generator[uint64] {
	return rapid.OneOf(rapid.Uint64Range(0, limit-1), rapid.Uint64Range(limit-9, limit-1))
}

func TestArithmeticIsExact(t *testing.T) {
	k := NewKeys()
	rapid.Check(t, func(t *rapid.T) {
		a, b, n := below(prime+8).Draw(t, "a"), below(prime+8).Draw(t, "b"), below(1<<40+1).Draw(t, "n")
		product := new(big.Int).Mul(exact(a), exact(b))
		if got, want := mul(a, b), product.Mod(product, exact(prime)).Uint64(); got != want {
			t.Fatalf("the product is %d, want %d", got, want)
		}
		if got, want := k.shift(1, n), new(big.Int).Exp(exact(k.powers[0][1]), exact(n), exact(prime)).Uint64(); got != want {
			t.Fatalf("the power is %d, want %d", got, want)
		}
	})
}

func TestTextsComposeLikeStrings(t *testing.T) {
	k := NewKeys()
	hash := func(symbols []uint64) Text { return Append(k, Text{}, symbols) }
	rapid.Check(t, func(t *rapid.T) {
		word := rapid.SliceOfN(below(1<<32), 1, 20).Draw(t, "word")
		copies, cut := rapid.IntRange(0, 900).Draw(t, "copies"), rapid.IntRange(0, len(word)).Draw(t, "cut")
		if k.Repeat(hash(word), uint64(copies)) != hash(slices.Repeat(word, copies)) {
			t.Fatal("Repeat differs from the hash of the copies")
		}
		if k.Prepend(word[0], hash(word[1:])) != hash(word) {
			t.Fatal("Prepend differs from the hash of the whole")
		}
		if k.Rotate(hash(word), hash(word[cut:])) != hash(slices.Concat(word[cut:], word[:cut])) {
			t.Fatal("Rotate differs from the hash of the rotation")
		}
	})
}

func TestBalanceIgnoresOrderOnly(t *testing.T) {
	k := NewKeys()
	rapid.Check(t, func(t *rapid.T) {
		first, values := below(1<<41).Draw(t, "first"), rapid.SliceOfN(below(prime-1), 1, 20).Draw(t, "values")
		b, keys := k.NewBalance(), make([]uint64, len(values))
		for i := range values {
			keys[i] = first + uint64(i)
		}
		b.Left.AddRun(first, values, 0)
		slices.Reverse(keys)
		slices.Reverse(values)
		b.Right.AddAll(keys[1:], values[1:])
		wrong := b
		b.Right.Add(keys[0], values[0])
		wrong.Right.Add(keys[0], values[0]^1<<32)
		if !b.Even() || wrong.Even() {
			t.Fatalf("equal multisets are even: %v; different ones: %v", b.Even(), wrong.Even())
		}
	})
}
