package corpus

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bwtforge/bwtforge/workers"
)

const (
	drawsPerPattern = 1000 // before the text counts as having no printable piece
	maxRounds       = 20   // of drawing anew for the patterns that were too frequent
)

func (s *source) writePatterns() {
	left := s.Count
	for round := 0; left > 0; round++ {
		if round == maxRounds {
			workers.Abort(fmt.Errorf("%s has too few patterns that occur at most %d times; raise the limit", s.From, s.MaxOccurrences))
		}
		// Twice the need, so that one scan of the text is nearly always enough.
		patterns := make([][]byte, 2*left+16)
		for i := range patterns {
			patterns[i] = s.printablePiece()
		}
		if s.MaxOccurrences > 0 {
			patterns = s.dropFrequent(patterns)
		}
		for _, pattern := range patterns[:min(left, len(patterns))] {
			s.write(pattern)
			s.write([]byte{'\n'})
			left--
		}
	}
}

func (s *source) printablePiece() []byte {
	for range drawsPerPattern {
		if piece := s.piece(); isPlainLine(piece) {
			return piece
		}
	}
	workers.Abort(fmt.Errorf("%s has too few printable pieces of %d bytes; choose a smaller length", s.From, s.Length))
	return nil
}

// isPlainLine says whether every reader takes the piece for one line, and for nothing but these bytes.
func isPlainLine(piece []byte) bool {
	return strings.IndexByte(" >@;#", piece[0]) < 0 && piece[len(piece)-1] != ' ' &&
		!slices.ContainsFunc(piece, func(c byte) bool { return c < ' ' || c > '~' })
}

func (s *source) dropFrequent(patterns [][]byte) [][]byte {
	counts := make(map[string]*int, len(patterns))
	for _, pattern := range patterns {
		counts[string(pattern)] = new(int)
	}
	for i := range len(s.text) - s.Length + 1 {
		if i%blockSize == 0 {
			workers.Check(s.ctx.Err())
		}
		if count := counts[string(s.text[i:i+s.Length])]; count != nil {
			*count++
		}
	}
	return slices.DeleteFunc(patterns, func(pattern []byte) bool { return *counts[string(pattern)] > s.MaxOccurrences })
}
