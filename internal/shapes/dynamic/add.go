package dynamic

// A record is added by the papers' extension step, one rotation at a time from right to left.
// The step needs the row of the rotation that starts one symbol later, and a cycle has none to
// begin with. The papers therefore index the record four times over. Here:
//
//  1. start with a stand-in that is greater than all rows, and shares nothing with them;
//  2. extend it by the record's primitive root, which gives one row for each rotation, right for
//     as many symbols as it has so far;
//  3. go on round the root, each new row replacing the one of a lap before, until one lands on
//     that row's place with the same LCP∞ on both sides. Each later step would repeat its
//     forerunner, so all rows are final. That takes as long as the record matches itself or
//     another, and at most three times the longest record;
//  4. for a power, copy each row.
//
// The great stand-in puts a record after its equals, as the tie rule wants.

import (
	"cmp"
	"slices"

	"github.com/bwtforge/bwtforge/internal/shapes"
)

// A chain is a record on its way in. Its newest row has no entry in L yet, and its oldest none in F.
type chain struct {
	*Index
	newest, oldest int
}

// A slot is where a new row goes among those of F, and its LCP∞ with the rows around it.
type slot struct {
	row          int
	above, below uint32
}

// Add appends the record with this signature, and returns its number.
func (x *Index) Add(signature []shapes.Symbol) int {
	record := len(x.sizes)
	if x.sizes = append(x.sizes, int32(len(signature))); len(signature) == 0 {
		return record
	}
	root := signature[:shapes.Period(signature)]
	c := chain{x, x.Len(), x.Len()}
	x.common.Insert(c.oldest, 0)
	x.common.Mark(c.oldest, record)
	for _, s := range slices.Backward(root[1:]) {
		c.enter(c.extend(s))
		c.oldest++
	}
	for i := 0; ; i = (i + len(root) - 1) % len(root) {
		next := c.extend(root[i])
		if c.settled(next) {
			break
		}
		if c.replaceOldest(next); i == 0 {
			x.common.Mark(c.newest, record)
		}
	}
	if len(root) < len(signature) {
		x.repeat(x.Start(record), root, len(signature)/len(root)-1)
	}
	return record
}

// extend enters into L and F the signature of the rotation before the newest.
func (c *chain) extend(s shapes.Symbol) (next slot) {
	c.tick()
	if s < shapes.Number {
		return c.extendByStatic(s)
	}
	statics := c.Statics()
	var rank int
	if c.Rule == shapes.Cartesian {
		rank = c.rankCartesian(s)
	} else {
		rank = c.rankParameterized(s)
	}
	next.row = statics + rank
	if rank > 0 {
		next.above = c.commonWith(rank-1, s)
	}
	if rank < c.first.Len() {
		next.below = c.commonWith(rank, s)
	}
	c.last.Insert(c.newest, s)
	c.first.Insert(rank, s)
	return next
}

func (c *chain) extendByStatic(s shapes.Symbol) (next slot) {
	rank, start := c.last.Insert(c.newest, s), c.last.Start(s)
	if next.row = start + rank; c.Rule == shapes.Cartesian {
		return next
	}
	if rank > 0 {
		next.above = c.common.Least(c.last.Select(s, rank-1)+1, c.newest+1)
	}
	if next.row+1 < c.last.Start(s+1) {
		next.below = c.common.Least(c.newest+1, c.last.Select(s, rank+1)+1)
	}
	return next
}

// commonWith returns LCP∞ of the new rotation, whose signature is s, and an entry of first.
func (c *chain) commonWith(entry int, s shapes.Symbol) uint32 {
	other, rank := c.first.At(entry)
	if c.Rule == shapes.Cartesian && other != s {
		return 1
	}
	at := c.last.Select(other, rank)
	if at < c.newest {
		return c.Rule.Common(c.common.Least(at+1, c.newest+1), s, other)
	}
	return c.Rule.Common(c.common.Least(c.newest+1, at+2), s, other)
}

// Rows above the newest have their own place in L, and those below it one less.

// rankCartesian counts the rotations that start with a value and precede the new one (Lemma 3.7 of
// the Cartesian paper): those from above with L ≥ min(s, LCP∞), and from below with L and LCP∞ > s.
func (c *chain) rankCartesian(s shapes.Symbol) int {
	level := s - shapes.Number
	rank := c.last.AtLeast(s+1, c.newest, c.common.NextLess(c.newest+1, level+1)-1)
	for hi, from := c.newest, c.newest; hi > 0; {
		lo := max(c.common.PreviousLess(from, level), 0)
		rank += c.last.AtLeast(shapes.Number+level, lo, hi)
		hi, from, level = lo, lo-1, c.common.Get(lo)
	}
	return rank
}

// rankParameterized counts the rotations that start with a parameter and precede the new one (Lemma
// 3.7 of the parameterized paper): those from above unless L > s and LCP∞ ≥ s, and those from
// below with L < s and L ≤ LCP∞.
func (c *chain) rankParameterized(s shapes.Symbol) int {
	level := s - shapes.Number
	lo := c.common.PreviousLess(c.newest, level)
	rank := -c.last.AtLeast(s+1, lo, c.newest)
	counted := c.newest // the parameters up to here, less those that are too great
	level--
	// Below, LCP∞ falls level by level. Where there are many levels, as in a long list of names,
	// each step takes more of them at once, as long as no L lies among them.
	const singleSteps = 4
	for steps, stride := 0, uint32(0); counted+1 < c.Len(); {
		if level = min(level, c.common.Get(counted+1)); level == 0 {
			break
		}
		floor := level - min(stride, level-1)
		end := c.common.NextLess(counted+1, floor) - 1
		great := c.last.AtLeast(shapes.Number+level+1, counted, end)
		if floor < level && c.last.AtLeast(shapes.Number+floor+1, counted, end) > great {
			stride /= 4
			continue
		}
		if rank, counted, level, steps = rank-great, end, floor-1, steps+1; steps > singleSteps {
			stride = 2*min(stride, level) + 1
		}
	}
	return rank + c.last.AtLeast(shapes.Number, 0, counted)
}

// enter puts a new row into LCP∞.
func (c *chain) enter(next slot) {
	if next.row < c.Len() {
		c.common.Set(next.row, next.below)
	}
	c.common.Insert(next.row, next.above)
	c.newest = next.row
}

func (c *chain) settled(next slot) bool {
	return next.row == c.oldest && next.above == c.common.Get(c.oldest) &&
		(c.oldest+1 == c.Len() || next.below == c.common.Get(c.oldest+1))
}

func (c *chain) replaceOldest(next slot) {
	s, following := c.LF(c.oldest)
	if s >= shapes.Number {
		c.first.Delete(following - c.Statics())
	}
	c.last.Delete(c.oldest)
	c.dropCommon(c.oldest)
	c.enter(next)
	c.oldest = following
}

// repeat puts so many copies below each row of the root whose first rotation is at start.
func (x *Index) repeat(start int, root []shapes.Symbol, copies int) {
	type rotation struct{ row, offset int32 }
	rotations, infinities := make([]rotation, len(root)), make([]uint32, len(root))
	for i, row := range x.cycle(start) {
		rotations[i] = rotation{row, int32((len(root) - i) % len(root))}
	}
	slices.SortFunc(rotations, func(a, b rotation) int { return cmp.Compare(b.row, a.row) })
	x.Rule.Infinities(infinities, root)
	statics := x.Statics()
	for _, r := range rotations {
		row, first, last := int(r.row)+1, root[r.offset], root[(int(r.offset)+len(root)-1)%len(root)]
		for range copies {
			if first >= shapes.Number {
				x.first.Insert(row-statics, first)
			}
			x.last.Insert(row, last)
			x.common.Insert(row, infinities[r.offset])
			x.tick()
		}
	}
}
