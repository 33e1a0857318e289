package workers

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"time"
)

var diamond = Graph{
	{Name: "a", Tasks: 3, Threads: 1, Memory: 10},
	{Name: "b", Tasks: 4, Threads: 1, Memory: 60, Needs: []int{0}},
	{Name: "c", Tasks: 1, Threads: 9, Memory: 10, Needs: []int{0}},
	{Name: "goal", Tasks: 1, Threads: 1, Memory: 10, Needs: []int{1, 2}},
}

func TestGraphMissesOnlyWhatTheGoalNeeds(t *testing.T) {
	for _, c := range []struct{ done, want []string }{
		{[]string{"goal"}, nil},
		{[]string{"b.0", "b.1", "b.2", "b.3", "c"}, []string{"goal"}},
		{[]string{"a.1", "b.0", "b.1", "b.3", "c"}, []string{"a.0", "a.2", "b.2", "goal"}},
	} {
		var got []string
		for _, task := range diamond.Missing(func(task Task) bool { return slices.Contains(c.done, diamond.Name(task)) }) {
			got = append(got, diamond.Name(task))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("with %v done, %v is missing, want %v", c.done, got, c.want)
		}
	}
	if got := diamond.Depths(diamond.TasksOf(1, 3)); !slices.Equal(got, []int{0, 0, 0, 1}) {
		t.Errorf("depths %v", got)
	}
}

func TestGraphNamesAndCosts(t *testing.T) {
	for _, task := range diamond.All() {
		if found, ok := diamond.Find(diamond.Name(task)); !ok || found != task {
			t.Errorf("%v is found as %v", task, found)
		}
	}
	for _, name := range []string{"", "a", "a.3", "a.-1", "a.01", "c.0", "d"} {
		if _, ok := diamond.Find(name); ok {
			t.Errorf("%q is found", name)
		}
	}
	if total, chain := diamond.Cost(func(task Task) float64 { return float64(task.Index + 1) }); total != 18 || chain != 8 {
		t.Errorf("total %v and chain %v, want 18 and 8", total, chain)
	}
}

func TestGraphRunsInOrderWithinItsLimits(t *testing.T) {
	var (
		mu             sync.Mutex
		running, ended []Task
		most           int
	)
	err := diamond.Run(t.Context(), diamond.All(), 2, 100, func(_ context.Context, task Task) error {
		mu.Lock()
		for _, need := range diamond.TasksOf(diamond[task.Step].Needs...) {
			if !slices.Contains(ended, need) {
				t.Errorf("%v runs before %v", task, need)
			}
		}
		if len(running) > 0 && (task.Step != 0 || len(running) > 1) {
			t.Errorf("%v runs beside %v", task, running)
		}
		running = append(running, task)
		most = max(most, len(running))
		mu.Unlock()
		time.Sleep(20 * time.Millisecond)
		mu.Lock()
		defer mu.Unlock()
		running, ended = slices.DeleteFunc(running, func(other Task) bool { return other == task }), append(ended, task)
		return nil
	})
	if err != nil || len(ended) != 9 || most != 2 {
		t.Errorf("%d tasks ran, %d at a time: %v", len(ended), most, err)
	}
}

func TestGraphStopsAtAFailure(t *testing.T) {
	failure := errors.New("failure")
	err := diamond.Run(t.Context(), diamond.All(), 1, 100, func(_ context.Context, task Task) error {
		if task.Step > 0 {
			t.Errorf("%v has run", task)
		} else if task.Index == 2 {
			Abort(failure)
		}
		return nil
	})
	if !errors.Is(err, failure) {
		t.Error(err)
	}
}
