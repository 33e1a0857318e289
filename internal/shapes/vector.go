package shapes

import (
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// heapItems is the size up to which a vector stays on the Go heap.
const heapItems = 1 << 12

// A Vector is a slice that grows within a budget, or without one on the Go heap.
// When the budget runs out, it calls workers.Abort.
type Vector[T comparable] struct {
	Items  []T
	Budget *extmem.Budget
	drawn  bool
}

// Push appends an item.
func (v *Vector[T]) Push(item T) {
	if len(v.Items) == cap(v.Items) {
		v.grow(1)
	}
	v.Items = append(v.Items, item)
}

// Resize sets the length. New items hold anything.
func (v *Vector[T]) Resize(n int) []T {
	if n > cap(v.Items) {
		v.grow(n - len(v.Items))
	}
	v.Items = v.Items[:n]
	return v.Items
}

func (v *Vector[T]) grow(more int) {
	n := len(v.Items)
	if v.Budget == nil || n+more <= heapItems {
		v.Items = slices.Grow(v.Items, more)
		return
	}
	// Pages cost nothing until they are touched, so long strides save copies.
	room := int(v.Budget.Available()) / extmem.SizeOf[T]()
	items := Must(extmem.Alloc[T](v.Budget, max(n+more, n+n/4, min(16*n, room*3/4))))
	copy(items, v.Items)
	v.Free()
	v.Items, v.drawn = items[:n], true
}

// Free empties the vector and gives its memory back.
func (v *Vector[T]) Free() {
	if v.drawn {
		extmem.Free(v.Budget, v.Items[:cap(v.Items)])
	}
	v.Items, v.drawn = nil, false
}

// Must returns value, or aborts the worker with err.
func Must[T any](value T, err error) T {
	workers.Check(err)
	return value
}
