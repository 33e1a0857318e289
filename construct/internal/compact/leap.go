package compact

import (
	"cmp"
	"math/bits"
	"slices"
	"sort"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// A single walk waits for memory at every step, so a search leaps over long repeats. Say the string
// on the way between two anchors occurs in the other chain, at some range of rows. The rank at its
// start then lies in that range, after those occurrences that go on with a row below the rank at its
// end. Binary search finds how many these are, and each anchor on the way becomes a seed.

// A repeat is a way of the own chain whose string starts the other chain's rows from lo up to hi.
type repeat struct {
	way
	lo, hi int64
}

const (
	// atlasGap is about how many digits lie between two anchors of an atlas.
	atlasGap = 256
	// atlasBytes is what an atlas takes for each.
	atlasBytes = 32
	// lockstepGain is about how much faster a step is among many walks than alone.
	lockstepGain = 16
)

func (b *build) atlasAnchors(c chain) anchors {
	return anchors{cmp.Or(b.Tuning.Spacing, uint(max(0, log2(atlasGap/int64(len(c))))))}
}

// leapingPays reports whether some walk through repeats would take longer than making an atlas and
// leaping, and whether there is room for that.
func (b *build) leapingPays(s *search) bool {
	atlas, rows := b.atlasAnchors(s.other), s.other[0].rows
	if atlasBytes*atlas.count(rows)+2*leastMapping > b.Budget.Available() {
		return false
	}
	// Ways never join, so a walk can only run into the start of an earlier one.
	saved, seen := make([]int64, len(s.repeats)), make([]bool, len(s.repeats))
	for first := range s.repeats {
		at, sum := int64(first), int64(0)
		for ; !seen[at] && s.repeats[at].steps > 0; at = s.repeats[at].next {
			r := &s.repeats[at]
			seen[at], sum = true, sum+r.steps-int64(2*bits.Len64(uint64(r.hi-r.lo)))<<atlas.shift
		}
		if saved[first] = sum + saved[at]; saved[first] > rows/lockstepGain {
			return true
		}
	}
	return b.Tuning.Leap
}

// leap returns the seeds that are held at repeats, and those at the anchors that follow from them.
func (b *build) leap(s *search, held []seed) []seed {
	a := b.newAtlas(s.other)
	defer a.close()
	// Each takes its first repeat away, which stops any other that comes there.
	firsts, found := make([]repeat, len(held)), make([][]seed, len(held))
	for i, at := range held {
		firsts[i], s.repeats[at.row>>s.anchors.shift] = s.repeats[at.row>>s.anchors.shift], repeat{}
	}
	b.each(len(held), 1, func(i, _ int) {
		found[i] = []seed{held[i]}
		for r, rank := firsts[i], held[i].rank; r.steps > 0; r = s.repeats[r.next] {
			workers.Check(b.ctx.Err())
			rank = r.lo + int64(sort.Search(int(r.hi-r.lo), func(j int) bool { return a.later(r.lo+int64(j), r.steps) >= rank }))
			found[i] = append(found[i], seed{s.anchors.row(r.next), rank})
		}
	})
	return slices.Concat(found...)
}

// An atlas lists a chain's anchors in the order in which LF passes them, one cycle after the other.
type atlas struct {
	tour
	stations []station // and one more for the end
	places   []place   // by anchor
}

// A station is an anchor, and the steps from the start of the list.
type station struct{ anchor, steps int64 }

// A place is an anchor's number among the stations, and that of the first of its cycle.
type place struct{ own, first int64 }

func (b *build) newAtlas(c chain) *atlas {
	a := &atlas{tour: tour{build: b, chain: c, anchors: b.atlasAnchors(c)}}
	ways := a.measure()
	a.stations = alloc[station](b, len(ways)+1)[:0]
	// A place overwrites its anchor's way. Its first is inverted, which marks it as done.
	a.places = extmem.Cast[place](extmem.Cast[byte](ways))
	var steps int64
	for start := range ways {
		for anchor, first := int64(start), int64(len(a.stations)); ways[anchor].steps > 0; {
			w := ways[anchor]
			a.places[anchor], a.stations = place{int64(len(a.stations)), ^first}, append(a.stations, station{anchor, steps})
			anchor, steps = w.next, steps+w.steps
		}
	}
	a.stations = append(a.stations, station{steps: steps})
	return a
}

func (a *atlas) close() {
	extmem.Free(a.Budget, a.stations)
	extmem.Free(a.Budget, a.places)
}

// later returns the row from which so many steps of LF lead to the given one.
func (a *atlas) later(row, steps int64) int64 {
	at, walked := row, int64(0)
	for !a.anchors.has(at) {
		if at, walked = a.chain.back(at, 1), walked+1; at == row { // a cycle without an anchor
			return a.chain.back(row, walked-1-(steps-1)%walked)
		}
	}
	p := a.places[at>>a.anchors.shift]
	cycle := a.stations[^p.first:]
	count := sort.Search(len(cycle)-1, func(i int) bool { return a.places[cycle[i].anchor].first != p.first })
	start, length := cycle[0].steps, cycle[count].steps-cycle[0].steps
	target := start + ((a.stations[p.own].steps-start-walked-steps)%length+length)%length
	from := cycle[sort.Search(count, func(i int) bool { return cycle[i].steps > target })-1]
	return a.chain.back(a.anchors.row(from.anchor), target-from.steps)
}

// back takes a row so many times through the chain.
func (c chain) back(row, steps int64) int64 {
	for range steps {
		for _, column := range c {
			row = column.step(column.digit(row), row)
		}
	}
	return row
}
