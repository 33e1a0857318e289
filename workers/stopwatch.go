package workers

import (
	"runtime"
	"time"
)

// A stopwatch gives the CPU time of one goroutine. The system has such a clock only for threads,
// so the goroutine has a thread to itself while the watch runs.
type stopwatch struct {
	thread func() time.Duration
	last   time.Duration
}

func (g *Gauge) startWatch() *stopwatch {
	w := &stopwatch{thread: g.clocks.thread}
	w.start()
	return w
}

func (w *stopwatch) start() {
	runtime.LockOSThread()
	w.last = w.thread()
}

// lap returns the time since the start or the last lap. It costs a system call.
func (w *stopwatch) lap() time.Duration {
	before := w.last
	w.last = w.thread()
	return w.last - before
}

// stop lets go of the thread, and does no harm to a stopped watch. Call it before a sleep too:
// waking a goroutine on a thread of its own takes a switch of threads, which would count as work.
func (w *stopwatch) stop() { runtime.UnlockOSThread() }
