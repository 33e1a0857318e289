package seqio

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"strings"
)

// An alphabet gives the symbol for each byte of a sequence, and 0 for a byte that is none.
type alphabet [256]byte

var (
	anyCase   = newAlphabet(func(c byte) byte { return c })
	upperCase = newAlphabet(toUpper)
	bases     = newAlphabet(toBase)
)

// newAlphabet admits printable ASCII but for '>', which in a sequence is a header that has lost
// the line end before it.
func newAlphabet(symbol func(byte) byte) *alphabet {
	var a alphabet
	for c := byte('!'); c <= '~'; c++ {
		if c != '>' {
			a[c] = symbol(c)
		}
	}
	return &a
}

func toUpper(c byte) byte {
	if 'a' <= c && c <= 'z' {
		return c - 'a' + 'A'
	}
	return c
}

func toBase(c byte) byte {
	switch c = toUpper(c); {
	case c == 'A', c == 'C', c == 'G', c == 'T':
		return c
	case isResidue(c):
		return 'N'
	}
	return 0
}

// isResidue reports whether c is a letter, or one of the signs for a gap, a stop or an unknown.
func isResidue(c byte) bool {
	return 'A' <= toUpper(c) && toUpper(c) <= 'Z' || strings.IndexByte("-.*?", c) >= 0
}

// isSpace reports whether c is white space within a line.
func isSpace(c byte) bool { return c == ' ' || c == '\t' || c == '\v' || c == '\f' }

// alphabet returns nil where bytes stay as they are.
func (o Options) alphabet(format Format) *alphabet {
	switch {
	case o.DNA:
		return bases
	case !format.IsSequence():
		return nil
	case o.KeepCase:
		return anyCase
	}
	return upperCase
}

// Fold changes a pattern in place as input read with these options is changed: to upper case,
// or to ACGTN. A byte that such input cannot hold stays, and so matches nothing.
// Format must be the one that was read, not Auto.
func (o Options) Fold(pattern []byte) {
	a := o.alphabet(o.Format)
	if a == nil {
		return
	}
	for i, c := range pattern {
		if a[c] != 0 {
			pattern[i] = a[c]
		}
	}
}

// ones has the value 1 in each byte of a word.
const ones = 0x0101010101010101

// notBases returns a word whose bytes are zero just where word has A, C, G or T, in either case.
// Bits 1 and 2 tell these four apart, so each byte is compared with the letter that its own two
// bits stand for: A, C and G are 0x41 with 00, 01 and 11 there, and T is 0x50 with 10.
func notBases(word uint64) uint64 {
	isT := word >> 2 &^ (word >> 1) & ones
	return word&^(0x26*ones) ^ 0x41*ones ^ isT*0x11
}

// translate writes the symbols of src to dst, up to the first byte that is none or the end of
// either, and returns their number. It may spoil the rest of dst, which must not overlap src.
func (a *alphabet) translate(dst, src []byte) int {
	const highs = 0x80 * ones
	_ = a[0]
	n := min(len(dst), len(src))
	dst, src = dst[:n:n], src[:n:n]
	// Every alphabet keeps A, C, G and T, and either keeps their lower case or clears its bit.
	// A word of those needs no table, and nor does one that ends them with a line end.
	i, keep := 0, ^(uint64(a['a']^'a') * ones)
	for ; i+8 <= n; i += 8 {
		word := binary.LittleEndian.Uint64(src[i : i+8])
		binary.LittleEndian.PutUint64(dst[i:i+8], word&keep)
		if others := notBases(word); others != 0 {
			if end := i + bits.TrailingZeros64(others)/8; src[end] == '\n' {
				return end
			}
			break
		}
	}
	for ; i+8 <= n; i += 8 {
		s := (*[8]byte)(src[i : i+8])
		word := uint64(a[s[0]]) | uint64(a[s[1]])<<8 | uint64(a[s[2]])<<16 | uint64(a[s[3]])<<24 |
			uint64(a[s[4]])<<32 | uint64(a[s[5]])<<40 | uint64(a[s[6]])<<48 | uint64(a[s[7]])<<56
		binary.LittleEndian.PutUint64(dst[i:i+8], word)
		if zeros := (word - ones) & highs; zeros != 0 { // symbols are below 0x80
			return i + bits.TrailingZeros64(zeros)/8
		}
	}
	for ; i < n && a[src[i]] != 0; i++ {
		dst[i] = a[src[i]]
	}
	return i
}

// refuse explains why c is no symbol.
func (a *alphabet) refuse(c byte) error {
	switch {
	case c == '>':
		return fmt.Errorf("%q within a sequence; if a FASTA header starts here, it needs a line of its own and --input fasta", c)
	case a == bases && anyCase[c] != 0:
		return fmt.Errorf("%q is not a base; remove it, or leave out --dna", c)
	}
	return fmt.Errorf("the byte 0x%02X cannot be part of a sequence; remove it, or read the file with --input lines or raw", c)
}
