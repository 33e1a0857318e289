package workers

// Each way of running in parallel has a timer here, which finds the chain of a call for the Gauge.
// A nil timer, which is what a call gets without a gauge, does nothing.
//
// With more workers than cores, the scheduler decides who does which task: two workers may do all
// of a short loop before the others have started. So loops are replayed from the times of their
// tasks. With tasks of 4, 1, 1, 1 and 2 on two workers:
//
//	worker 0   4 4 4 4
//	worker 1   1 1 1 2 2    work 9, chain 5

import (
	"cmp"
	"slices"
	"time"
)

// A loopTimer times the tasks of For, or the workers of Run, each of which has one task.
type loopTimer struct {
	gauge   *Gauge
	began   time.Duration
	size    int       // tasks in a batch
	batches [][]batch // by worker
}

// A batch is tasks that one worker did between two readings of its clock.
type batch struct {
	first int // task
	took  time.Duration
}

// batchesPerWorker bounds the readings and the memory of a loop of many tasks. The replay cannot
// split a batch, which costs an even loop at most 1/64 of its chain.
const batchesPerWorker = 64

func newLoopTimer(g *Gauge, workers, tasks int) *loopTimer {
	if g == nil {
		return nil
	}
	return &loopTimer{gauge: g, began: g.clocks.process(), size: max(1, tasks/(batchesPerWorker*workers)), batches: make([][]batch, workers)}
}

// A loopWatch is one worker's part of a loopTimer.
type loopWatch struct {
	*stopwatch
	size, tasks int
	batches     *[]batch
}

func (t *loopTimer) start(worker int) *loopWatch {
	if t == nil {
		return nil
	}
	return &loopWatch{stopwatch: t.gauge.startWatch(), size: t.size, batches: &t.batches[worker]}
}

// next is called before each task.
func (w *loopWatch) next(task int) {
	if w == nil {
		return
	}
	if w.tasks%w.size == 0 {
		w.endBatch()
		*w.batches = append(*w.batches, batch{first: task})
	}
	w.tasks++
}

func (w *loopWatch) endBatch() {
	if batches := *w.batches; len(batches) > 0 {
		batches[len(batches)-1].took = w.lap()
	}
}

func (w *loopWatch) end() {
	if w != nil {
		w.endBatch()
		w.stop()
	}
}

// book gives each batch, in the order of the tasks, to the worker that is free first.
func (t *loopTimer) book() {
	if t == nil {
		return
	}
	batches := slices.Concat(t.batches...)
	slices.SortFunc(batches, func(a, b batch) int { return cmp.Compare(a.first, b.first) })
	s := stretch{began: t.began}
	free := make([]time.Duration, len(t.batches)) // when each worker is, ascending
	for _, b := range batches {
		end := free[0] + b.took
		place, _ := slices.BinarySearch(free[1:], end)
		copy(free, free[1:place+1])
		free[place] = end
		s.busy, s.chain = s.busy+b.took, max(s.chain, end)
	}
	t.gauge.book(s)
}

// A pipelineTimer replays Ordered as it goes. Tasks end in their order, so the worker that is free
// first is always the one that had the task a whole round of workers earlier.
type pipelineTimer struct {
	gauge *Gauge
	free  []time.Duration // when each worker of the replay is
	sum   stretch         // its chain ends with the last commit
}

func newPipelineTimer(g *Gauge, workers int) *pipelineTimer {
	if g == nil {
		return nil
	}
	return &pipelineTimer{gauge: g, free: make([]time.Duration, workers), sum: stretch{began: g.clocks.process()}}
}

// time returns how long a step of a task took.
func (t *pipelineTimer) time(step func(worker, task int) error, worker, task int) (time.Duration, error) {
	if t == nil {
		return 0, step(worker, task)
	}
	watch := t.gauge.startWatch()
	defer watch.stop()
	err := step(worker, task)
	return watch.lap(), err
}

// add must be called in the task's turn.
func (t *pipelineTimer) add(task int, prepared, committed time.Duration) {
	if t == nil {
		return
	}
	free := &t.free[task%len(t.free)]
	*free = max(*free+prepared, t.sum.chain) + committed
	t.sum.busy, t.sum.chain = t.sum.busy+prepared+committed, *free
}

func (t *pipelineTimer) book() {
	if t != nil {
		t.gauge.book(t.sum)
	}
}

// A teamTimer times Lockstep a step at a time, so a team may live through many readings of the gauge.
type teamTimer struct {
	gauge   *Gauge
	began   time.Duration
	members []memberWatch
}

// A memberWatch holds what a member spent since it arrived at the meeting before: first spinning,
// then busy. It is written by the member until it arrives, and read by the last one to arrive.
type memberWatch struct {
	*stopwatch
	spun, busy time.Duration
}

func newTeamTimer(g *Gauge, size int) *teamTimer {
	if g == nil {
		return nil
	}
	return &teamTimer{gauge: g, began: g.clocks.process(), members: make([]memberWatch, size)}
}

func (t *teamTimer) start(member int) {
	if t != nil {
		t.members[member].stopwatch = t.gauge.startWatch()
	}
}

func (t *teamTimer) stop(member int) {
	if t != nil {
		t.members[member].stop()
	}
}

// arrive ends a member's step, at a meeting or at the end of its work.
func (t *teamTimer) arrive(member int) {
	if t != nil {
		t.members[member].busy = t.members[member].lap()
	}
}

// pause is called when a member stops spinning to sleep, and returns how long it spun.
func (t *teamTimer) pause(member int) (spun time.Duration) {
	if t != nil {
		spun = t.members[member].lap()
		t.members[member].stop()
	}
	return spun
}

// resume starts the next step of a member that has slept.
func (t *teamTimer) resume(member int, spun time.Duration) {
	if t != nil {
		t.members[member].spun = spun
		t.members[member].start()
	}
}

// leave starts the next step of a member that has not slept.
func (t *teamTimer) leave(member int) {
	if t != nil {
		t.members[member].spun = t.members[member].lap()
	}
}

// book enters a step once all members have arrived.
func (t *teamTimer) book() {
	if t == nil {
		return
	}
	s := stretch{began: t.began}
	for _, m := range t.members {
		s.busy, s.chain, s.spun = s.busy+m.busy, max(s.chain, m.busy), s.spun+m.spun
	}
	t.gauge.book(s)
	// The process's clock adds up all threads, which is too slow for each meeting. The time of the
	// last reading serves as well: it is early enough, and a step with no reading in it loses nothing.
	t.began = max(t.began, time.Duration(t.gauge.readAt.Load()))
}
