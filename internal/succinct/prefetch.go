package succinct

import "runtime"

// prefetchByLoads is the portable form of prefetch. A load holds its place in the processor's
// window until it is served, which a prefetch instruction does not.
func prefetchByLoads(lines []line, positions []int64, shift uint) {
	var sum uint64
	for _, position := range positions {
		if number := uint64(position) >> (shift & 63); number < uint64(len(lines)) {
			sum += lines[number][0]
		}
	}
	if sum == 1<<64-1 { // keeps the loads from being dropped
		runtime.Gosched()
	}
}
