package fm

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/index/internal/lyndon"
)

// shortcuts are the rows of all short words over the common symbols, which spare a search its
// first steps: eight on DNA, three on English. They take at most 1 MiB, and are no part of the
// file. The query that brings enough patterns to pay for them searches the words.
type shortcuts struct {
	codes        []uint32    // the common ones
	digits       [257]uint64 // each code's place among those, or uncommon
	bits, length int         // of a digit, and of a word; 0 if there are to be none

	due  atomic.Int64 // the patterns to come before the rows are made
	rows atomic.Pointer[[]lyndon.Range]
}

const (
	shortcutBits = 16
	uncommon     = 1 << shortcutBits
	// scattered is the Lo of a word whose rows are not one range.
	scattered = -1
)

// A searchFunc calls found with the rows of each pattern that occurs.
type searchFunc func(patterns [][]uint32, found func(pattern int, lo, hi int64))

// planShortcuts picks the fewest codes, a power of two, that make up seven eighths of the text.
func (x *index) planShortcuts(keyBits int) {
	s := &x.shortcuts
	count := func(code uint32) int64 {
		if letter := x.letters[code]; letter != absent {
			return x.transform.Start(letter+1) - x.transform.Start(letter)
		}
		return 0
	}
	codes := make([]uint32, len(x.letters))
	for code := range codes {
		codes[code] = uint32(code)
	}
	slices.SortStableFunc(codes, func(a, b uint32) int { return cmp.Compare(count(b), count(a)) })
	covered := count(codes[0])
	for bits := 1; 2*bits <= keyBits; bits++ {
		for _, code := range codes[1<<(bits-1) : 1<<bits] {
			covered += count(code)
		}
		if covered >= x.rows-x.rows/8 {
			s.codes, s.bits, s.length = codes[:1<<bits], bits, keyBits/bits
			s.due.Store(1<<(s.bits*s.length)/4 + 1)
			break
		}
	}
	for code := range s.digits {
		s.digits[code] = uncommon
	}
	for digit, code := range s.codes {
		s.digits[code] = uint64(digit)
	}
}

// table returns the words' rows for a search of so many patterns, or nil.
func (s *shortcuts) table(patterns int, search searchFunc) []lyndon.Range {
	if rows := s.rows.Load(); rows != nil {
		return *rows
	}
	if due := s.due.Add(-int64(patterns)); due > 0 || due+int64(patterns) <= 0 {
		return nil
	}
	rows := make([]lyndon.Range, 1<<(s.bits*s.length))
	words := slices.Collect(slices.Chunk(make([]uint32, min(len(rows), residentLanes)*s.length), s.length))
	for first := 0; first < len(rows); first += len(words) {
		for i, word := range words {
			for place := range word {
				word[place] = s.codes[(first+i)>>((s.length-1-place)*s.bits)%len(s.codes)]
			}
		}
		search(words, func(word int, lo, hi int64) {
			if rows[first+word].Hi > 0 {
				lo = scattered
			}
			rows[first+word] = lyndon.Range{Lo: lo, Hi: hi}
		})
	}
	s.rows.Store(&rows)
	return rows
}

// take returns the rows of a pattern's last word, if the table has them.
func (s *shortcuts) take(table []lyndon.Range, pattern []uint32) (rows lyndon.Range, ok bool) {
	if table == nil || len(pattern) < s.length {
		return rows, false
	}
	var key uint64
	for _, code := range pattern[len(pattern)-s.length:] {
		key = key<<(s.bits&63) | s.digits[min(code, uint32(len(s.digits)-1))]
	}
	if key >= uint64(len(table)) {
		return rows, false
	}
	return table[key], table[key].Lo != scattered
}
