//go:build unix

package slurm

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/bwtforge/bwtforge/workers"
)

// These tests stand in for what a small real cluster cannot show; the command's tests use a real one.

func TestScriptsTakeAnyWord(t *testing.T) {
	dir := t.TempDir()
	for _, word := range []string{"", "a b", `'"`, "$(touch x)", "`touch x`", "\\", "\n#SBATCH --wrap=x\n", "\r\n", "%j;&|*", "\xff"} {
		text := script("", [][]string{{"false"}, {"sh", "-c", `printf %s "$0" >got`, word}}, 0)
		command := exec.CommandContext(t.Context(), "sh", "-c", text)
		command.Dir, command.Env = dir, append(os.Environ(), "SLURM_ARRAY_TASK_ID=1", "SLURM_RESTART_COUNT=0")
		err := command.Run()
		if got, _ := os.ReadFile(filepath.Join(dir, "got")); err != nil || string(got) != word || strings.Contains(text, "\n#") || strings.Contains(text, "\r\n") {
			t.Errorf("%q came through as %q: %v", word, got, err)
		}
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 1 {
		t.Errorf("a word was run: %v", entries)
	}
	command := exec.CommandContext(t.Context(), "sh", "-c", script("", [][]string{{"true"}}, 2))
	command.Env = []string{"SLURM_RESTART_COUNT=3"}
	if out, err := command.Output(); err == nil || !strings.Contains(string(out), "requeued 3 times") {
		t.Errorf("a job that was requeued too often printed %q, %v", out, err)
	}
}

// standIn returns a run of five tasks and one after them, whose commands of Slurm are these lines
// of shell. Each logs its arguments to the file calls, and sbatch then prints the next ID.
func standIn(t *testing.T, bodies map[string]string) (r *Run, calls func(command string) []string) {
	dir := t.TempDir()
	for _, name := range []string{"sbatch", "squeue", "scancel", "scontrol"} {
		text := "#!/bin/sh\ncd \"${0%/*}\"\necho \"${0##*/} $*\" >>calls\n" + bodies[name] + "\n"
		if name == "sbatch" {
			text += "echo >>ids; echo \"$(grep -c '' ids);cluster\"\n"
		}
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o777); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
	g := workers.Graph{{Name: "a", Stage: "a", Tasks: 5, Threads: 2, Memory: 3 << 20}, {Name: "b", Stage: "b", Tasks: 1, Needs: []int{0}, Threads: 1, Memory: 1}}
	r = &Run{
		Options: Options{Poll: time.Millisecond}, Queue: Queue(dir), Graph: g,
		Command: func(t workers.Task) []string { return []string{g.Name(t)} },
		Missing: func() ([]workers.Task, error) { return g.All(), nil },
	}
	return r, func(command string) (found []string) {
		data, _ := os.ReadFile(filepath.Join(dir, "calls"))
		for line := range strings.Lines(string(data)) {
			if strings.HasPrefix(line, command+" ") {
				found = append(found, line)
			}
		}
		return found
	}
}

func mustSay(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("%q lacks %q", text, word)
		}
	}
}

func TestArraysKeepToTheLimit(t *testing.T) {
	for name, bodies := range map[string]map[string]string{
		"told":  {"scontrol": "echo 'MaxArraySize            = 2'"},
		"found": {"scontrol": "exit 1", "sbatch": `case $* in *--array=0-[2-9]*) echo 'Invalid job array specification' >&2; exit 1; esac`},
	} {
		t.Run(name, func(t *testing.T) {
			r, calls := standIn(t, bodies)
			r.Partition, r.Account, r.Time, r.Extra = "p", "lab", "1:00", []string{"--qos=long"}
			if queued, err := r.Detach(t.Context(), []string{"watch"}); !queued || err != nil {
				t.Fatal(queued, err)
			}
			got := calls("sbatch")
			got = got[len(got)-5:]
			mustSay(t, got[0], "--partition=p --account=lab --time=1:00 --qos=long", "--array=0-1", "--cpus-per-task=2", "--mem=3M")
			mustSay(t, got[3], "--dependency=afterok:1:2:3 ", "--mem=1M")
			mustSay(t, got[4], "--dependency=afterany:1:2:3:4 ", "-watch")
		})
	}
}

func TestRetriesAreBounded(t *testing.T) {
	r, calls := standIn(t, nil) // its queue is always empty, as if it forgot each job at once
	r.Retries = 2
	failure, ok := errors.AsType[*TaskError](r.Wait(t.Context()))
	if !ok || failure.Task != "a.0" || failure.Failures != 3 || len(calls("sbatch")) != 6 {
		t.Fatalf("%v, after %q", failure, calls("sbatch"))
	}
	mustSay(t, failure.Error(), "no longer knows its job 5_0", "no log")
}

func TestALimitOnJobsLeavesTheRestForLater(t *testing.T) {
	r, calls := standIn(t, map[string]string{"sbatch": `case $* in *afterok*) echo QOSMaxSubmitJobPerUserLimit >&2; exit 1; esac`})
	rounds := [][]workers.Task{r.Graph.All(), r.Graph.TasksOf(1), nil}
	r.Missing = func() (missing []workers.Task, _ error) {
		missing, rounds = rounds[0], rounds[1:]
		return missing, nil
	}
	if err := r.Wait(t.Context()); err != nil || len(calls("sbatch")) != 3 {
		t.Fatalf("%v, after %q", err, calls("sbatch"))
	}
}

func TestARejectionCancelsTheRest(t *testing.T) {
	r, calls := standIn(t, map[string]string{"sbatch": `case $* in *afterok*) echo 'Invalid account' >&2; exit 1; esac`})
	if err := r.Wait(t.Context()); err == nil || len(calls("scancel")) == 0 {
		t.Fatalf("%v, after %q", err, calls("scancel"))
	} else {
		mustSay(t, err.Error(), "task b", "sbatch failed: Invalid account")
	}
}

func TestAHeldJobIsCancelledAndBlamed(t *testing.T) {
	r, calls := standIn(t, map[string]string{
		"squeue":  `if [ -e ids ] && [ ! -e gone ]; then cat held; elif [ ! -e ids ]; then :; elif [ ! -e down ]; then : >down; exit 1; fi`,
		"scancel": ": >gone",
	})
	if err := os.WriteFile(filepath.Join(string(r.Queue), "held"), []byte("1_0|"+r.Queue.name()+"|PENDING||launch failed requeued held\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	err := r.Wait(t.Context()) // squeue also fails once, as while the controller restarts
	if _, blamed := errors.AsType[*TaskError](err); !blamed {
		t.Fatal(err)
	}
	mustSay(t, err.Error(), "task a.0", "launch failed requeued held")
	mustSay(t, calls("scancel")[0], "1_0")
}
