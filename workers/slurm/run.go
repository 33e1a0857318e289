package slurm

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/bwtforge/bwtforge/workers"
)

// A Run takes a graph to its goal. Only one process at a time may have a run of a queue.
// Whenever a method fails, also because its context has ended, it first cancels all jobs.
type Run struct {
	Options
	Queue Queue
	Graph workers.Graph
	// Command returns the program and arguments of a task.
	Command func(workers.Task) []string
	// Missing returns the tasks to run, as Graph.Missing does. It is called while none is in the queue.
	Missing func() ([]workers.Task, error)
	// Retries is how often a task is submitted again, and how often Slurm may requeue each job.
	Retries int
	// Report, if set, is shown the live jobs after each look at the queue.
	Report func(jobs []Job)

	round round
	seen  map[string]Job // the last word on each job of the round
}

// patientLooks is how many looks in a row may fail, as they do while the controller restarts.
const patientLooks = 10

// Wait submits what is missing until nothing is. It takes over the jobs of an earlier run.
func (r *Run) Wait(ctx context.Context) (err error) {
	defer r.cancelOn(ctx, &err)
	if err := r.takeOver(ctx); err != nil {
		return err
	}
	for began := time.Now(); ; {
		live, err := r.advance(ctx)
		if err != nil || len(live) == 0 {
			return err
		}
		if err := sleep(ctx, r.pause(time.Since(began))); err != nil {
			return err
		}
	}
}

// Detach is Wait that returns once the jobs are in the queue, and reports whether there are any.
// It adds a job that runs the command watcher when they have all ended, which must call Watch.
func (r *Run) Detach(ctx context.Context, watcher []string) (queued bool, err error) {
	defer r.cancelOn(ctx, &err)
	if err := r.takeOver(ctx); err != nil {
		return false, err
	}
	return r.handOver(ctx, watcher)
}

// Watch goes on where Detach has left off, and counts the failures since then.
func (r *Run) Watch(ctx context.Context, watcher []string) error {
	r.round, r.seen = loadRound(r.Queue), map[string]Job{}
	_, err := r.handOver(ctx, watcher)
	if err != nil { // the watcher must live to tell
		return errors.Join(err, r.Queue.cancelNamed(context.WithoutCancel(ctx), r.Queue.name()))
	}
	return nil
}

func (r *Run) cancelOn(ctx context.Context, err *error) {
	if *err == nil || len(r.seen)+len(r.round.Arrays) == 0 && !says(*err, "timed out") {
		return
	}
	*err = errors.Join(*err, r.Queue.Cancel(context.WithoutCancel(ctx)))
}

// takeOver starts the count of failures afresh, and ends the watcher of an earlier run.
func (r *Run) takeOver(ctx context.Context) error {
	r.seen = map[string]Job{}
	jobs, err := r.Queue.Jobs(ctx)
	if err != nil || !slices.ContainsFunc(jobs, Job.Live) {
		r.round = round{Failures: map[string]int{}}
		return err
	}
	r.round = loadRound(r.Queue)
	clear(r.round.Failures)
	return errors.Join(r.Queue.cancelNamed(ctx, r.Queue.name()+watcherSuffix), r.round.save(r.Queue))
}

// WatcherMemory is what the job that watches is given: ample for the plan and for Slurm's commands.
const WatcherMemory = 128 << 20

func (r *Run) handOver(ctx context.Context, watcher []string) (bool, error) {
	live, err := r.advance(ctx)
	if err != nil || len(live) == 0 {
		return false, err
	}
	var after []string
	for _, job := range live {
		id, _, _ := strings.Cut(job.ID, "_")
		after = append(after, id)
	}
	args := append(dependency("afterany", after), "--job-name="+r.Queue.name()+watcherSuffix)
	_, err = r.sbatch(ctx, "watch", [][]string{watcher}, 1, WatcherMemory, args)
	return true, err
}

// advance starts a round if the last one is over, and returns the live jobs: none at the goal.
func (r *Run) advance(ctx context.Context) (live []Job, err error) {
	if live, err = r.look(ctx); err != nil || len(live) > 0 {
		return live, err
	}
	missing, err := r.Missing()
	if err != nil || len(missing) == 0 {
		return nil, err
	}
	if err := r.countFailures(missing); err != nil {
		return nil, err
	}
	clear(r.seen)
	if err := r.submit(ctx, missing); err != nil {
		return nil, err
	}
	for _, a := range r.round.Arrays {
		live = append(live, Job{ID: a.ID, State: "PENDING"})
	}
	return live, nil
}

// look returns the live jobs but for watchers. It cancels those that are lost.
func (r *Run) look(ctx context.Context) (live []Job, err error) {
	jobs, err := r.Queue.Jobs(ctx)
	for failures := 1; err != nil && failures < patientLooks; failures++ {
		if err = sleep(ctx, r.pause(time.Duration(failures)*time.Minute)); err == nil {
			jobs, err = r.Queue.Jobs(ctx)
		}
	}
	if err != nil {
		return nil, err
	}
	var lost []string
	for _, job := range jobs {
		if !r.seen[job.ID].lost() { // that says more than CANCELLED
			r.seen[job.ID] = job
		}
		if job.watcher || !job.Live() {
			continue
		}
		if live = append(live, job); job.refused() {
			return nil, r.refusal(job)
		} else if job.lost() {
			lost = append(lost, job.ID)
		}
	}
	if len(lost) > 0 {
		_, err = call(ctx, "", "scancel", append([]string{"--quiet"}, lost...)...)
	}
	if r.Report != nil {
		r.Report(live)
	}
	return live, err
}

func (r *Run) refusal(job Job) error {
	for name, attempt := range r.round.attempts(r.Queue, []Job{job}) {
		if t, known := r.Graph.Find(name); known && attempt.ID == job.ID {
			return fmt.Errorf("%w; the partition does not allow its CPUs (%d), its memory (%d MiB), its time or another of its options",
				newTaskError(name, 0, attempt), r.Graph[t.Step].Threads, mebibytes(r.Graph[t.Step].Memory))
		}
	}
	return fmt.Errorf("a task can never run; Slurm says: %s", job)
}

// countFailures blames the tasks of the last round that are missing though all that they need is there.
func (r *Run) countFailures(missing []workers.Task) error {
	depths, attempts := r.Graph.Depths(missing), r.round.attempts(r.Queue, nil)
	for _, t := range missing {
		name := r.Graph.Name(t)
		attempt, tried := attempts[name]
		if !tried || depths[t.Step] > 0 {
			continue
		}
		if job, known := r.seen[attempt.ID]; known {
			attempt.Job = job
		}
		if r.round.Failures[name]++; r.round.Failures[name] > r.Retries {
			return newTaskError(name, r.round.Failures[name], attempt)
		}
	}
	return nil
}
