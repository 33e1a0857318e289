// Package scan is the naive side of the tests of the bijective self-index and the r-index:
// occurrences by their definition, and texts that are hard for those indexes.
package scan

import (
	"bytes"
	"slices"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/verify/naive"
)

// Linear returns the offsets at which pattern occurs in text.
func Linear[S comparable](text, pattern []S) (offsets []int64) {
	for i := 0; i+len(pattern) <= len(text); i++ {
		if slices.Equal(text[i:i+len(pattern)], pattern) {
			offsets = append(offsets, int64(i))
		}
	}
	return offsets
}

// Circular returns the positions, in the cycles laid end to end, of the rotations whose endless
// repetition starts with pattern.
func Circular[S comparable](cycles [][]S, pattern []S) (positions []int64) {
	start := 0
	for _, cycle := range cycles {
		for i := range cycle {
			matched := 0
			for matched < len(pattern) && cycle[(i+matched)%len(cycle)] == pattern[matched] {
				matched++
			}
			if matched == len(pattern) {
				positions = append(positions, int64(start+i))
			}
		}
		start += len(cycle)
	}
	return positions
}

// Strings returns every string over the letters with 1 to length symbols.
func Strings(letters string, length int) [][]byte {
	all := [][]byte{nil}
	for i := 0; len(all[i]) < length; i++ {
		for _, letter := range []byte(letters) {
			all = append(all, append(slices.Clone(all[i]), letter))
		}
	}
	return all[1:]
}

// Text draws a text of repeated words that are prefixes and extensions of each other. Half the time
// their Lyndon factors are sorted, which makes each of them a factor of the text.
func Text(t *rapid.T) []byte {
	letters := rapid.SampledFrom([]string{"ab", "ab", "abc"}).Draw(t, "letters")
	word := rapid.SliceOfN(rapid.SampledFrom([]byte(letters)), 1, 5)
	var factors [][]byte
	var last []byte
	for range rapid.IntRange(1, 8).Draw(t, "words") {
		kept := last[:rapid.IntRange(0, min(len(last), 20)).Draw(t, "kept")]
		last = bytes.Repeat(slices.Concat(kept, word.Draw(t, "word")), rapid.IntRange(1, 5).Draw(t, "copies"))
		factors = append(factors, naive.LyndonFactors(last)...)
	}
	if rapid.Bool().Draw(t, "sorted") {
		slices.SortFunc(factors, func(a, b []byte) int { return bytes.Compare(b, a) })
	}
	return slices.Concat(factors...)
}

// Pattern draws a pattern from a text that is not empty: a piece, or a piece that wraps round
// within another, and now and then with one symbol changed, even to one that does not occur.
func Pattern(t *rapid.T, text []byte) []byte {
	lo := rapid.IntRange(0, len(text)-1).Draw(t, "lo")
	pattern := slices.Clone(text[lo:rapid.IntRange(lo+1, len(text)).Draw(t, "hi")])
	switch at := rapid.IntRange(0, len(pattern)-1).Draw(t, "at"); rapid.IntRange(0, 5).Draw(t, "change") {
	case 0:
		pattern = slices.Concat(pattern[at:], pattern, pattern[:at])
	case 1:
		pattern[at] = rapid.SampledFrom([]byte("abcz")).Draw(t, "symbol")
	}
	return pattern
}
