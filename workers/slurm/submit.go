package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/bits"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/bwtforge/bwtforge/workers"
)

// A batch is tasks that can share an array: none needs another, and they are of about one size.
type batch struct {
	depth   int
	stage   string
	threads int
	class   int // of memory, by powers of two
}

// batches sorts tasks into batches, each after those that it needs.
func batches(g workers.Graph, missing []workers.Task) (order []batch, tasks map[batch][]workers.Task) {
	depths, tasks := g.Depths(missing), map[batch][]workers.Task{}
	for _, t := range missing {
		s := g[t.Step]
		b := batch{depths[t.Step], s.Stage, s.Threads, bits.Len64(uint64(s.Memory - 1))}
		if tasks[b] == nil {
			order = append(order, b)
		}
		tasks[b] = append(tasks[b], t)
	}
	slices.SortStableFunc(order, func(a, b batch) int { return cmp.Compare(a.depth, b.depth) })
	return order, tasks
}

// largestArray keeps a script well below Slurm's limit on its size.
const largestArray = 2000

// arrayLimit returns the most tasks in one array. If scontrol cannot tell, sbatch will.
func arrayLimit(ctx context.Context) int {
	config, _ := call(ctx, "", "scontrol", "show", "config")
	limit := largestArray
	for _, found := range regexp.MustCompile(`(?:MaxArraySize|max_array_tasks) *= *(\d+)`).FindAllStringSubmatch(config, -1) {
		if size, err := strconv.Atoi(found[1]); err == nil {
			limit = max(1, min(limit, size)) // 0 means that there are no arrays
		}
	}
	return limit
}

func says(err error, words ...string) bool {
	failure, ok := errors.AsType[*CommandError](err)
	return ok && slices.ContainsFunc(words, func(word string) bool { return strings.Contains(failure.Words, word) })
}

// submit starts a round. Where a limit on the number of jobs lets Slurm take only some of it,
// the rest is left for the next one.
func (r *Run) submit(ctx context.Context, missing []workers.Task) error {
	if err := os.MkdirAll(filepath.Join(string(r.Queue), LogDir), 0o777); err != nil {
		return err
	}
	r.round.Arrays = nil
	limit, holders := arrayLimit(ctx), make([][]string, len(r.Graph))
	order, tasks := batches(r.Graph, missing)
	for _, b := range order {
		for rest := tasks[b]; len(rest) > 0; {
			some := rest[:min(limit, len(rest))]
			id, err := r.submitArray(ctx, b, some, holders)
			switch tooMany := says(err, "MaxSubmitJob", "GrpSubmitJob", "temporarily unavailable"); {
			case len(r.round.Arrays) > 0 && (tooMany || says(err, "dependency problem")): // an earlier job has failed already
				return nil
			case len(some) > 1 && (tooMany || says(err, "Invalid job array specification")):
				limit = len(some) / 2
				continue
			case err != nil:
				return err
			}
			a := array{ID: id, Stage: b.stage}
			for _, t := range some {
				a.Tasks, holders[t.Step] = append(a.Tasks, r.Graph.Name(t)), slices.Compact(append(holders[t.Step], id))
			}
			r.round.Arrays, rest = append(r.round.Arrays, a), rest[len(some):]
			if err := r.round.save(r.Queue); err != nil {
				return err
			}
		}
	}
	return nil
}

// submitArray submits tasks of a batch. holders are the jobs that each step has been given so far.
func (r *Run) submitArray(ctx context.Context, b batch, tasks []workers.Task, holders [][]string) (string, error) {
	var (
		commands [][]string
		after    []string
		memory   int64
	)
	for i, t := range tasks {
		commands, memory = append(commands, r.Command(t)), max(memory, r.Graph[t.Step].Memory)
		if i == 0 || t.Step != tasks[i-1].Step {
			for _, need := range r.Graph[t.Step].Needs {
				after = append(after, holders[need]...)
			}
		}
	}
	args := []string{"--job-name=" + r.Queue.name()}
	id, err := r.sbatch(ctx, b.stage, commands, b.threads, memory, append(args, dependency("afterok", after)...))
	if failure, rejected := errors.AsType[*CommandError](err); rejected {
		return "", fmt.Errorf("task %s (CPUs: %d, memory: %d MiB) was not taken: %w", r.Graph.Name(tasks[0]), b.threads, mebibytes(memory), failure)
	}
	return id, err
}

func dependency(sort string, jobs []string) []string {
	if len(jobs) == 0 {
		return nil
	}
	slices.Sort(jobs)
	return []string{"--dependency=" + sort + ":" + strings.Join(slices.Compact(jobs), ":"), "--kill-on-invalid-dep=yes"}
}

func mebibytes(bytes int64) int64 { return (bytes + 1<<20 - 1) >> 20 }

// sbatch submits a job, or an array for several commands, and returns its ID.
func (r *Run) sbatch(ctx context.Context, stage string, commands [][]string, threads int, memory int64, args []string) (string, error) {
	if err := ctx.Err(); err != nil {
		return "", err
	}
	pattern, variables := "%j", "${SLURM_JOB_ID}"
	if len(commands) > 1 {
		pattern, variables = "%A_%a", "${SLURM_ARRAY_JOB_ID}_${SLURM_ARRAY_TASK_ID}"
		args = append(args, fmt.Sprintf("--array=0-%d", len(commands)-1))
	}
	// Slurm looks for patterns in all of a log's path, even in the part that is the job's directory.
	// Where it would find one the script opens the log, which then lacks what Slurm would add.
	output, redirect := logOf(stage, pattern), ""
	if strings.ContainsAny(string(r.Queue), `%\`) {
		output = os.DevNull
		redirect = "exec >>" + quote([]string{filepath.Join(string(r.Queue), LogDir, stage)}) + `"-` + variables + `.log" 2>&1` + "\n"
	}
	args = slices.Concat([]string{"--requeue"}, r.arguments(), args, []string{
		"--parsable", "--chdir=" + string(r.Queue), "--output=" + output, "--open-mode=append", "--nodes=1", "--ntasks=1",
		fmt.Sprintf("--cpus-per-task=%d", threads), fmt.Sprintf("--mem=%dM", mebibytes(memory)),
	})
	// If sbatch were killed, its job could arrive after the others have been cancelled.
	out, err := call(context.WithoutCancel(ctx), script(redirect, commands, r.Retries), "sbatch", args...)
	if err != nil {
		return "", err
	}
	found := regexp.MustCompile(`(?m)^(\d+)(;.*)?$`).FindStringSubmatch(out)
	if found == nil {
		return "", &CommandError{Command: "sbatch", Words: fmt.Sprintf("it printed %q, not a job's ID", out)}
	}
	return found[1], nil
}
