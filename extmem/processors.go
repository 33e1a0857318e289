package extmem

import "runtime"

const (
	// Usable leaves the Go runtime enough for coveredProcessors. Each further one takes
	// processorBytes, whether it works or not.
	coveredProcessors = 16
	processorBytes    = 64 << 10
)

// ProcessorMemory returns what the Go runtime takes for the processors that Usable does not allow
// for. A job that fills its budget must set that aside.
func ProcessorMemory() int64 {
	return int64(max(0, runtime.GOMAXPROCS(0)-coveredProcessors)) * processorBytes
}
