package workers

import (
	"context"
	"errors"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"
)

// fakeClocks advance only when a goroutine says that it has spent time.
type fakeClocks struct {
	mu       sync.Mutex
	total    time.Duration
	own      map[string]time.Duration // by goroutine
	spinning map[string]time.Duration // spent right after the goroutine's next reading
	readings int
}

func fakeGauge(t *testing.T) (context.Context, *Gauge, *fakeClocks) {
	c := &fakeClocks{total: time.Hour, own: map[string]time.Duration{}, spinning: map[string]time.Duration{}}
	ctx, g := withClocks(t.Context(), clocks{c.process, c.thread})
	return ctx, g, c
}

// goroutine returns the caller's number, from the heading of its stack trace.
func goroutine() string {
	heading := make([]byte, 40)
	return strings.Fields(string(heading[:runtime.Stack(heading, false)]))[1]
}

func (c *fakeClocks) process() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.total
}

func (c *fakeClocks) thread() time.Duration {
	id := goroutine()
	c.mu.Lock()
	defer c.mu.Unlock()
	now, spun := c.own[id], c.spinning[id]
	c.own[id], c.total, c.spinning[id], c.readings = now+spun, c.total+spun, 0, c.readings+1
	return now
}

func (c *fakeClocks) spend(d time.Duration) {
	id := goroutine()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.own[id], c.total = c.own[id]+d, c.total+d
}

func (c *fakeClocks) spinAtNextMeeting(d time.Duration) {
	id := goroutine()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.spinning[id] = d
}

// tasks returns work whose tasks take the given times in turn.
func (c *fakeClocks) tasks(times ...time.Duration) func(worker, task int) error {
	return func(_, task int) error {
		c.spend(times[task%len(times)])
		return nil
	}
}

func TestGaugeFindsTheChain(t *testing.T) {
	for name, test := range map[string]struct {
		work, span time.Duration
		job        func(context.Context, *fakeClocks) error
	}{
		"serial":     {7, 7, func(_ context.Context, c *fakeClocks) error { return c.tasks(7)(0, 0) }},
		"no tasks":   {0, 0, func(ctx context.Context, c *fakeClocks) error { return For(ctx, 4, 0, c.tasks(1)) }},
		"one worker": {9, 9, func(ctx context.Context, c *fakeClocks) error { return For(ctx, 1, 3, c.tasks(3)) }},
		"workers": {6, 3, func(ctx context.Context, c *fakeClocks) error {
			return Run(ctx, 3, func(_ context.Context, worker int) error { return c.tasks(1, 3, 2)(0, worker) })
		}},
		"uneven loop":    {9, 5, func(ctx context.Context, c *fakeClocks) error { return For(ctx, 2, 5, c.tasks(4, 1, 1, 1, 2)) }},
		"long last task": {14, 12, func(ctx context.Context, c *fakeClocks) error { return For(ctx, 2, 5, c.tasks(1, 1, 1, 1, 10)) }},
		"wide loop":      {640, 10, func(ctx context.Context, c *fakeClocks) error { return For(ctx, 64, 640, c.tasks(1)) }},
		"slow commits":   {120, 101, func(ctx context.Context, c *fakeClocks) error { return Ordered(ctx, 16, 20, c.tasks(1), c.tasks(5)) }},
		// Two rounds of 10 + 1, and the last worker starts 3 commits behind the first.
		"slow preparing": {88, 25, func(ctx context.Context, c *fakeClocks) error { return Ordered(ctx, 4, 8, c.tasks(10), c.tasks(1)) }},
		// In each of 5 steps another member is the slowest, and all spin for long at the 4 meetings.
		"team": {5 * (15 + 9), 5 * 9, func(ctx context.Context, c *fakeClocks) error {
			return Lockstep(ctx, 16, func(m *Member) {
				for step := range 5 {
					if step > 0 {
						c.spinAtNextMeeting(1000)
						m.Meet()
					}
					if c.spend(1); m.ID == step {
						c.spend(8)
					}
				}
			})
		}},
		// The outer loop's chain is 1, and the inner chains of 2 are added up.
		"nested": {2 * (1 + 8), 1 + 2*2, func(ctx context.Context, c *fakeClocks) error {
			return For(ctx, 2, 2, func(_, _ int) error {
				c.spend(1)
				return For(ctx, 4, 4, c.tasks(2))
			})
		}},
		"nested lone worker": {12, 6, func(ctx context.Context, c *fakeClocks) error {
			return For(ctx, 2, 2, func(_, _ int) error { return For(ctx, 1, 3, c.tasks(2)) })
		}},
	} {
		ctx, gauge, c := fakeGauge(t)
		err := test.job(ctx, c)
		if work, span := gauge.Read(); err != nil || work != test.work || span != test.span {
			t.Errorf("%s: got work %d and span %d, want %d and %d; error %v", name, work, span, test.work, test.span, err)
		}
	}
}

func TestGaugeBatchesShortTasks(t *testing.T) {
	const threads, tasks = 4, 20_000
	ctx, gauge, c := fakeGauge(t)
	err := For(ctx, threads, tasks, c.tasks(1))
	const least = tasks / threads
	if work, span := gauge.Read(); err != nil || work != tasks || span < least || span > least+least/batchesPerWorker {
		t.Errorf("got work %d and span %d; error %v", work, span, err)
	}
	if c.readings > 2*batchesPerWorker*threads {
		t.Errorf("read the clock %d times", c.readings)
	}
}

func TestReadingWithinALoopFlattersNeitherSide(t *testing.T) {
	ctx, gauge, c := fakeGauge(t)
	var halfway sync.WaitGroup
	halfway.Add(4)
	read := sync.OnceValues(gauge.Read)
	err := Run(ctx, 4, func(context.Context, int) error {
		c.spend(100)
		halfway.Done()
		halfway.Wait()
		read()
		c.spend(1)
		return nil
	})
	_, before := read()
	if work, span := gauge.Read(); err != nil || before != 400 || work != 404 || span != 404 {
		t.Errorf("got span %d, and then work %d and span %d; error %v", before, work, span, err)
	}
}

func TestReadingWithinATeamCostsOneStep(t *testing.T) {
	ctx, gauge, c := fakeGauge(t)
	err := Lockstep(ctx, 4, func(m *Member) {
		for step := range 10 {
			c.spend(1)
			if m.Meet(); step == 4 && m.ID == 0 {
				gauge.Read()
			}
			m.Meet()
		}
	})
	if work, span := gauge.Read(); err != nil || work != 40 || span != 10 {
		t.Errorf("got work %d and span %d; error %v", work, span, err)
	}
}

func TestGaugeOnRealClocksOutlivesFailures(t *testing.T) {
	ctx, gauge := WithGauge(t.Context())
	failAtThree := func(_, task int) error {
		if task == 3 {
			Abort(errPlanted)
		}
		return nil
	}
	for _, err := range []error{
		For(ctx, 8, 100, failAtThree),
		Ordered(ctx, 8, 100, failAtThree, failAtThree),
		Lockstep(ctx, 8, func(m *Member) {
			m.Meet()
			Check(failAtThree(0, m.ID))
			m.Meet()
		}),
	} {
		if !errors.Is(err, errPlanted) {
			t.Errorf("got %v", err)
		}
	}
	if work, span := gauge.Read(); span < 0 || span > work {
		t.Errorf("got work %v and span %v", work, span)
	}
}
