package extmem

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"

	"github.com/bwtforge/bwtforge/workers"
)

// Runs are merged a window at a time. A window is the least items that are left, nearly a buffer full:
//
//  1. choose: cut each run into strides of equal length, and take strides in the order of their
//     last items. The last item taken is the bound. Only this step is serial; it reads a key a stride;
//  2. load those strides into the buffer, run after run, and one more of each run, which may begin
//     below the bound;
//  3. sort the buffer. The items up to the bound are the window; the rest is loaded again for the next.
//
// With strides of two, and three to take:
//
//	run 0:  [1 4] [5 9] 12 …    taken: [2 3], [1 4], [6 7]; the bound is 7
//	run 1:  [2 3] [6 7] [8 11]  window: 1 2 3 4 5 6 7; left: 9 12 … and 8 11
//
// Items with equal keys go by the number of their run. The sort is stable and the runs are loaded in
// order, so it agrees with that.

// stridesPerRun is how many strides the buffer holds for each run. One of them is loaded in vain.
const stridesPerRun = 8

// fanIn returns how many runs are merged at once. More runs save a pass over the items but shorten
// the strides, for each of which choosing reads a block. With the root, both grow with the buffer:
// 22 runs in 4 MiB, and 128 in 128 MiB.
func (s *Sorter[V]) fanIn() int {
	blocks := float64(cap(s.buffer)) * float64(SizeOf[Item[V]]()) / float64(s.sizes.block)
	return max(2, min(int(2*math.Sqrt(blocks)), cap(s.buffer)/stridesPerRun))
}

// reduceRuns merges neighbouring runs until one more merge can take them all. Its groups are as small
// as that allows, since a group is on the disk twice while it is merged.
func (s *Sorter[V]) reduceRuns() {
	for fanIn := s.fanIn(); len(s.runs) > fanIn; {
		size := min(fanIn, (len(s.runs)+fanIn-1)/fanIn)
		var reduced []run[V]
		rest := s.runs
		for len(rest) > 1 && len(reduced)+len(rest) > fanIn {
			group := rest[:min(size, len(rest))]
			var merged run[V]
			s.merge(group, func(window []Item[V]) { s.extendRun(&merged, window) })
			reduced, rest = append(reduced, merged), rest[len(group):]
		}
		s.runs = append(reduced, rest...)
	}
}

// A runPlace says how far a merge has come in a run.
type runPlace struct {
	done   int64 // the items that earlier windows had
	taken  int64 // the items up to the end of the last stride taken
	lo, hi int   // the run's part of the buffer
}

// A strideEnd is the last item of a stride.
type strideEnd struct {
	key uint64
	run int
}

func (e strideEnd) compare(other strideEnd) int {
	return cmp.Or(cmp.Compare(e.key, other.key), cmp.Compare(e.run, other.run))
}

// A merger is one merge of some runs.
type merger[V comparable] struct {
	runs   []run[V]
	places []runPlace
	stride int64
}

// merge shows visit the items of runs in order, and drops their tapes.
func (s *Sorter[V]) merge(runs []run[V], visit func([]Item[V])) {
	m := merger[V]{runs: runs, places: make([]runPlace, len(runs)), stride: int64(cap(s.buffer) / (stridesPerRun * len(runs)))}
	var left int64
	for i := range runs {
		left += runs[i].len()
	}
	for left > 0 {
		var size int
		s.onDrive(int(min(left, int64(cap(s.buffer)))), func(ctx context.Context, d *Drive, team int) error {
			bound := m.choose(d)
			s.buffer = m.load(ctx, d, team, s.buffer)
			size = m.advance(s.buffer, bound)
			return nil
		})
		s.sortBuffer()
		visit(s.buffer[:size])
		left -= int64(size)
	}
	for _, r := range runs {
		s.scratch.Drop(r.tapes...)
	}
}

// nextEnd returns the number of items up to the end of a run's first stride that is not taken.
func (m *merger[V]) nextEnd(run int) int64 {
	return min(m.places[run].taken+m.stride, m.runs[run].len())
}

// choose takes all strides that fit beside one more of each run, and returns the end of the last.
func (m *merger[V]) choose(d *Drive) (bound strideEnd) {
	var offers []strideEnd // the next stride of each run that has one, least first
	offer := func(run int) {
		if end := m.nextEnd(run); end > m.places[run].taken {
			var last [1]Item[V]
			m.runs[run].read(d, last[:], end-1)
			e := strideEnd{last[0].Key, run}
			at, _ := slices.BinarySearchFunc(offers, e, strideEnd.compare)
			offers = slices.Insert(offers, at, e)
		}
	}
	for run := range m.runs {
		m.places[run].taken = m.places[run].done
		offer(run)
	}
	for room := (stridesPerRun - 1) * len(m.runs); room > 0 && len(offers) > 0; room-- {
		bound, offers = offers[0], offers[1:]
		m.places[bound.run].taken = m.nextEnd(bound.run)
		offer(bound.run)
	}
	return bound
}

// load reads the strides that are taken and the next of each run into buffer, and returns that part of it.
func (m *merger[V]) load(ctx context.Context, d *Drive, team int, buffer []Item[V]) []Item[V] {
	size := 0
	for run := range m.places {
		p := &m.places[run]
		p.lo, p.hi = size, size+int(m.nextEnd(run)-p.done)
		size = p.hi
	}
	buffer = buffer[:size]
	workers.Check(workers.Ranges(ctx, team, size, size/team+1, func(_, lo, hi int) error {
		for run, p := range m.places {
			if from, to := max(lo, p.lo), min(hi, p.hi); from < to {
				m.runs[run].read(d, buffer[from:to], p.done+int64(from-p.lo))
			}
		}
		return nil
	}))
	return buffer
}

// advance counts the loaded items up to the bound as done, and returns their number. The bound's own
// run may go on with its key. Those items count too: no later run has given any with that key.
func (m *merger[V]) advance(loaded []Item[V], bound strideEnd) (size int) {
	for run := range m.places {
		p := &m.places[run]
		items := loaded[p.lo:p.hi]
		n := sort.Search(len(items), func(i int) bool { return strideEnd{items[i].Key, run}.compare(bound) > 0 })
		p.done, size = p.done+int64(n), size+n
	}
	return size
}
