package corpus

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
)

func (s *source) writeRandom() {
	block := make([]byte, blockSize)
	for left := s.Length; left > 0; left -= blockSize {
		for i := 0; i < blockSize; i += 8 {
			binary.LittleEndian.PutUint64(block[i:], s.random.Uint64())
		}
		s.write(block[:min(left, blockSize)])
	}
}

func (s *source) writeRepeated() {
	block := bytes.Repeat([]byte{'a'}, blockSize)
	for left := s.Length; left > 0; left -= blockSize {
		s.write(block[:min(left, blockSize)])
	}
}

// writeFibonacci unfolds word(k) = word(k-1) word(k-2) down to two words that it holds in memory.
func (s *source) writeFibonacci() {
	held := [2][]byte{[]byte("a"), []byte("ab")}
	for len(held[1]) < blockSize {
		held[0], held[1] = held[1], slices.Concat(held[1], held[0])
	}
	left := s.Length
	var word func(k int)
	word = func(k int) {
		switch {
		case left == 0:
		case k < len(held):
			n := min(left, len(held[k]))
			s.write(held[k][:n])
			left -= n
		default:
			word(k - 1)
			word(k - 2)
		}
	}
	word(80) // longer than any int, and a prefix of every later word
}

// basesPerChange is about the distance between two human genomes.
const basesPerChange = 1000

func (s *source) writeCopies() {
	sequence := make([]byte, s.Length)
	for i := range s.Count {
		copy(sequence, s.text)
		for range s.Length / basesPerChange {
			at := s.below(s.Length)
			for old := sequence[at]; sequence[at] == old; {
				sequence[at] = "ACGT"[s.below(4)]
			}
		}
		s.writeRecord(i, sequence)
	}
}

func (s *source) writeRecords() {
	for i := range s.Count {
		s.writeRecord(i, s.piece())
	}
}

// writeRecord puts the seed in the name, so that collections of different seeds can be joined.
func (s *source) writeRecord(number int, sequence []byte) {
	s.write(fmt.Appendf(nil, ">s%d.%d\n", s.Seed, number+1))
	s.write(sequence)
	s.write([]byte{'\n'})
}
