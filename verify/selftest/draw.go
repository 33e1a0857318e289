package selftest

import (
	"hash/fnv"
	"math/rand/v2"
	"slices"
)

// A testCase is all that a trial depends on. Shrinking changes its letters and its plain choices.
type testCase struct {
	check  check
	number int
	seed   uint64
	// letters are the records end to end, with recordEnd between them. Each format spells them its own way.
	letters []int32
	// large says that the input was drawn to reach the paths for large input at their real sizes.
	large bool
	// plain lists the choices that take their first value.
	plain []string
}

const recordEnd = -1

// The most symbols of a small case, a medium one and a large one.
const (
	smallInput  = 300
	mediumInput = 3000
	largeInput  = 400_000
)

// longestRepeat keeps naive sorting fast. It bounds runs, powers and copies.
const longestRepeat = 1200

// generator returns random numbers that depend only on a seed and a label.
func generator(seed uint64, label string) *rand.Rand {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(label)) // cannot fail
	var key [32]byte
	for i, b := range hash.Sum(nil) {
		key[i], key[8+i] = b, byte(seed>>(8*i))
	}
	return rand.New(rand.NewChaCha8(key))
}

func oneOf[T any](random *rand.Rand, values ...T) T { return values[random.IntN(len(values))] }

// drawCase returns a case of a check. The first cases of each are small.
func drawCase(c check, seed uint64, number int) testCase {
	seed = generator(seed, c.name).Uint64() + uint64(number)
	d := drawing{Rand: generator(seed, "input"), longest: c.longest}
	size := oneOf(d.Rand, 3, 12, 12, 40, 40, 120, 120, smallInput)
	if lot := d.IntN(32); number >= 2 && lot == 0 {
		size = largeInput
	} else if number >= 2 && lot < 7 {
		size = mediumInput
	}
	size = min(size, c.most)
	d.letters = oneOf(d.Rand, 2, 2, 3, 4, 4, 5, 20, 250, 20_000)
	if size <= smallInput && d.IntN(16) == 0 {
		d.letters = 1
	}
	var letters []int32
	for i, record := range d.records(size/4 + d.IntN(size-size/4+1)) {
		if i > 0 {
			letters = append(letters, recordEnd)
		}
		letters = append(letters, record...)
	}
	return testCase{check: c, number: number, seed: seed, letters: letters, large: size > mediumInput}
}

// A drawing makes records of so many different letters, none longer than longest.
type drawing struct {
	*rand.Rand
	letters, longest int
}

// records returns at least one record, with size letters in all. Some are empty, and some are
// duplicates, rotations, powers or near-copies of others.
func (d drawing) records(size int) [][]int32 {
	most := min(d.longest, oneOf(d.Rand, size, size, size/3, size/10, 30)+1)
	var records [][]int32
	for left := size; left > 0 || len(records) == 0; left -= len(records[len(records)-1]) {
		var other, record []int32
		if len(records) > 0 {
			other = oneOf(d.Rand, records...)
			other = other[:min(len(other), 4*longestRepeat)]
		}
		switch cut := d.IntN(len(other) + 1); d.IntN(10) {
		case 0:
			record = other
		case 1:
			record = slices.Concat(other[cut:], other[:cut])
		case 2:
			record = slices.Repeat(other[:min(cut, 9)], 2+d.IntN(3))
		case 3:
			record = slices.Concat(other[:cut], d.word(1), other[cut:])
		case 4:
			record = d.word(d.IntN(3))
		default:
			record = d.text(1 + d.IntN(most))
		}
		records = append(records, record[:min(len(record), left, d.longest)])
	}
	return records
}

func (d drawing) word(size int) []int32 {
	word := make([]int32, size)
	for i := range word {
		word[i] = d.Int32N(int32(d.letters))
	}
	return word
}

// text joins pieces of the sorts that break sorters.
func (d drawing) text(size int) (text []int32) {
	for len(text) < size {
		n := 1 + d.IntN(min(size, longestRepeat, 4<<d.IntN(10)))
		switch d.IntN(9) {
		case 0: // a run
			text = append(text, slices.Repeat(d.word(1), n)...)
		case 1: // a power, with a bit more
			text = append(text, slices.Repeat(d.word(1+d.IntN(6)), n)[:n]...)
		case 2: // a Fibonacci word, which has the most levels
			word, previous := d.word(2), 1
			for len(word) < n {
				word, previous = append(word, word[:previous]...), len(word)
			}
			text = append(text, word[:n]...)
		case 3, 4: // a copy
			start := d.IntN(len(text) + 1)
			text = append(text, text[start:min(start+n, len(text))]...)
		case 5: // a rise or a fall, which has few or many Lyndon factors
			word := d.word(min(n, 60))
			if slices.Sort(word); d.IntN(2) == 0 {
				slices.Reverse(word)
			}
			text = append(text, word...)
		default:
			text = append(text, d.word(n)...)
		}
	}
	return text[:size]
}
