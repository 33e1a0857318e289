package linktree

import (
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// memory draws a worker's arrays from the budget. They are small for genomes, but the extensions
// of the empty string have a child for each distinct pair of symbols, which for tokens are many.
type memory struct {
	budget   *extmem.Budget
	arrays   []func() // each frees one, at whatever size it has reached
	outgrown []func() // free the earlier forms, which the step in hand may still read
	reserved int64    // for what lies on the Go heap
}

// room returns the space for n values after the end of *array. It aborts the worker if the budget is spent.
func room[T comparable](m *memory, array *[]T, n int) []T {
	if cap(*array)-len(*array) < n {
		grow(m, array, n)
	}
	return (*array)[len(*array):][:n]
}

// extend lengthens *array by n values, and returns them.
func extend[T comparable](m *memory, array *[]T, n int) []T {
	added := room(m, array, n)
	*array = (*array)[:len(*array)+n]
	return added
}

func grow[T comparable](m *memory, array *[]T, n int) {
	const least = 8
	old := *array
	grown, err := extmem.Alloc[T](m.budget, max(least, len(old)+n, cap(old)+cap(old)/2))
	workers.Check(err)
	*array = grown[:copy(grown, old)]
	if cap(old) == 0 {
		m.arrays = append(m.arrays, func() { extmem.Free(m.budget, *array) })
	} else {
		m.outgrown = append(m.outgrown, func() { extmem.Free(m.budget, old) })
	}
}

func (m *memory) reserve(size int64) {
	workers.Check(m.budget.Reserve(size))
	m.reserved += size
}

// sweep is called when no slice of an outgrown array is in use.
func (m *memory) sweep() {
	for i, free := range m.outgrown {
		free()
		m.outgrown[i] = nil
	}
	m.outgrown = m.outgrown[:0]
}

func (m *memory) close() {
	m.outgrown = append(m.outgrown, m.arrays...)
	m.sweep()
	_ = m.budget.Reserve(-m.reserved)
}
