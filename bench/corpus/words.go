package corpus

import (
	"cmp"
	"encoding/binary"
	"iter"
	"maps"
	"math"
	"slices"

	"github.com/bwtforge/bwtforge/workers"
)

// writeWords numbers the words by falling frequency, and those that are equally frequent by their
// spelling. All that are too rare for 16 bits share the last number, as a tokenizer's unknown word.
//
//	to be, or not to be   ->   1 0 2 4 3 1 0
func (s *source) writeWords() {
	text := s.text[:s.Length]
	counts := map[string]int{}
	for word := range s.words(text) {
		counts[string(word)]++
	}
	ranked := slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b))
	})
	numbers := map[string]uint16{}
	for rank, word := range ranked[:min(len(ranked), math.MaxUint16)] {
		numbers[word] = uint16(rank)
	}
	token := make([]byte, 2)
	for word := range s.words(text) {
		number, common := numbers[string(word)]
		if !common {
			number = math.MaxUint16
		}
		binary.LittleEndian.PutUint16(token, number)
		s.write(token)
	}
}

// words yields each run of ASCII letters and digits, and each other byte but spaces and control codes.
func (s *source) words(text []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for end := 0; end < len(text); {
			workers.Check(s.ctx.Err())
			start := end
			end++
			for isAlphanumeric(text[start]) && end < len(text) && isAlphanumeric(text[end]) {
				end++
			}
			if text[start] > ' ' && !yield(text[start:end]) {
				return
			}
		}
	}
}

func isAlphanumeric(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9'
}
