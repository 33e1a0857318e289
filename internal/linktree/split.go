package linktree

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/bwtforge/bwtforge/internal/succinct"
)

// A group is one left extension in one text. Its children are cells.
type group struct {
	span
	Letter
}

func byRow(a, b group) int { return cmp.Compare(a.lo, b.lo) }

// A splitter takes the children of a node down the wavelet tree together, and so finds the
// children of all its left extensions.
type splitter struct {
	memory *memory
	groups []group
	cells  []Child
	inner  []Child                  // a stack, of the cells at the levels above the leaves
	bounds [][succinct.Degree]int64 // a stack, for wide ranges
	offers []offer
	// alone says that the node is in one text only, and that only right-maximal extensions are wanted.
	alone bool
}

func (x *splitter) reset() {
	x.groups = x.groups[:0]
	x.cells = x.cells[:0]
}

// room returns space for n cells at a level.
func (x *splitter) room(level succinct.Level, n int) []Child {
	if level < 0 {
		return room(x.memory, &x.cells, n)
	}
	return room(x.memory, &x.inner, n)
}

// split adds a group for each letter in the adjacent ranges of children, which lie at a level.
func (x *splitter) split(t *Text, level succinct.Level, children []Child) {
	lo, hi := children[0].Lo, children[len(children)-1].Hi
	if hi-lo > succinct.WindowSize {
		x.splitWide(t, level, children)
		return
	}
	window := t.Transform.Window(lo, hi)
	for rest := succinct.Places(hi - lo); rest != 0; {
		digit, places := window.First(rest)
		rest &^= places
		if x.alone && places&(places-1) == 0 {
			continue
		}
		below, start := t.Transform.Down(level, digit, lo)
		cells, kept, row := x.room(below, len(children)), 0, start
		for i := range children {
			end := start + int64(bits.OnesCount64(places&succinct.Places(children[i].Hi-lo)))
			cells[kept].set(&children[i], row, end)
			kept += int(uint64(row-end) >> 63)
			row = end
		}
		x.keep(t, below, cells[:kept])
	}
}

func (x *splitter) splitWide(t *Text, level succinct.Level, children []Child) {
	base := len(x.bounds)
	bounds := extend(x.memory, &x.bounds, len(children)+1)
	t.Transform.DownAll(&bounds[0], level, children[0].Lo)
	for i := range children {
		t.Transform.DownAll(&bounds[i+1], level, children[i].Hi)
	}
	for digit := range uint64(succinct.Degree) {
		below := t.Transform.Below(level, digit)
		if below == 0 {
			break
		} else if bounds[0][digit] == bounds[len(children)][digit] {
			continue
		}
		cells, kept := x.room(below, len(children)), 0
		for i := range children {
			lo, hi := bounds[i][digit], bounds[i+1][digit]
			cells[kept].set(&children[i], lo, hi)
			kept += int(uint64(lo-hi) >> 63)
		}
		x.keep(t, below, cells[:kept])
	}
	x.bounds = x.bounds[:base]
}

// keep takes cells that were written to the room, and that lie at a level.
func (x *splitter) keep(t *Text, level succinct.Level, cells []Child) {
	if x.alone && len(cells) == 1 && (!cells[0].Stop || cells[0].Count() == 1) {
		return
	}
	letter, isLeaf := level.Letter()
	if !isLeaf {
		x.inner = x.inner[:len(x.inner)+len(cells)]
		x.split(t, level, cells)
		x.inner = x.inner[:len(x.inner)-len(cells)]
		return
	}
	from := len(x.cells)
	x.cells = x.cells[:from+len(cells)]
	g := &extend(x.memory, &x.groups, 1)[0]
	g.lo, g.hi, g.from, g.to = cells[0].Lo, cells[len(cells)-1].Hi, from, from+len(cells)
	g.text, g.Letter = int(cells[0].Text), t.Letters[letter]
}

// An offer is the groups of one symbol, if they make a node.
type offer struct {
	from, to int
	rows     int64
}

// key orders groups by symbol, with the stops last, and then by text.
func (g *group) key() uint64 {
	key := uint64(g.Symbol)<<16 | uint64(g.text)
	if g.Stop {
		key |= 1 << 48
	}
	return key
}

// findOffers returns the extensions that are right-maximal and occur in so many texts.
func (x *splitter) findOffers(minTexts int) []offer {
	x.offers = x.offers[:0]
	groups := x.groups
	if !x.alone {
		sortGroups(groups)
	}
	for from, to := 0, 0; from < len(groups); from = to {
		g := &groups[from]
		if to++; g.Stop {
			continue
		}
		first := &x.cells[g.from]
		rows, branches := g.hi-g.lo, first.Stop || g.to-g.from > 1
		for ; to < len(groups) && groups[to].Letter == g.Letter; to++ {
			other := &groups[to]
			cell := &x.cells[other.from]
			rows += other.hi - other.lo
			branches = branches || other.to-other.from > 1 || cell.Stop || cell.Symbol != first.Symbol
		}
		if branches && rows > 1 && to-from >= minTexts {
			extend(x.memory, &x.offers, 1)[0] = offer{from, to, rows}
		}
	}
	return x.offers
}

func sortGroups(groups []group) {
	const few = 16
	if len(groups) > few {
		slices.SortFunc(groups, func(a, b group) int { return cmp.Compare(a.key(), b.key()) })
		return
	}
	for i := 1; i < len(groups); i++ {
		for j := i; j > 0 && groups[j].key() < groups[j-1].key(); j-- {
			groups[j], groups[j-1] = groups[j-1], groups[j]
		}
	}
}
