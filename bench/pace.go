package bench

import (
	"runtime"
	"sync"
	"time"
)

// paceSteps is the work of one thread in pace. Changing it, or that work, outdates every saved run.
// Tests set it to 0, for no pace.
var paceSteps = 12 << 20

// pace returns the seconds that some threads take for a fixed piece of work, which shares no code
// with what is measured. It tells a slower or busier machine from a slower program.
// Its tables are small, since a child's peak memory starts at that of this process.
func pace(threads int) float64 {
	if paceSteps == 0 {
		return 0
	}
	var group sync.WaitGroup
	began := time.Now()
	// Threads beyond the CPUs would only make this take longer.
	for range min(threads, runtime.NumCPU()) {
		group.Go(func() {
			table, state := make([]uint32, 1<<14), uint64(1)
			for range paceSteps {
				state = state*6364136223846793005 + 1442695040888963407
				state ^= state >> 29
				table[state>>50] += uint32(state)
			}
		})
	}
	group.Wait()
	return time.Since(began).Seconds()
}
