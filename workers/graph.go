package workers

import (
	"context"
	"slices"
	"strconv"
	"strings"
)

// A Graph is a job as steps, each after those that it needs. The last step is the goal, and the
// others are only means to it. A task must give the same result whenever it is run.
type Graph []Step

// A Step is tasks that do not need each other.
type Step struct {
	// Name is its own, and Stage that of all steps of its sort. Neither holds a dot.
	Name, Stage string
	Tasks       int
	// Needs are the earlier steps whose tasks must all be done first.
	Needs []int
	// Threads and Memory, in bytes, are what each task may use.
	Threads int
	Memory  int64
	// Work is each task's cost as it is foreseen, in any unit.
	Work int64
}

// A Task is one of a step's.
type Task struct{ Step, Index int }

// Name returns a task's name: that of its step, and its index if there are several.
func (g Graph) Name(t Task) string {
	if g[t.Step].Tasks == 1 {
		return g[t.Step].Name
	}
	return g[t.Step].Name + "." + strconv.Itoa(t.Index)
}

// Find returns the task of a name.
func (g Graph) Find(name string) (Task, bool) {
	step, index, _ := strings.Cut(name, ".")
	t := Task{Step: slices.IndexFunc(g, func(s Step) bool { return s.Name == step })}
	t.Index, _ = strconv.Atoi(index) // the names are compared below
	return t, t.Step >= 0 && t.Index >= 0 && t.Index < g[t.Step].Tasks && g.Name(t) == name
}

// TasksOf returns the tasks of the given steps.
func (g Graph) TasksOf(steps ...int) (tasks []Task) {
	for _, step := range steps {
		for index := range g[step].Tasks {
			tasks = append(tasks, Task{step, index})
		}
	}
	return tasks
}

// All returns all tasks in order.
func (g Graph) All() []Task { return g.Missing(func(Task) bool { return false }) }

// Missing returns in order the tasks that are not done, and that the goal still needs.
// So a result may be deleted once all that needs it is done.
func (g Graph) Missing(done func(Task) bool) (missing []Task) {
	needed := make([]bool, len(g))
	needed[len(g)-1] = true
	for step, s := range slices.Backward(g) {
		before := len(missing)
		for index := s.Tasks - 1; needed[step] && index >= 0; index-- {
			if !done(Task{step, index}) {
				missing = append(missing, Task{step, index})
			}
		}
		for _, need := range s.Needs {
			needed[need] = needed[need] || len(missing) > before
		}
	}
	slices.Reverse(missing)
	return missing
}

// counts returns how many of the tasks each step has.
func (g Graph) counts(tasks []Task) []int {
	counts := make([]int, len(g))
	for _, t := range tasks {
		counts[t.Step]++
	}
	return counts
}

// Depths returns for each step the length of the longest chain of missing steps before it.
// So a missing task of depth 0 can run now.
func (g Graph) Depths(missing []Task) []int {
	left, depths := g.counts(missing), make([]int, len(g))
	for step, s := range g {
		for _, need := range s.Needs {
			if left[need] > 0 {
				depths[step] = max(depths[step], depths[need]+1)
			}
		}
	}
	return depths
}

// Cost returns the cost of all tasks together, and of the longest chain in which each needs the last.
func (g Graph) Cost(of func(Task) float64) (total, chain float64) {
	ends := make([]float64, len(g))
	for step, s := range g {
		var start float64
		for _, need := range s.Needs {
			start = max(start, ends[need])
		}
		for _, t := range g.TasksOf(step) {
			cost := of(t)
			total, ends[step] = total+cost, max(ends[step], start+cost)
		}
	}
	return total, ends[len(g)-1]
}

// Run calls work for the missing tasks, earliest first, and for as many at a time as fit into the
// threads and the memory; one alone always fits. Once a task has failed no other starts, and Run
// returns its error when those that are running have ended.
func (g Graph) Run(ctx context.Context, missing []Task, threads int, memory int64, work func(context.Context, Task) error) error {
	type outcome struct {
		Task
		err error
	}
	left, waiting, ended := g.counts(missing), make([][]Task, len(g)), make(chan outcome)
	for _, t := range missing {
		waiting[t.Step] = append(waiting[t.Step], t)
	}
	ready := func(s Step) bool { return !slices.ContainsFunc(s.Needs, func(need int) bool { return left[need] > 0 }) }
	var failure error
	for running := 0; ; running-- {
		if failure == nil {
			failure = ctx.Err()
		}
		for step, s := range g {
			for failure == nil && len(waiting[step]) > 0 && (running == 0 || s.Threads <= threads && s.Memory <= memory) && ready(s) {
				t := waiting[step][0]
				waiting[step], threads, memory, running = waiting[step][1:], threads-s.Threads, memory-s.Memory, running+1
				go func() { ended <- outcome{t, Guard(func() error { return work(ctx, t) })} }()
			}
		}
		if running == 0 {
			return failure
		}
		o := <-ended
		left[o.Step], threads, memory = left[o.Step]-1, threads+g[o.Step].Threads, memory+g[o.Step].Memory
		if failure == nil {
			failure = o.err
		}
	}
}
