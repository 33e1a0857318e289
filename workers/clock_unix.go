//go:build linux || darwin

package workers

import (
	"time"

	"golang.org/x/sys/unix"
)

func processTime() time.Duration { return readClock(unix.CLOCK_PROCESS_CPUTIME_ID) }
func threadTime() time.Duration  { return readClock(unix.CLOCK_THREAD_CPUTIME_ID) }

// readClock gives 0 for a clock that the system refuses, so that no work is shown to be parallel.
func readClock(id int32) time.Duration {
	var t unix.Timespec
	if getTime(id, &t) != nil {
		return 0
	}
	return time.Duration(t.Nano())
}
