// Package prefetch asks the processor for memory that a loop is about to use. Go has no such
// instruction, and a call for each address would cost too much, so a loop asks a few steps at a time:
//
//	for lo := 0; lo < len(indexes); lo += prefetch.Step {
//		hi := prefetch.Ahead(values, indexes, lo)
//		for _, index := range indexes[lo:hi] {
//			use(values[index])
//		}
//	}
//
// An index out of range does no harm.
package prefetch

import "unsafe"

// Index is a type of index.
type Index interface {
	int | int32 | int64 | uint32 | uint64
}

const (
	// Step is how many indexes a loop takes between two calls.
	Step = 16
	// distance covers the latency of memory at a few nanoseconds a step.
	distance = 48
)

// Ahead returns where the step that starts at lo ends, and asks for the values of a later one.
func Ahead[T comparable, I Index](values []T, indexes []I, lo int) (hi int) {
	from, to := Due(lo, len(indexes))
	At(values, indexes[from:to])
	return min(lo+Step, len(indexes))
}

// Due returns which of n indexes to ask for at the step that starts at lo.
func Due(lo, n int) (from, to int) {
	if lo > 0 {
		from = min(lo+distance, n)
	}
	return from, min(lo+distance+Step, n)
}

// At asks for the value at each index.
func At[T comparable, I Index](values []T, indexes []I) {
	if len(indexes) > 0 {
		Fields(values, indexes, &indexes[0], 0)
	}
}

// Fields is At for indexes that are a field of each record, less an offset. first is that field
// of the first record.
func Fields[T, R comparable, I Index](values []T, records []R, first *I, offset int) {
	var value T
	var record R
	request(&list{
		values: unsafe.Pointer(unsafe.SliceData(values)), size: unsafe.Sizeof(value), length: len(values), offset: offset,
		indexes: unsafe.Pointer(first), stride: unsafe.Sizeof(record), count: len(records), wide: unsafe.Sizeof(*first) == 8,
	})
}

// Blocks asks for the block that holds each position, where a block has 1<<shift of them.
func Blocks[T comparable](blocks []T, positions []int64, shift uint) {
	var block T
	request(&list{
		values: unsafe.Pointer(unsafe.SliceData(blocks)), size: unsafe.Sizeof(block), length: len(blocks), shift: shift,
		indexes: unsafe.Pointer(unsafe.SliceData(positions)), stride: 8, count: len(positions), wide: true,
	})
}

// A list describes the addresses to ask for.
type list struct {
	values  unsafe.Pointer
	size    uintptr
	length  int
	offset  int
	shift   uint // of wide indexes, before the offset is taken off
	indexes unsafe.Pointer
	stride  uintptr
	count   int
	wide    bool // indexes have 64 bits, not 32
}

// requestByLoads is the portable form of request. A load holds its place in the processor's window
// until it is served, so it overlaps with other loads but hardly with work. It returns the sum
// of the first byte of each value.
//
//go:noinline
//go:norace
func requestByLoads(l *list) (sum byte) {
	for i := range uintptr(l.count) {
		at := unsafe.Add(l.indexes, i*l.stride)
		index := int(*(*uint32)(at))
		if l.wide {
			index = int(*(*uint64)(at) >> (l.shift & 63))
		}
		if index -= l.offset; uint(index) < uint(l.length) {
			sum += *(*byte)(unsafe.Add(l.values, uintptr(index)*l.size))
		}
	}
	return sum
}
