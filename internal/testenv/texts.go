package testenv

import (
	"bytes"
	"math/rand/v2"
	"slices"

	"pgregory.net/rapid"
)

// Text draws a text of the sorts that break sorters: empty, random over small and extreme
// alphabets, runs, periodic and Fibonacci words, and mixtures with repeats.
func Text(t *rapid.T) []byte {
	alphabet := rapid.SampledFrom([]string{"a", "ab", "abc", "\x00\xff", "\x00\x01\xfe\xff", "ACGT", "abcdefghijklmnop"}).Draw(t, "alphabet")
	symbol := rapid.SampledFrom([]byte(alphabet))
	var text []byte
	for range rapid.IntRange(0, 4).Draw(t, "parts") {
		word := rapid.SliceOfN(symbol, 1, 12).Draw(t, "word")
		size := rapid.SampledFrom([]int{1, 2, 3, 7, 20, 70, 200}).Draw(t, "size")
		switch rapid.IntRange(0, 5).Draw(t, "shape") {
		case 0:
			text = append(text, word...)
		case 1:
			text = append(text, bytes.Repeat(word[:1], size)...)
		case 2:
			text = append(text, bytes.Repeat(word, 1+size/len(word))...)
		case 3:
			text = append(text, Fibonacci(word[0], word[len(word)-1], size)...)
		case 4:
			text = append(text, text[len(text)/3:]...)
		default:
			random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
			for range 2 * size {
				text = append(text, alphabet[random.IntN(len(alphabet))])
			}
		}
	}
	return text
}

// Pick returns a miniature.Pick that draws its values.
func Pick(t *rapid.T) func(label string, values ...int) int {
	return func(label string, values ...int) int { return rapid.SampledFrom(values).Draw(t, label) }
}

// Fibonacci returns the first n symbols of the Fibonacci word over a and b.
func Fibonacci(a, b byte, n int) []byte {
	word, previous := []byte{a, b}, 1
	for len(word) < n {
		word, previous = append(word, word[:previous]...), len(word)
	}
	return word[:n]
}

// Records draws from one to most texts, among them duplicates, rotations and powers of each other.
func Records(t *rapid.T, most int) [][]byte {
	records := [][]byte{Text(t)}
	for range rapid.IntRange(0, most-1).Draw(t, "more records") {
		other := rapid.SampledFrom(records).Draw(t, "model")
		cut := rapid.IntRange(0, len(other)).Draw(t, "cut")
		switch rapid.IntRange(0, 5).Draw(t, "relation") {
		case 0:
			records = append(records, other)
		case 1:
			records = append(records, slices.Concat(other[cut:], other[:cut]))
		case 2:
			records = append(records, bytes.Repeat(other[:min(cut, 9)], 3))
		default:
			records = append(records, Text(t))
		}
	}
	return records
}

// Without returns records with every occurrence of a symbol replaced by the next greater one.
func Without(records [][]byte, symbol byte) [][]byte {
	out := make([][]byte, len(records))
	for i, record := range records {
		out[i] = bytes.ReplaceAll(record, []byte{symbol}, []byte{symbol + 1})
	}
	return out
}
