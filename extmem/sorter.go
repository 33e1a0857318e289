package extmem

import (
	"cmp"
	"context"
	"crypto/rand"
	"math/bits"
	"os"
	"path/filepath"
	"slices"

	"github.com/bwtforge/bwtforge/workers"
)

// An Item is a key and what belongs to it. With V = struct{} it takes eight bytes.
type Item[V comparable] struct {
	Value V
	Key   uint64
}

const (
	sorterBlock    = 32 << 10
	sorterExtent   = 32
	sorterFanIn    = 32
	sorterMinItems = 1 << 10
	radixBits      = 11
)

// A Sorter orders any number of items by key, equal ones as they came. Its buffer grows as needed,
// up to half of what the budget has left. Beyond that it writes sorted runs to a scratch file, and
// merges them. It is for one goroutine at a time, which must run under workers.Guard.
type Sorter[V comparable] struct {
	ctx       context.Context
	budget    *Budget
	resources Resources

	memory  []Item[V] // the buffer, and as much again to sort into
	buffer  []Item[V]
	count   int64
	scratch *Scratch
	runs    []*Tape
}

// NewSorter returns an empty sorter. It makes its scratch file, if it needs one, in
// resources.TempDir, or else in the system's temporary directory.
func NewSorter[V comparable](ctx context.Context, budget *Budget, resources Resources) *Sorter[V] {
	return &Sorter[V]{ctx: ctx, budget: budget, resources: resources}
}

// Len returns the number of items added.
func (s *Sorter[V]) Len() int64 { return s.count }

// Add takes more items.
func (s *Sorter[V]) Add(items ...Item[V]) {
	s.count += int64(len(items))
	for len(items) > 0 {
		if len(s.buffer) == cap(s.buffer) && !s.Expect(4*int64(len(s.buffer))) {
			s.spill()
		}
		n := min(len(items), cap(s.buffer)-len(s.buffer))
		s.buffer, items = append(s.buffer, items[:n]...), items[n:]
	}
}

// Expect grows the buffer towards so many items, and reports whether it could.
func (s *Sorter[V]) Expect(items int64) bool {
	size := max(sorterMinItems, min(items, s.budget.Available()/int64(4*SizeOf[Item[V]]())))
	if size <= int64(cap(s.buffer)) {
		return false
	}
	memory, err := Alloc[Item[V]](s.budget, 2*int(size))
	if err != nil && s.memory != nil { // another user of the budget came first
		return false
	}
	workers.Check(err)
	s.buffer = append(memory[:0:size], s.buffer...)
	Free(s.budget, s.memory)
	s.memory = memory
	return true
}

// onDrive runs work with so many tapes open.
func (s *Sorter[V]) onDrive(tapes int, work func(*Drive)) {
	if s.scratch == nil {
		path := filepath.Join(cmp.Or(s.resources.TempDir, os.TempDir()), "bwtforge-sort-"+rand.Text())
		scratch, err := OpenScratch(cmp.Or[FS](s.resources.FS, OS{}), path, ScratchOptions{BlockSize: sorterBlock, ExtentBlocks: sorterExtent})
		workers.Check(err)
		s.scratch = scratch
		_ = os.Remove(path) // so that not even a killed process leaves it behind; Close tries again
	}
	workers.Check(s.scratch.Run(s.ctx, s.budget, DriveOptions{Held: tapes}, func(_ context.Context, d *Drive) error {
		work(d)
		return nil
	}))
}

func (s *Sorter[V]) spill() {
	s.onDrive(1, func(d *Drive) {
		w := NewWriter[Item[V]](d)
		w.Write(s.sortBuffer())
		s.runs = append(s.runs, w.Close())
	})
	s.buffer = s.buffer[:0]
}

// sortBuffer is a radix sort, lowest digit first, of the bits in which keys differ.
func (s *Sorter[V]) sortBuffer() []Item[V] {
	from, to := s.buffer, s.memory[cap(s.buffer):][:len(s.buffer)]
	if len(from) < 1<<8 {
		slices.SortStableFunc(from, func(a, b Item[V]) int { return cmp.Compare(a.Key, b.Key) })
		return from
	}
	var differing uint64
	for i := range from {
		differing |= from[i].Key ^ from[0].Key
	}
	for ; differing != 0; from, to = to, from {
		workers.Check(s.ctx.Err())
		shift := bits.TrailingZeros64(differing) & 63
		differing &^= (1<<radixBits - 1) << shift
		var places [1 << radixBits]int
		for i := range from {
			places[from[i].Key>>shift%(1<<radixBits)]++
		}
		sum := 0
		for digit, count := range places {
			places[digit], sum = sum, sum+count
		}
		for _, item := range from {
			place := &places[item.Key>>shift%(1<<radixBits)]
			to[*place] = item
			*place++
		}
	}
	return from
}

// Drain shows visit all items in order, some at a time, and empties the sorter.
// visit may end it early by workers.Abort.
func (s *Sorter[V]) Drain(visit func([]Item[V])) {
	defer s.Close()
	if len(s.runs) == 0 {
		visit(s.sortBuffer())
		return
	}
	s.spill()
	s.freeBuffer()
	for len(s.runs) > sorterFanIn {
		var merged []*Tape
		for runs := range slices.Chunk(s.runs, sorterFanIn) {
			s.onDrive(len(runs)+1, func(d *Drive) {
				w := NewWriter[Item[V]](d)
				mergeRuns(d, runs, w.Write)
				merged = append(merged, w.Close())
			})
		}
		s.runs = merged
	}
	s.onDrive(len(s.runs), func(d *Drive) { mergeRuns(d, s.runs, visit) })
}

func (s *Sorter[V]) freeBuffer() {
	Free(s.budget, s.memory)
	s.memory, s.buffer = nil, nil
}

// Close empties the sorter, and gives its memory and scratch file back.
func (s *Sorter[V]) Close() {
	s.freeBuffer()
	if s.scratch != nil {
		_ = s.scratch.Close() // its content is dropped anyway
		_ = os.Remove(s.scratch.file.Name())
	}
	s.scratch, s.runs, s.count = nil, nil, 0
}

// A runHead is the next key of a run.
type runHead struct {
	key uint64
	run int
}

func (h runHead) before(other runHead) bool {
	return h.key < other.key || h.key == other.key && h.run < other.run
}

func mergeRuns[V comparable](d *Drive, runs []*Tape, visit func([]Item[V])) {
	var readers []*Reader[Item[V]]
	var heap []runHead
	for run, tape := range runs {
		readers = append(readers, NewReader[Item[V]](d, tape, Consume))
		if readers[run].Fill() {
			heap = append(heap, runHead{readers[run].Block[0].Key, run})
		}
	}
	slices.SortStableFunc(heap, func(a, b runHead) int { return cmp.Compare(a.key, b.key) })
	merged := make([]Item[V], 0, sorterMinItems)
	for len(heap) > 0 {
		reader := readers[heap[0].run]
		if merged = append(merged, reader.Get()); len(merged) == cap(merged) {
			visit(merged)
			merged = merged[:0]
		}
		if reader.Fill() {
			heap[0].key = reader.Block[0].Key
		} else {
			heap[0], heap = heap[len(heap)-1], heap[:len(heap)-1]
		}
		sinkHead(heap)
	}
	visit(merged)
}

func sinkHead(heap []runHead) {
	for parent, child := 0, 1; child < len(heap); parent, child = child, 2*child+1 {
		if child+1 < len(heap) && heap[child+1].before(heap[child]) {
			child++
		}
		if heap[parent].before(heap[child]) {
			return
		}
		heap[parent], heap[child] = heap[child], heap[parent]
	}
}
