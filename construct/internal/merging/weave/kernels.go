package weave

import (
	"encoding/binary"
	"math/bits"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

// sparseWord is the most marks in a word for which copying runs beats going row by row.
const sparseWord = 6

// interleave fills out from in, which holds the unmarked rows and from split on the marked ones.
func interleave[T store.Symbol | int64](out, in []T, split int, words []uint64) {
	unmarked, marked := 0, split
	for _, word := range words {
		part := out[:min(64, len(out))]
		out = out[len(part):]
		if bits.OnesCount64(word) > sparseWord {
			for i := range part {
				bit := int(word & 1)
				part[i] = in[unmarked+(marked-unmarked)&-bit]
				unmarked, marked, word = unmarked+1-bit, marked+bit, word>>1
			}
			continue
		}
		done := 0
		for ; word != 0; word &= word - 1 {
			next := bits.TrailingZeros64(word)
			unmarked += copy(part[done:next], in[unmarked:])
			part[next] = in[marked]
			marked, done = marked+1, next+1
		}
		unmarked += copy(part[done:], in[unmarked:])
	}
}

// filter moves the unmarked rows to the front, and returns them.
func filter[T store.Symbol | int64](rows []T, words []uint64) []T {
	kept := 0
	for i, word := range words {
		part := rows[64*i : min(len(rows), 64*i+64)]
		if word == 0 {
			kept += copy(rows[kept:], part)
			continue
		}
		for _, value := range part {
			rows[kept] = value
			kept, word = kept+int(^word&1), word>>1
		}
	}
	return rows[:kept]
}

// changes counts the symbols that differ from the one before.
func changes[S store.Symbol](text []S) (count int64) {
	if extmem.SizeOf[S]() == 1 {
		const low, high = 0x7F7F7F7F7F7F7F7F, 0x8080808080808080
		data := extmem.Cast[byte](text)
		for ; len(data) > 8; data = data[8:] {
			x := binary.LittleEndian.Uint64(data) ^ binary.LittleEndian.Uint64(data[1:])
			count += int64(bits.OnesCount64((x&low + low | x) & high))
		}
		text = text[len(text)-len(data):]
	}
	for i := 1; i < len(text); i++ {
		if text[i] != text[i-1] {
			count++
		}
	}
	return count
}

func addTo(values []int64, addend int64) {
	if addend != 0 {
		for i := range values {
			values[i] += addend
		}
	}
}
