package succinct

import "github.com/bwtforge/bwtforge/extmem"

// Batched operations take a level at a time. They ask for the lines of a group of positions some
// groups before they need them, so that dozens of cache misses are under way at once.
// They pay off from some 30 positions on, and reach full speed at a few hundred.
const (
	batchSize = 512
	groupSize = 16
	lookahead = 3 * groupSize
)

// Prefetch asks for the lines that an operation at these positions reads first.
func (s *Sequence) Prefetch(positions []int64) {
	if s.pager == nil {
		prefetch(extmem.Cast[line](s.lines), positions, lineShift)
	}
}

// prefetchAhead is called before the group that starts at i is worked on.
func (s *Sequence) prefetchAhead(positions []int64, i int) {
	from := min(i+lookahead, len(positions))
	if i == 0 {
		from = 0
	}
	if to := min(i+lookahead+groupSize, len(positions)); from < to {
		prefetch(extmem.Cast[line](s.lines), positions[from:to], lineShift)
	}
}

// descendAll takes cursors one level down. A cursor starts with node 0 at a position of the
// sequence. Once its node is negative it holds what LF returns, the letter as the node's complement.
func (s *Sequence) descendAll(positions, nodes []int64) {
	for i := 0; i < len(positions); i += groupSize {
		s.prefetchAhead(positions, i)
		end := min(i+groupSize, len(positions))
		s.descend(positions[i:end], nodes[i:end])
	}
}

// followAll takes cursors one level down along their paths.
func (s *Sequence) followAll(positions, nodes []int64, paths []uint64) {
	for i := 0; i < len(positions); i += groupSize {
		s.prefetchAhead(positions, i)
		end := min(i+groupSize, len(positions))
		s.follow(positions[i:end], nodes[i:end], paths[i:end])
	}
}

func (s *Sequence) descend(positions, nodes []int64) {
	nodes = nodes[:len(positions)]
	for i, position := range positions {
		l := &s.lines[position>>lineShift]
		planes := &l.halves[position>>6&1]
		digit := digitAt(planes, uint64(position)) % radix
		e := &s.edges[nodes[i]+int64(digit)]
		nodes[i] = e.next
		positions[i] = e.shift + s.pages[position>>pageShift][digit] + int64(l.counts[digit]) +
			fromMiddle(matches(planes, digit), uint64(position))
	}
}

// LFAll replaces each position by the row that LF gives, and stores its letter in letters.
func (s *Sequence) LFAll(letters []uint32, positions []int64) {
	if s.pager != nil {
		s.sweepMapped(letters, positions, false)
		return
	}
	var deeper, nodes [batchSize]int64
	var owners [batchSize]uint16
	for len(positions) > 0 {
		n := copy(deeper[:], positions)
		clear(nodes[:n])
		for i := range n {
			owners[i] = uint16(i)
		}
		for active, depth := n, 0; active > 0; depth++ {
			if depth == maxDepth {
				panic(tooDeep)
			}
			s.descendAll(deeper[:active], nodes[:active])
			kept := 0
			for i, owner := range owners[:active] {
				position, node := deeper[i], nodes[i]
				positions[owner], letters[owner] = position, uint32(^node)
				deeper[kept], nodes[kept], owners[kept] = position, node, owner
				kept += int(uint64(^node) >> 63)
			}
			active = kept
		}
		letters, positions = letters[n:], positions[n:]
	}
}

// StepAll replaces each position by what Step gives for it and its letter.
func (s *Sequence) StepAll(letters []uint32, positions []int64) {
	if s.pager != nil {
		s.sweepMapped(letters, positions, true)
		return
	}
	var deeper, nodes [batchSize]int64
	var paths [batchSize]uint64
	var owners [batchSize]uint16
	for len(positions) > 0 {
		n := copy(deeper[:], positions)
		for i, letter := range letters[:n] {
			nodes[i], paths[i], owners[i] = 0, s.paths[letter], uint16(i)
		}
		for active := n; active > 0; {
			s.followAll(deeper[:active], nodes[:active], paths[:active])
			kept := 0
			for i, owner := range owners[:active] {
				path := paths[i] >> digitBits
				positions[owner] = deeper[i]
				deeper[kept], nodes[kept], paths[kept], owners[kept] = deeper[i], nodes[i], path, owner
				kept += int((1 - path) >> 63)
			}
			active = kept
		}
		letters, positions = letters[n:], positions[n:]
	}
}

func (s *Sequence) follow(positions, nodes []int64, paths []uint64) {
	nodes, paths = nodes[:len(positions)], paths[:len(positions)]
	for i, position := range positions {
		l, digit := &s.lines[position>>lineShift], paths[i]%radix
		e := &s.edges[nodes[i]+int64(digit)]
		nodes[i] = e.next
		positions[i] = e.shift + s.pages[position>>pageShift][digit] + int64(l.counts[digit]) +
			fromMiddle(matches(&l.halves[position>>6&1], digit), uint64(position))
	}
}
