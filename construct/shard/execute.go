package shard

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/construct/internal/merging"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
	"github.com/bwtforge/bwtforge/workers/slurm"
)

func (j *job) command(task string, threads int, memory int64) (words []string) {
	for _, word := range j.Settings.Command {
		words = append(words, string(word))
	}
	return append(words, fmt.Sprint("--threads=", threads), fmt.Sprint("--memory=", memory), "--", j.dir, task)
}

func (j *job) commandOf(t workers.Task) []string {
	return j.command(j.graph.Name(t), j.graph[t.Step].Threads, j.graph[t.Step].Memory)
}

func (j *job) workOf(tasks []workers.Task) (work int64) {
	for _, t := range tasks {
		work += j.graph[t.Step].Work
	}
	return work
}

func (j *job) runLocally(ctx context.Context, finish construct.Finisher, meter workers.Meter) error {
	total := j.workOf(j.graph.All())
	for retries := j.Settings.Retries; ; retries-- {
		missing, err := j.missing()
		if err != nil {
			return err
		}
		var done atomic.Int64
		done.Store(total - j.workOf(missing))
		err = j.graph.Run(ctx, missing, j.Settings.Threads, j.Settings.Memory, func(ctx context.Context, t workers.Task) error {
			step := j.graph[t.Step]
			meter := meter.Named(step.Stage)
			meter.Report(done.Load(), total)
			defer func() { meter.Report(done.Add(step.Work), total) }()
			if len(j.Settings.Command) > 0 {
				return runProcess(ctx, j.commandOf(t))
			}
			resources := extmem.Resources{Threads: step.Threads, Memory: step.Memory, FS: j.fsys, Progress: func(p workers.Progress) {
				meter.Report(done.Load()+int64(p.Done*float64(step.Work)), total)
			}}
			return (&attempt{job: j, Task: t, resources: resources, finish: finish}).run(ctx)
		})
		if retries == 0 || !errors.Is(err, errDamaged) && !errors.Is(err, merging.ErrBadPieces) {
			return err
		}
	}
}

func runProcess(ctx context.Context, words []string) error {
	output, err := exec.CommandContext(ctx, words[0], words[1:]...).CombinedOutput()
	switch text := strings.TrimSpace(string(output)); {
	case err == nil || ctx.Err() != nil:
		return ctx.Err()
	case strings.Contains(text, errDamaged.Error()):
		return fmt.Errorf("a file of task %s: %w", words[len(words)-1], errDamaged)
	default:
		return fmt.Errorf("task %s failed (%w): %s", words[len(words)-1], err, text)
	}
}

// slurmRun returns a run that stops once the build has been cancelled.
func (j *job) slurmRun() *slurm.Run {
	return &slurm.Run{
		Options: j.Settings.Slurm, Queue: slurm.Queue(j.dir), Graph: j.graph, Command: j.commandOf, Retries: j.Settings.Retries,
		Missing: func() ([]workers.Task, error) {
			if j.has(cancelledFile) {
				return nil, ErrCancelled
			}
			return j.missing()
		},
	}
}

func (j *job) watcher() []string { return j.command(watchTask, 1, slurm.WatcherMemory) }

func (j *job) runOnSlurm(ctx context.Context, detach bool, meter workers.Meter) (queued bool, err error) {
	run := j.slurmRun()
	if detach {
		return run.Detach(ctx, j.watcher())
	}
	all, receipts := j.graph.All(), map[string]workers.Task{}
	for _, t := range all {
		receipts[filepath.Base(j.receiptPath(t))] = t
	}
	run.Report = func(jobs []slurm.Job) {
		// One look at the directory, since the file system is shared.
		entries, _ := os.ReadDir(j.path(receiptDir))
		var done []workers.Task
		for _, entry := range entries {
			if t, known := receipts[entry.Name()]; known {
				done = append(done, t)
			}
		}
		running := len(slices.DeleteFunc(slices.Clone(jobs), func(job slurm.Job) bool { return job.State == "PENDING" }))
		meter.Named(fmt.Sprintf("%d of %d tasks done, %d running", len(done), len(all), running)).Report(j.workOf(done), j.workOf(all))
	}
	return false, run.Wait(ctx)
}

// watchPatience lets the process that has submitted a watcher end.
const watchPatience = time.Minute

// watch submits what a detached build still lacks, with another watcher after it.
func (j *job) watch(ctx context.Context) error {
	lock, err := j.lock(ctx, watchPatience)
	if err != nil {
		return err
	}
	defer lock.Close()
	if err = j.allot(); err == nil {
		err = j.slurmRun().Watch(ctx, j.watcher())
	}
	if err != nil {
		return j.explain(ctx, err)
	}
	return nil
}
