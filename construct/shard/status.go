package shard

import (
	"context"
	"errors"
	"os"
	"time"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
	"github.com/bwtforge/bwtforge/workers/slurm"
)

// A State says how far a build or a task has come.
type State string

// The states. A task is Waiting, Queued, Running or Finished, and a build any but the first two.
const (
	Waiting  State = "waiting"
	Queued   State = "queued"
	Running  State = "running"
	Finished State = "finished"
	// Stopped is a build that was interrupted or killed.
	Stopped   State = "stopped"
	Cancelled State = "cancelled"
	Failed    State = "failed"
)

// A Task is a task of a plan.
type Task struct {
	Name, Stage string
	// Threads and Memory, in bytes, are what it is given.
	Threads int
	Memory  int64
	// State tells Waiting from Running only under Slurm.
	State State
	// Job is Slurm's ID for it, while it is in the queue.
	Job string
	// Cost is known once it is finished, but for Node.
	Cost
}

// A Status describes a work directory.
type Status struct {
	WorkDir, Output string
	State           State
	// Failure is the error of a build that has failed.
	Failure string
	Shards  int
	// Tasks are each after those that it needs.
	Tasks []Task
	// CPU is the time of all finished tasks, and Chain that of the longest chain in which each
	// needs the last. They are 0 unless each task had a process of its own.
	CPU, Chain time.Duration
}

// ReadStatus describes the build in a work directory. It asks Slurm for the jobs, if there may be any.
func ReadStatus(ctx context.Context, workDir string) (*Status, error) {
	j, err := openJob(workDir, extmem.OS{})
	if err == nil {
		err = j.allot()
	}
	if err != nil {
		return nil, err
	}
	var jobs []slurm.Job
	if j.Settings.Executor == Slurm && !j.wasPublished() {
		if jobs, err = slurm.Queue(j.dir).Jobs(ctx); err != nil {
			return nil, err
		}
	}
	lock, err := j.lock(ctx, 10*time.Millisecond)
	if err == nil {
		_ = lock.Close()
	}
	return j.status(jobs, errors.Is(err, errBusy)), nil
}

// wasPublished is true also if the output has since been moved or changed.
func (j *job) wasPublished() bool {
	_, err := j.receipt(j.goal())
	return err == nil && (!j.has(inputDir) || j.done(j.goal()))
}

func (j *job) describe(t workers.Task) Task {
	step := j.graph[t.Step]
	return Task{Name: j.graph.Name(t), Stage: step.Stage, Threads: step.Threads, Memory: step.Memory, State: Waiting}
}

func (j *job) status(jobs []slurm.Job, running bool) *Status {
	s := &Status{WorkDir: j.dir, Output: string(j.Output), State: Stopped, Shards: len(j.Shards)}
	missing, cpu, attempts := map[workers.Task]bool{}, map[workers.Task]float64{}, slurm.Queue(j.dir).Attempts(jobs)
	if !j.wasPublished() {
		for _, t := range j.graph.Missing(j.done) {
			missing[t] = true
		}
	}
	for _, t := range j.graph.All() {
		task := j.describe(t)
		if attempt := attempts[task.Name]; !missing[t] {
			if r, err := j.receipt(t); err == nil {
				task.Cost, cpu[t] = r.Cost, float64(r.Cost.CPU)
			}
			task.State = Finished
		} else if attempt.Live() {
			if task.State, task.Job, task.Node = Running, attempt.ID, attempt.Node; attempt.State == "PENDING" {
				task.State = Queued
			}
		}
		s.Tasks = append(s.Tasks, task)
	}
	total, chain := j.graph.Cost(func(t workers.Task) float64 { return cpu[t] })
	s.CPU, s.Chain = time.Duration(total), time.Duration(chain)
	for _, job := range jobs {
		running = running || job.Live()
	}
	switch failure, err := os.ReadFile(j.path(failureFile)); {
	case len(missing) == 0:
		s.State = Finished
	case running:
		s.State = Running
	case j.has(cancelledFile):
		s.State = Cancelled
	case err == nil:
		s.State, s.Failure = Failed, string(failure)
	}
	return s
}

// ErrCancelled is the error of a Build that Cancel has stopped.
var ErrCancelled = errors.New("the build was cancelled")

const (
	// cancelPoll is the time from one look for a request to cancel to the next.
	cancelPoll = 250 * time.Millisecond
	// cancelPatience is above the time for which NFS may deny that a new file is there.
	cancelPatience = 90 * time.Second
)

// Cancel stops the build in a work directory, and returns once none of its jobs is left in the
// queue. The tasks that are done stay so.
func Cancel(ctx context.Context, dir string) error {
	path, err := canonical(dir)
	if err != nil {
		return err
	}
	w := workDir{path, extmem.OS{}}
	if !w.has(lockFile) {
		_, err := openJob(dir, w.fsys)
		return err
	}
	if err := os.WriteFile(w.path(cancelledFile), nil, 0o666); err != nil {
		return err
	}
	emptyQueue := func() error {
		if !w.has(slurm.LogDir) { // which is made before any job is submitted
			return nil
		}
		return slurm.Queue(w.dir).Cancel(ctx)
	}
	if err := emptyQueue(); err != nil {
		return err
	}
	lock, err := w.lock(ctx, cancelPatience)
	if err != nil {
		if !w.has(".") { // the build has just ended, and taken its directory along
			return nil
		}
		return err
	}
	defer lock.Close()
	return emptyQueue() // of what was being submitted
}

// heedCancel returns a context that ends when Cancel is called, from any process.
func (w workDir) heedCancel(ctx context.Context) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	go func() {
		for ctx.Err() == nil {
			select {
			case <-ctx.Done():
			case <-time.After(cancelPoll):
				if w.has(cancelledFile) {
					cancel(ErrCancelled)
				}
			}
		}
	}()
	return ctx, func() { cancel(nil) }
}
