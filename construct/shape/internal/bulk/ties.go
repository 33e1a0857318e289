package bulk

// The rotations that tie are put into a suffix tree, one for each tie, in the order of their
// positions. The tree is kept as paths: a rotation owns the path to its leaf from where it leaves
// those of all earlier rotations. So there is one node for each, and no suffix link is needed:
//
// If rotation i matches an earlier w for m symbols, then i+1 matches w+1 for m−1, under any rule
// of matching. Climbing from w+1 finds the owner of that prefix, and comparing goes on from there.
// The end of the match never moves back, so all comparing is linear in the text.
// Ties do not depend on each other, so they are shared among a few forests that grow side by side.

import (
	"context"
	"math/bits"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/workers"
)

// An edge says where a path leaves its parent's: to which side, at what depth, and by what symbol.
// Edges compare as the rotations do.
type edge uint64

const greater edge = 1 << 63

func newEdge(depth int, symbol, parents uint32) edge {
	if symbol < parents {
		return edge(depth)<<32 | edge(symbol)
	}
	return edge(^uint32(depth))<<32 | edge(symbol)
}

func (e edge) depth() int { return int(uint32(e>>32) ^ uint32(int64(e)>>63)) }

// A path belongs to one rotation. Paths are numbered in the order of their positions.
// Until its turn, its parent is the first of its tie, and its depth that of the tie.
type path struct {
	edge             edge
	position, parent int32
	// common is LCP∞ with the parent; for a root, which is its own parent, its tie's first row.
	common uint32
	// first is the earliest child, or 0. The others are in the hash table.
	first int32
}

type forest struct {
	*Table
	tied  rankedSet
	paths []path
	// slots holds a child's number below 32 bits of its hash.
	slots []uint64
	// children counts, for each position in the match, the later ones in it that refer to it.
	// It is indexed from the start of the cycle.
	children []uint32
	due      [prefetch.Step]int32
}

// A match is the longest prefix of the current rotation that an earlier one is known to have.
type match struct {
	witness, length int
	infinities      uint32
	end             int   // the position after it
	cycle           cycle // of the witness
}

// mostForests bounds the workers, each of which goes through the whole text.
const mostForests = 4

// breakTies gives each set of ties a forest and a worker of its own, as far as memory allows.
func (t *Table) breakTies(ctx context.Context, meter workers.Meter, tied []bitset.Set) error {
	n, longest := len(t.Text), 0
	for i := range t.cycles {
		longest = max(longest, t.cycles[i].size())
	}
	var forests []*forest
	for _, set := range t.pool(tied, 4*longest+n/8) {
		f := &forest{Table: t, tied: t.ranked(set)}
		if count := int(f.tied.Rank(n)); count > 0 {
			f.paths, f.slots, f.children = alloc[path](t, count), alloc[uint64](t, count+count/2+1), alloc[uint32](t, longest)
			defer extmem.Free(t.Budget, f.paths)
			defer extmem.Free(t.Budget, f.slots)
			defer extmem.Free(t.Budget, f.children)
			forests = append(forests, f)
		}
	}
	if len(forests) == 0 {
		return nil
	}
	if err := workers.Ranges(ctx, t.Threads, n, 1<<16, func(_, lo, hi int) error { return t.plant(forests, lo, hi) }); err != nil {
		return err
	}
	var done atomic.Int64
	return workers.Run(ctx, len(forests), func(ctx context.Context, i int) error {
		forests[i].grow(func() {
			meter.Report(done.Add(positionsPerPause), int64(n*len(forests)))
			workers.Check(ctx.Err())
		})
		forests[i].readRows()
		return nil
	})
}

// pool unites sets until there is room for a forest for each, which takes so many bytes beside its paths.
func (t *Table) pool(tied []bitset.Set, perForest int) []bitset.Set {
	const perPath, rounding = 36, 16 << 20
	n, room := len(t.Text), t.Budget.Available()
	for _, set := range tied {
		for _, word := range set {
			room -= perPath * int64(bits.OnesCount64(word))
		}
	}
	keep := int(max(1, min(int64(len(tied)), mostForests, room/int64(perForest+rounding))))
	for i := keep; i < len(tied); i++ {
		tied[i%keep].Or(0, tied[i], 0, n)
		extmem.Free(t.Budget, tied[i])
	}
	return tied[:keep]
}

// plant gives its root to each tie whose first row is from lo up to hi.
func (t *Table) plant(forests []*forest, lo, hi int) error {
	var due [mostForests][]int32
	for first := lo; first < min(hi, len(t.common)-1); first++ {
		if ahead := first + 2*prefetch.Step; first%prefetch.Step == 0 && ahead+prefetch.Step < len(t.common) {
			for row := ahead; row < ahead+prefetch.Step; row++ {
				if t.common[row]|t.common[row+1] >= tiedRow {
					i := forestOf(forests, t.positions[row])
					due[i] = append(due[i], forests[i].tied.Rank(int(t.positions[row])))
				}
			}
			for i, f := range forests {
				prefetch.At(f.paths, due[i])
				due[i] = due[i][:0]
			}
		}
		if t.common[first] >= tiedRow || t.common[first+1] < tiedRow {
			continue
		}
		f := forests[forestOf(forests, t.positions[first])]
		root := f.tied.Rank(int(t.positions[first]))
		f.paths[root] = path{position: t.positions[first], parent: root, common: uint32(first)}
		for row := first + 1; row < len(t.common) && t.common[row] >= tiedRow; row++ {
			f.paths[f.tied.Rank(int(t.positions[row]))] = path{edge: edge(t.common[row]-tiedRow) << 32, position: t.positions[row], parent: root}
		}
	}
	return nil
}

// forestOf returns the number of the forest that has a position which ties.
func forestOf(forests []*forest, position int32) (i int) {
	for !forests[i].tied.Has(int(position)) {
		i++
	}
	return i
}

const positionsPerPause = 1 << 16

// grow inserts the forest's rotations in the order of their positions.
func (f *forest) grow(pause func()) {
	var self int32
	for i := range f.cycles {
		c := &f.cycles[i]
		m := match{end: int(c.lo)}
		for position := int(c.lo); position < int(c.hi); position++ {
			if (position+1)%positionsPerPause == 0 {
				pause()
			}
			if f.tied.Has(position) {
				if self%prefetch.Step == 0 {
					f.request(int(self))
				}
				f.insert(c, self, position, &m)
				self++
			}
			f.advance(c, position, &m)
		}
	}
}

// advance drops the first symbol of the match.
func (f *forest) advance(c *cycle, position int, m *match) {
	if m.length == 0 {
		m.end = position + 1
		return
	}
	m.length--
	children := &f.children[position-int(c.lo)]
	m.infinities += *children - uint32(bitset.Bit(int(f.Text[position]) >= f.Statics))
	*children = 0
	if m.witness++; m.witness == int(m.cycle.hi) {
		m.witness = int(m.cycle.lo)
	}
}

// extend takes into the match the symbol at its end, as the rotation reads it.
func (f *forest) extend(c *cycle, position int, m *match, symbol uint32) {
	if symbol == infinity {
		m.infinities++
	} else if distance := int(symbol) - f.Statics + 1; distance > 0 && position+m.length-distance < int(c.hi) {
		f.children[position+m.length-distance-int(c.lo)]++
	}
	m.length++
	if m.end++; m.end == int(c.hi) {
		m.end = int(c.lo)
	}
}

// request asks for the roots of the paths two steps ahead, and for their text one step ahead.
func (f *forest) request(self int) {
	if self+3*prefetch.Step > len(f.paths) {
		return
	}
	far := f.paths[self+2*prefetch.Step:][:prefetch.Step]
	prefetch.Fields(f.paths, far, &far[0].parent, 0)
	for i, p := range f.paths[self+prefetch.Step:][:prefetch.Step] {
		f.due[i] = f.paths[p.parent].position + int32(p.edge.depth())
	}
	prefetch.At(f.Text, f.due[:])
}

func (f *forest) insert(c *cycle, self int32, position int, m *match) {
	p := &f.paths[self]
	owner := p.parent
	if owner == self {
		return
	}
	if m.length > p.edge.depth() { // so the witness is in the same tie
		for owner = f.tied.Rank(m.witness); f.paths[owner].edge.depth() >= m.length; {
			owner = f.paths[owner].parent
		}
	}
	for {
		m.witness = int(f.paths[owner].position)
		if m.witness < int(m.cycle.lo) || m.witness >= int(m.cycle.hi) {
			m.cycle = *f.cycleAt(m.witness)
		}
		other := &m.cycle
		at := m.witness + m.length
		if at >= int(other.hi) {
			at = int(other.lo) + (at-int(other.lo))%other.size()
		}
		ours, theirs := f.read(f.Text[m.end], m.length), f.read(f.Text[at], m.length)
		for ours == theirs {
			f.extend(c, position, m, ours)
			if at++; at == int(other.hi) {
				at = int(other.lo)
			}
			ours, theirs = f.read(f.Text[m.end], m.length), f.read(f.Text[at], m.length)
		}
		p.edge, p.parent, p.common = newEdge(m.length, ours, theirs), owner, m.infinities
		if owner = f.adopt(self); owner == self {
			return
		}
		f.extend(c, position, m, ours)
	}
}

// adopt returns the child that leaves a path's parent by the same edge, and enters the path if there is none.
func (f *forest) adopt(self int32) int32 {
	p := &f.paths[self]
	if first := &f.paths[p.parent].first; *first == 0 {
		*first = self
		return self
	} else if f.paths[*first].edge == p.edge {
		return *first
	}
	// The rotations of a repeat leave neighbouring paths, each one symbol sooner than the last.
	// Some at a time get neighbouring slots, and share the miss of the cache.
	const neighbours = 8
	depth := uint64(p.edge.depth())
	place := uint64(f.paths[p.parent].position) + depth
	high, low := bits.Mul64((depth/neighbours<<32|uint64(uint32(p.edge)))^0x9E3779B97F4A7C15, place*0xBF58476D1CE4E5B9+0x94D049BB133111EB)
	hash := (high ^ low) * 0xD6E8FEB86659FD93
	at, _ := bits.Mul64(hash, uint64(len(f.slots)))
	for at, hash = at+depth%neighbours, hash+depth; ; at++ {
		for at >= uint64(len(f.slots)) {
			at -= uint64(len(f.slots))
		}
		slot := f.slots[at]
		if slot == 0 {
			f.slots[at] = hash<<32 | uint64(self)
			return self
		}
		if child := &f.paths[uint32(slot)]; slot>>32 == hash&(1<<32-1) && child.edge == p.edge && child.parent == p.parent {
			return int32(slot)
		}
	}
}
