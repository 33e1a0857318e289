package marks

import "math/bits"

// A Scanner goes through the marked rows of a Set in order, for one goroutine.
type Scanner struct {
	set    *Set
	next   int64 // the row of words[0]
	word   uint64
	words  []uint64
	buffer [8 * spanWords]uint64
}

// Scanner returns a scanner that starts at a row, which is a multiple of 64.
func (s *Set) Scanner(row int64) *Scanner { return &Scanner{set: s, next: row} }

// Fill gives the next marked rows. There must be as many left.
func (s *Scanner) Fill(rows []int64) {
	for i := range rows {
		for s.word == 0 {
			if len(s.words) == 0 {
				s.words = s.set.Words(s.buffer[:], s.next, min(s.set.Rows, s.next+64*int64(len(s.buffer))))
			}
			s.word, s.words, s.next = s.words[0], s.words[1:], s.next+64
		}
		rows[i] = s.next - 64 + int64(bits.TrailingZeros64(s.word))
		s.word &= s.word - 1
	}
}
