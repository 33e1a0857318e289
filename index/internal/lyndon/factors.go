// Package lyndon turns a backward search on a bijective BWT, which runs round the text's Lyndon
// factors, into a search of the text itself (Bannai, Kärkkäinen, Köppl and Piątkowski, "Constructing
// and Indexing the Bijective and Extended Burrows–Wheeler Transform", Section 4).
//
// It knows nothing of how the transform is stored: the self-index and the r-index both use it.
package lyndon

import (
	"math"
	"math/bits"
	"sort"

	"github.com/bwtforge/bwtforge/extmem"
)

// A Factor is a composed Lyndon factor: all the copies of one Lyndon word, which stand together in
// the text. Equal rotations go by position, so copy j starts in row Row+j.
type Factor struct {
	Row    int64 // of the first copy's first symbol
	Copies int64 // the paper's τ
	Start  int64 // in the text
	Period int64 // the length of one copy
}

// End returns the position after the factor's last copy.
func (f Factor) End() int64 { return f.Start + f.Copies*f.Period }

const hintBits = 10

// Factors is the table of a text's composed factors, by ascending row and so by descending start.
// The rows in which a copy starts are called marked (the paper's B_L).
type Factors struct {
	list []Factor
	// hints[b] is the first marked row from b<<shift on. It clears most ranges with one load.
	hints [1 << hintBits]int64
	// numbers[b] is the factor that it belongs to.
	numbers [1 << hintBits]int
	shift   uint
}

// NewFactors returns the table of a transform with so many rows. It keeps list, and reads a
// logarithmic part of it. A damaged list gives wrong rows and positions, but does no other harm.
func NewFactors(list []Factor, rows int64) *Factors {
	f := &Factors{list: list, shift: uint(max(bits.Len64(uint64(rows))-hintBits, 0))}
	for b := range f.hints {
		row := int64(b) << f.shift
		f.numbers[b] = f.search(row)
		f.hints[b] = f.markOf(f.numbers[b], row)
	}
	return f
}

// Bytes returns the size of the list.
func (f *Factors) Bytes() int64 { return int64(len(f.list) * extmem.SizeOf[Factor]()) }

// MayStart is false only if no factor starts in the rows from lo up to hi.
func (f *Factors) MayStart(lo, hi int64) bool { return f.hints[f.bucket(lo)] < hi }

func (f *Factors) bucket(row int64) uint64 { return uint64(row) >> (f.shift & 63) % (1 << hintBits) }

// from returns the number of the first factor that has a marked row at or after row.
func (f *Factors) from(row int64) int {
	if b := f.bucket(row); f.hints[b] >= row {
		return f.numbers[b]
	}
	return f.search(row)
}

func (f *Factors) search(row int64) int {
	after := func(i int) int { return int((f.list[i].Row + f.list[i].Copies - 1 - row) >> 63) } // all ones, or none
	if len(f.list) == 0 {
		return 0
	}
	first := 0
	for left := len(f.list); left > 1; left -= left >> 1 { // no branch hangs on row
		first += left >> 1 & after(first+left>>1)
	}
	return first - after(first)
}

const noMark = math.MaxInt64

// nextMark returns the first marked row at or after row, or noMark.
func (f *Factors) nextMark(row int64) int64 { return f.markOf(f.from(row), row) }

func (f *Factors) markOf(number int, row int64) int64 {
	if number == len(f.list) {
		return noMark
	}
	return max(f.list[number].Row, row)
}

// CopyEnd returns the position of the last symbol of the copy that starts in row, if one does.
func (f *Factors) CopyEnd(row int64) (position int64, ok bool) {
	if !f.MayStart(row, row+1) {
		return 0, false
	}
	i := f.from(row)
	if i == len(f.list) || f.list[i].Row > row {
		return 0, false
	}
	factor := f.list[i]
	return factor.Start + (row-factor.Row+1)*factor.Period - 1, true
}

// At returns the factor that holds a position of the text, and its number; or the number -1.
func (f *Factors) At(position int64) (int, Factor) {
	i := sort.Search(len(f.list), func(i int) bool { return f.list[i].Start <= position })
	if i == len(f.list) || position >= f.list[i].End() {
		return -1, Factor{}
	}
	return i, f.list[i]
}

// Mirror turns the suffix array's entry for a row that Search returned into the position of the
// occurrence. Search counts the copies of a factor from the last, as their suffixes sort, while
// the suffix array counts them from the first.
func (f *Factors) Mirror(position int64) int64 {
	_, factor := f.At(position)
	if factor.Copies <= 1 {
		return position
	}
	offset := position - factor.Start
	return factor.End() - (offset/factor.Period+1)*factor.Period + offset%factor.Period
}
