package analyze

import (
	"context"
	"math/bits"
	"sync"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

const (
	// outboxSize is how many results a worker gathers before it takes the lock.
	outboxSize = 256
	// batchSize is how many results are located together.
	batchSize = 16 << 10
)

// An order sorts by a major number, then by a minor one. The zero order keeps things as they came.
type order[V comparable] struct {
	keys           func(*V) (major, minor int64)
	majors, minors int64 // bounds of the two
}

// results hold any number of values, on disk if need be, and give them back in an order.
// Their methods abort the worker when they fail.
type results[V comparable] struct {
	order[V]

	ctx    context.Context
	set    *Set
	sorter *extmem.Sorter[V]
	mu     sync.Mutex
	shift  int  // of the major number in a key
	wide   bool // the two numbers do not fit one key, so it takes two sorts
}

func newResults[V comparable](ctx context.Context, s *Set, o order[V]) *results[V] {
	r := &results[V]{order: o, ctx: ctx, set: s, sorter: extmem.NewSorter[V](ctx, s.budget, s.options.Resources)}
	r.shift = bits.Len64(uint64(o.minors))
	r.wide = r.shift+bits.Len64(uint64(o.majors)) > 64
	return r
}

func (r *results[V]) close() { r.sorter.Close() }

func (r *results[V]) len() int64 { return r.sorter.Len() }

// add is safe for concurrent use. It sets the keys.
func (r *results[V]) add(items []extmem.Item[V]) {
	for i := 0; i < len(items) && r.keys != nil; i++ {
		major, minor := r.keys(&items[i].Value)
		if items[i].Key = uint64(minor); !r.wide {
			items[i].Key |= uint64(major) << r.shift
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.sorter.Add(items...)
}

// drain shows visit all values, up to batchSize at a time. It may change them.
func (r *results[V]) drain(meter workers.Meter, visit func([]extmem.Item[V])) {
	if r.wide {
		byMinor := r.sorter
		defer byMinor.Close()
		r.sorter = extmem.NewSorter[V](r.ctx, r.set.budget, r.set.options.Resources)
		byMinor.Drain(func(items []extmem.Item[V]) {
			for i := range items {
				major, _ := r.keys(&items[i].Value)
				items[i].Key = uint64(major)
			}
			r.sorter.Add(items...)
		})
	}
	var done int64
	total := r.len()
	b := newBatch(r.set, total, func(items []extmem.Item[V]) {
		workers.Check(r.ctx.Err())
		visit(items)
		done += int64(len(items))
		meter.Report(done, total)
	})
	defer b.free()
	r.sorter.Drain(func(items []extmem.Item[V]) {
		for i := range items {
			b.put(items[i].Value)
		}
	})
	b.flush()
}

// A batch gathers values, and hands them on whenever it is full.
type batch[V comparable] struct {
	set     *Set
	items   []extmem.Item[V]
	deliver func([]extmem.Item[V])
}

func newBatch[V comparable](s *Set, expected int64, deliver func([]extmem.Item[V])) *batch[V] {
	return &batch[V]{s, alloc[extmem.Item[V]](s, min(expected, batchSize))[:0], deliver}
}

func (b *batch[V]) free() { extmem.Free(b.set.budget, b.items) }

func (b *batch[V]) put(value V) {
	if b.items = append(b.items, extmem.Item[V]{Value: value}); len(b.items) == cap(b.items) {
		b.flush()
	}
}

func (b *batch[V]) flush() {
	if len(b.items) > 0 {
		b.deliver(b.items)
		b.items = b.items[:0]
	}
}

// A collector is the state of a worker that finds results.
type collector[V comparable, S any] struct {
	batch[V]

	state S
}

// collect walks the texts, and adds to r what find puts into its batch. Those of one node keep their order.
func collect[V comparable, S any](r *results[V], texts []*Text, o WalkOptions, meter workers.Meter, find func(n *Node, out *batch[V], state *S)) (states []*S) {
	collectors := walk(r.ctx, texts, o, meter, func(c *collector[V, S], n *Node) error {
		if c.deliver == nil {
			c.items, c.deliver = make([]extmem.Item[V], 0, outboxSize), r.add
		}
		find(n, &c.batch, &c.state)
		return nil
	})
	for _, c := range collectors {
		c.flush()
		states = append(states, &c.state)
	}
	return states
}

// replaceRows applies locate to one field of all items. buffer is kept for the next call.
func replaceRows[V comparable](ctx context.Context, locate func(context.Context, []int64), items []extmem.Item[V], buffer *[]int64, field func(*V) *int64) {
	rows := (*buffer)[:0]
	for i := range items {
		rows = append(rows, *field(&items[i].Value))
	}
	locate(ctx, rows)
	for i, position := range rows {
		*field(&items[i].Value) = position
	}
	*buffer = rows
}
