package sais

import (
	"bytes"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/lms"
	"github.com/bwtforge/bwtforge/extmem"
)

func countZeros[S lms.Symbol](text []S) (n int) {
	if extmem.SizeOf[S]() == 1 {
		return bytes.Count(extmem.Cast[byte](text), []byte{0})
	}
	for _, symbol := range text {
		n += bitset.Bit(symbol == 0)
	}
	return n
}

func indexZero[S lms.Symbol](text []S) int {
	if extmem.SizeOf[S]() == 1 {
		return bytes.IndexByte(extmem.Cast[byte](text), 0)
	}
	return slices.Index(text, 0)
}
