package slurm

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A CommandError is the failure of one of Slurm's commands.
type CommandError struct {
	Command string
	// Words are what it printed, or else how it ended.
	Words string
}

func (e *CommandError) Error() string { return e.Command + " failed: " + e.Words }

// call runs one of Slurm's commands, with no shell, and returns its output.
func call(ctx context.Context, stdin, command string, args ...string) (string, error) {
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(ctx, command, args...)
	cmd.Env, cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = environment(), strings.NewReader(stdin), &stdout, &stderr, time.Second
	if err := cmd.Run(); ctx.Err() != nil {
		return "", ctx.Err()
	} else if err != nil {
		return "", &CommandError{Command: command, Words: cmp.Or(strings.TrimSpace(stderr.String()), err.Error())}
	}
	return stdout.String(), nil
}

// A Job is a job, or an element of an array, as squeue shows it.
type Job struct {
	// ID is like 12 or 12_3, and State like PENDING.
	ID, State, Node, Reason string

	watcher bool
}

// ended are the states that a job never leaves.
var ended = []string{"BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "TIMEOUT"}

// Live reports whether the job is still in the queue.
func (j Job) Live() bool { return j.ID != "" && !slices.Contains(ended, j.State) }

func (j Job) waitsFor(reasons ...string) bool {
	return j.State == "PENDING" && slices.ContainsFunc(reasons, func(reason string) bool { return strings.Contains(j.Reason, reason) })
}

// lost reports whether the job would wait for ever, though another like it may well run.
func (j Job) lost() bool {
	return j.State == "REQUEUE_HOLD" || j.State == "SPECIAL_EXIT" || j.State == "RESV_DEL_HOLD" ||
		j.waitsFor("DependencyNeverSatisfied", "JobHoldMaxRequeue", "requeued held", "requeued_held")
}

// refused reports whether Slurm has taken the job, but will run none like it.
func (j Job) refused() bool {
	return j.waitsFor("PartitionTimeLimit", "PartitionConfig", "BadConstraints", "InvalidAccount", "InvalidQOS", "PerJob", "MaxMemPerLimit")
}

func (j Job) String() string {
	text := "job " + j.ID + " is " + j.State
	if j.Node != "" {
		text += " on " + j.Node
	}
	if j.Reason != "" && j.Reason != "None" {
		text += " (" + j.Reason + ")"
	}
	return text
}

// A Queue is the user's jobs for one work directory, which it names by its absolute path. They are
// found by a job name that is made from that path, so none is lost when its submitter is killed.
type Queue string

const watcherSuffix = "-watch"

func (q Queue) name() string { return fmt.Sprintf("bwtforge-%.6x", sha256.Sum256([]byte(q))) }

func user() string { return "--user=" + strconv.Itoa(os.Getuid()) }

// Jobs returns the live jobs, and those that have ended but that the controller still remembers.
func (q Queue) Jobs(ctx context.Context) (jobs []Job, err error) {
	// Without --all, jobs in hidden partitions are left out; without --states, suspended ones.
	out, err := call(ctx, "", "squeue", "--noheader", "--all", "--array", "--states=all", user(),
		"--name="+q.name()+","+q.name()+watcherSuffix, "--format=%i|%j|%T|%N|%r")
	for line := range strings.Lines(out) {
		if f := strings.SplitN(strings.TrimSpace(line), "|", 5); len(f) == 5 {
			jobs = append(jobs, Job{ID: f[0], watcher: f[1] != q.name(), State: f[2], Node: f[3], Reason: f[4]})
		}
	}
	return jobs, err
}

// cancelPatience is above Slurm's default KillWait, after which a job that ignores SIGTERM is killed.
const cancelPatience = time.Minute

// Cancel ends all jobs, and waits until they have left the queue.
func (q Queue) Cancel(ctx context.Context) error {
	ctx, stop := context.WithTimeout(ctx, cancelPatience)
	defer stop()
	for pause := 50 * time.Millisecond; ; pause = min(2*pause, 2*time.Second) {
		failure := errors.Join(q.cancelNamed(ctx, q.name()+watcherSuffix), q.cancelNamed(ctx, q.name()))
		jobs, err := q.Jobs(ctx)
		if err == nil && !slices.ContainsFunc(jobs, Job.Live) {
			return nil
		}
		if err = cmp.Or(failure, err); err == nil {
			err = sleep(ctx, pause)
		}
		if err != nil {
			return fmt.Errorf("jobs named %s may be left in the queue: %w", q.name(), err)
		}
	}
}

func (Queue) cancelNamed(ctx context.Context, name string) error {
	_, err := call(ctx, "", "scancel", "--quiet", user(), "--name="+name)
	return err
}

func sleep(ctx context.Context, pause time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(pause):
		return nil
	}
}
