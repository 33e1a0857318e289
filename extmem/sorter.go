package extmem

import (
	"context"
	"sync"

	"github.com/bwtforge/bwtforge/workers"
)

// The sorter has three parts, each of which runs on a team of workers:
//
//   - sorter_radix.go sorts the buffer;
//   - sorter_runs.go writes a sorted buffer to tapes, and reads any part of it back;
//   - sorter_merge.go merges runs, by reading their least items into the buffer and sorting that.
//
// Memory: the buffer, as much again to sort into, and sorterWorkerBytes for each worker, however
// many runs there are. Disk: the items once, and one group of runs again while it is merged.

// An Item is a key and what belongs to it. With V = struct{} it takes eight bytes.
type Item[V comparable] struct {
	Value V
	Key   uint64
}

const (
	sorterMinItems = 1 << 10
	// sorterWorkerBytes covers a worker's stack, its thread, its counters and its block.
	sorterWorkerBytes = 128 << 10
)

// sorterSizes are the thresholds that tests lower.
type sorterSizes struct {
	share  int // the fewest items that are worth a worker
	block  int // in bytes
	extent int // in blocks
	window int // the bytes to which a small buffer grows for merging, if the budget allows
}

// A Sorter orders any number of items by key, equal ones as they came. Its buffer grows as needed,
// up to half of what the budget has left. Beyond that it writes sorted runs to a scratch file, and
// merges them. It sorts, writes and merges on as many of resources.Threads workers as the budget has
// room for. But for AddShared, it is for one goroutine at a time. Callers must run under workers.Guard.
type Sorter[V comparable] struct {
	ctx       context.Context
	budget    *Budget
	resources Resources
	sizes     sorterSizes

	memory  []Item[V] // the buffer, and as much again to sort into
	buffer  []Item[V]
	count   int64
	scratch *Scratch
	runs    []run[V]

	mu      sync.Mutex     // held by AddShared while it claims a part of the buffer
	copying sync.WaitGroup // the claimed parts that are not yet filled
}

// NewSorter returns an empty sorter. It makes its scratch file, if it needs one, in
// resources.TempDir, or else in the system's temporary directory.
func NewSorter[V comparable](ctx context.Context, budget *Budget, resources Resources) *Sorter[V] {
	sizes := sorterSizes{share: 16 << 10, block: 32 << 10, extent: 32, window: 4 << 20}
	return &Sorter[V]{ctx: ctx, budget: budget, resources: resources, sizes: sizes}
}

// Len returns the number of items added.
func (s *Sorter[V]) Len() int64 { return s.count }

// Add takes more items.
func (s *Sorter[V]) Add(items ...Item[V]) {
	for len(items) > 0 {
		items = items[copy(s.claim(len(items)), items):]
	}
}

// AddShared is Add for several goroutines at once, which copy their items side by side. Equal keys
// keep their order within a call, and between calls that do not overlap in time.
func (s *Sorter[V]) AddShared(items []Item[V]) {
	for len(items) > 0 {
		items = items[s.addSome(items):]
	}
}

func (s *Sorter[V]) addSome(items []Item[V]) int {
	part := func() []Item[V] {
		s.mu.Lock()
		defer s.mu.Unlock()
		part := s.claim(len(items))
		s.copying.Add(1)
		return part
	}()
	defer s.copying.Done()
	return copy(part, items)
}

// claim extends the buffer by at least one item and at most n, and returns the new part.
func (s *Sorter[V]) claim(n int) []Item[V] {
	if len(s.buffer) == cap(s.buffer) {
		s.copying.Wait()
		if !s.Expect(4 * int64(len(s.buffer))) {
			s.spill()
		}
	}
	used := len(s.buffer)
	n = min(n, cap(s.buffer)-used)
	s.buffer, s.count = s.buffer[:used+n], s.count+int64(n)
	return s.buffer[used:]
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
	old := s.buffer
	defer Free(s.budget, s.memory)
	s.memory, s.buffer = memory, memory[:len(old):size]
	s.withTeam(len(old), func(team int) { copyOn(s.ctx, team, s.buffer, old) })
	return true
}

// withTeam calls work with the number of workers for so many items, whose memory it holds meanwhile.
// The first worker is the caller, and the others take at most a quarter of what the budget has left.
func (s *Sorter[V]) withTeam(items int, work func(team int)) {
	team := max(1, min(workers.Count(s.resources.Threads), items/s.sizes.share))
	others := max(0, min(int64(team-1), s.budget.Available()/(4*sorterWorkerBytes)))
	// Blocks and counters are drawn where they are used, which leaves half for the stack and thread.
	if s.budget.Reserve(others*sorterWorkerBytes/2) != nil {
		others = 0
	}
	defer func() { _ = s.budget.Reserve(-others * sorterWorkerBytes / 2) }()
	work(1 + int(others))
}

// Drain shows visit all items in order, as many at a time as the buffer holds, and empties the sorter.
// visit runs on the calling goroutine, and may share its items out among workers, change them, or
// end the draining early by workers.Abort.
func (s *Sorter[V]) Drain(visit func([]Item[V])) {
	defer s.Close()
	if len(s.runs) == 0 {
		s.sortBuffer()
		visit(s.buffer)
		return
	}
	s.spill()
	s.Expect(min(s.count, int64(s.sizes.window/SizeOf[Item[V]]())))
	s.reduceRuns()
	s.merge(s.runs, visit)
}

// Close empties the sorter, and gives its memory and scratch file back.
func (s *Sorter[V]) Close() {
	Free(s.budget, s.memory)
	s.closeScratch()
	s.memory, s.buffer, s.runs, s.count = nil, nil, nil, 0
}
