package succinct

import "github.com/bwtforge/bwtforge/internal/prefetch"

// Batched operations take a level at a time, and ask for each line well before they need it, so
// that dozens of cache misses are under way at once. They pay off from some 30 positions on, and
// reach full speed at a few hundred.
const batchSize = 512

// A descent is a position on its way down the tree: its node's first edge, above its place in the batch.
type descent uint64

const placeBits = 16

func newDescent(node int64, place int) descent { return descent(node)<<placeBits | descent(place) }

func (c descent) node() int64 { return int64(c >> placeBits) }
func (c descent) place() int  { return int(uint16(c)) }

var fromRoot = func() (descents [batchSize]descent) {
	for place := range descents {
		descents[place] = newDescent(0, place)
	}
	return descents
}()

// Prefetch asks for the lines that an operation at these positions reads first.
func (s *Sequence) Prefetch(positions []int64) {
	if s.pager == nil {
		prefetch.Blocks(s.lines, positions, lineShift)
	}
}

// LFAll replaces each position by the row that LF gives, and stores its letter in letters.
func (s *Sequence) LFAll(letters []uint32, positions []int64) {
	s.descendAll(letters, positions, false)
}

// StepAll replaces each position by what Step gives for it and its letter.
func (s *Sequence) StepAll(letters []uint32, positions []int64) {
	s.descendAll(letters, positions, true)
}

// descendAll is StepAll if the letters are given, and else LFAll.
func (s *Sequence) descendAll(letters []uint32, positions []int64, given bool) {
	if s.pager != nil {
		s.sweepMapped(letters, positions, given)
		return
	}
	var deeper [batchSize]descent
	for len(positions) > 0 {
		n := min(batchSize, len(positions))
		for descents, depth := fromRoot[:n], 0; len(descents) > 0; depth++ {
			if depth == maxDepth {
				panic(tooDeep)
			}
			descents = deeper[:s.descend(deeper[:n], descents, letters[:n], positions[:n], depth, given)]
		}
		letters, positions = letters[n:], positions[n:]
	}
}

// descendPlain is the portable form of descend. It takes the descents' positions down from a depth,
// by their letters' paths if those are given, and else by the digits that they stand on; a leaf then
// gives the letter. It stores the descents that reach no leaf in deeper, which may be descents
// itself, and returns their number.
func (s *Sequence) descendPlain(deeper, descents []descent, letters []uint32, positions []int64, depth int, given bool) (kept int) {
	const groupSize, lookahead = 16, 48
	var coming [lookahead + groupSize]int64
	asked := 0
	for i, c := range descents {
		if i%groupSize == 0 && asked < len(descents) {
			group := descents[asked:min(len(descents), i+len(coming))]
			for j, later := range group {
				coming[j] = positions[later.place()]
			}
			s.Prefetch(coming[:len(group)])
			asked += len(group)
		}
		place := c.place()
		position := positions[place]
		l := &s.lines[position>>lineShift]
		planes := &l.halves[position>>6&1]
		var digit uint64
		if given {
			digit = s.paths[letters[place]] >> (depth * digitBits & 63) % radix
		} else {
			digit = digitAt(planes, uint64(position)) % radix
		}
		e := &s.edges[c.node()+int64(digit)]
		positions[place] = e.shift + s.pages[position>>pageShift][digit] + int64(l.counts[digit]) +
			fromMiddle(matches(planes, digit), uint64(position))
		if !given {
			letters[place] = uint32(^e.next)
		}
		deeper[kept] = newDescent(e.next, place)
		kept += int(uint64(^e.next) >> 63)
	}
	return kept
}
