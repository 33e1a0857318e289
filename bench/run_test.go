//go:build unix

package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// standIn takes the place of bwtforge. It logs its arguments beside itself, refuses what the real
// one would, and leaves files of known sizes. A file "hang" beside it stops a first attempt.
const standIn = `#!/bin/sh
[ "$1" = --version ] && exec echo bwtforge v0.0.1
echo "$*" >>"$0.log"
command=$1 target=$2
while [ $# -gt 0 ]; do
	case $1 in
	-o) target=$2 ;;
	--report) report=$2 ;;
	--shards) tasks='"task_cpu_seconds":0.002,"chain_cpu_seconds":0.002,"tasks":[{"memory":8,"peak_memory":2},{"memory":4,"peak_memory":3}],' ;;
	--profile) kind=$2 ;;
	--profile-dir) mkdir -p "$2" && : >"$2/$kind.pprof" ;;
	esac
	shift
done
case $command in
build)
	if [ -e "$0.hang" ] && [ ! -e "$target.checkpoint" ]; then : >"$target.checkpoint"; sleep 60; fi
	mkdir "$target" && : >"$target/manifest.json" || exit 1
	echo '{"peak_memory":4096,"peak_scratch":80,"scratch_written":500,"work_seconds":9,"span_seconds":1,'"$tasks"'"stages":[{"name":"read","seconds":2},{"name":"sort","seconds":3}]}' >"$report"
	;;
index)
	[ -e "$target/manifest.json" ] && [ ! -e "$target/index.fm" ] || exit 1
	printf 1234567890 >"$target/index.fm"; printf 1 >"$target/index.r"; printf 1 >"$target/index.shape"; printf 1 >"$target/index.cst"
	;;
bench) cat "$0.stages" >&2 ;;
mums | mems) [ -s "$target" ] ;;
*) [ -e "$target/manifest.json" ] ;;
esac
`

func init() { paceSteps, breather = 0, 0 }

func write(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o777); err != nil {
		t.Fatal(err)
	}
}

// standInOptions has corpora of ten bytes, in a directory whose name needs quoting.
func standInOptions(t *testing.T, jobs ...string) Options {
	t.Helper()
	o := Options{Binary: filepath.Join(t.TempDir(), "bwtforge"), Dir: filepath.Join(t.TempDir(), "it's $HOME {tmp}"), Select: jobs, Runs: 1}
	if err := os.Mkdir(o.Dir, 0o777); err != nil {
		t.Fatal(err)
	}
	write(t, o.Binary, standIn)
	for _, name := range allCorpora() {
		write(t, filepath.Join(o.Dir, name), "0123456789")
	}
	return o
}

func mustRun(t *testing.T, o Options) *Results {
	t.Helper()
	results, err := Run(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	checkNothingIsLeft(t, o)
	if err := errors.Join(results.WriteJSON(io.Discard), results.WriteText(io.Discard)); err != nil {
		t.Error(err)
	}
	return results
}

func checkNothingIsLeft(t *testing.T, o Options) {
	t.Helper()
	entries, err := os.ReadDir(o.Dir)
	if err != nil || slices.ContainsFunc(entries, os.DirEntry.IsDir) {
		t.Errorf("a directory is left among the corpora: %v, %v", entries, err)
	}
}

func logOf(t *testing.T, o Options) []string {
	t.Helper()
	log, err := os.ReadFile(o.Binary + ".log")
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSpace(string(log)), "\n")
}

func TestEveryJobGivesARatio(t *testing.T) {
	o := standInOptions(t)
	o.Peers = map[string]string{}
	for _, name := range Peers() {
		o.Peers[name] = "test -s {input} && test -d {tmp} && test ! -e {output} && printf 12345 >{output}"
	}
	o.Peers["sdsl-count"] = "test -s {index} && test -s {patterns} && test {threads} = 1"
	o.Peers["sdsl-tree-operate"] = standInOperations(t, o)
	o.Peers["psascan"] = `x={memory}; test "${x}" = 52428800`
	o.Peers["release"] = "test {memory} = 52428800 || test {memory} = 134217728"
	for _, job := range Jobs() {
		if job.Name != "resume" { // whether a kill lands in time is a matter of luck here
			o.Select = append(o.Select, job.Name)
		}
	}
	results := mustRun(t, o)
	if err := results.Err(); err != nil || len(results.Comparisons) != len(o.Select) {
		t.Fatalf("%d jobs of %d: %v", len(results.Comparisons), len(o.Select), err)
	}
	known := map[string]float64{"scratch-peak": 8, "scratch-written": 50, "scratch-written-tokens": 100, "span-lcp": 9, "size-dna": 2, "r-index": 0.1}
	for _, c := range results.Comparisons {
		if want, fixed := known[c.Job.Name]; c.Verdict == Skipped || c.Ratio == 0 || fixed && c.Ratio != want {
			t.Errorf("%s: %s with the ratio %v", c.Job.Name, c.Verdict, c.Ratio)
		}
	}
}

func TestRunsAreInterleavedAndShared(t *testing.T) {
	o := standInOptions(t, "bwt", "bbwt", "peak-bwt")
	o.Corpora, o.Runs, o.PeerRuns = []string{"dna"}, 3, 2
	o.Peers = map[string]string{"libsais-bwt": "true"}
	var order []string
	o.Finished = func(trial *Trial) { order = append(order, trial.Program) }
	mustRun(t, o)
	if got, want := strings.Join(order, " "), "bwt libsais-bwt bbwt bwt libsais-bwt bbwt bwt bbwt"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if first := logOf(t, o)[0]; !strings.Contains(first, "--sync=false --threads 2 --report") {
		t.Errorf("our command line is %s", first)
	}
}

func TestABudgetMayFollowTheInput(t *testing.T) {
	o := standInOptions(t, "scratch-written-4n")
	o.Corpora = []string{"english", "dna"}
	if err := os.Truncate(filepath.Join(o.Dir, "dna"), 10_000_000); err != nil {
		t.Fatal(err)
	}
	trials, log := mustRun(t, o).Trials, logOf(t, o)
	for i, want := range []int64{32 * mebibyte, 40_000_000} {
		if trials[i].Budget != want || !strings.Contains(log[i], fmt.Sprint("--memory ", want, " ")) {
			t.Errorf("got the budget %d and the run %s, want %d", trials[i].Budget, log[i], want)
		}
	}
}

func TestABaseIsMadeOnceAndEachRunChangesACopy(t *testing.T) {
	o := standInOptions(t, "r-index")
	o.Runs = 2
	if err := mustRun(t, o).Err(); err != nil {
		t.Fatal(err)
	}
	var commands []string
	for _, line := range logOf(t, o) {
		commands = append(commands, strings.Fields(line)[0])
	}
	if got, want := strings.Join(commands, " "), "build index index index index"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestWhatIsAbsentIsSkippedAndWhatFailsIsNamed(t *testing.T) {
	o := standInOptions(t, "multi", "ebwt", "count", "add")
	o.Peers = map[string]string{"cais": "echo out of luck >&2; exit 3", "sdsl-count": "true"}
	if err := os.Remove(filepath.Join(o.Dir, "records-more.fa")); err != nil {
		t.Fatal(err)
	}
	results := mustRun(t, o)
	const failure = "cais on genomes.fa: exit status 3: out of luck"
	for i, want := range []Gap{{Skipped, "no peer ropebwt3"}, {Failed, failure}, {Skipped, "no peer sdsl-build"}, {Skipped, "no corpus records-more.fa"}} {
		c := results.Comparisons[i]
		if row := c.Rows[0]; c.Verdict != want.Verdict || *row.Gap != want || (row.Ours == nil) != (c.Job.Name == "add") {
			t.Errorf("%s: got %s, %+v, ours %v; want %+v", c.Job.Name, c.Verdict, row.Gap, row.Ours, want)
		}
	}
	if err := results.Err(); err == nil || err.Error() != failure {
		t.Errorf("got %v, want %s", err, failure)
	}
}

func TestProfilesComeFromRunsOfTheirOwn(t *testing.T) {
	o := standInOptions(t, "read")
	o.ProfileDir = t.TempDir()
	results := mustRun(t, o)
	profiles, _ := filepath.Glob(filepath.Join(o.ProfileDir, "multi-dna.genomes.fa", "*.pprof"))
	if log := logOf(t, o); len(profiles) != 2 || len(log) != 3 || strings.Contains(log[0], "--profile") || len(results.Trials[0].Samples) != 1 {
		t.Errorf("got the profiles %q from the runs %q", profiles, log)
	}
	if got := results.Comparisons[0].Rows[0].Ours.Value; got != 2 {
		t.Errorf("reading took %v s, want the report's 2", got)
	}
}

func TestAKilledRunIsResumedInTheSamePlace(t *testing.T) {
	o := standInOptions(t)
	o.Threads = 2
	write(t, o.Binary+".hang", "")
	r := &runner{Options: o, work: t.TempDir()}
	defer func(points []float64) { killPoints = points }(killPoints)
	killPoints = []float64{2000}
	// The kill comes after a second, and all of that is lost.
	lost, err := r.mostRedone(t.Context(), trialKey{ourResumed, "source"}, 0.0005)
	if log := logOf(t, o); err != nil || lost < 0.9 || len(log) != 2 || log[0] != log[1] {
		t.Errorf("got %v s, %v from the runs %q", lost, err, log)
	}
}

func TestAnInterruptedRunKeepsItsResults(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o := standInOptions(t, "bbwt")
	o.Finished = func(trial *Trial) {
		if trial.Program == "bwt" {
			cancel()
		}
	}
	results, err := Run(ctx, o)
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v, want the context's error", err)
	}
	if c := results.Comparisons[0]; c.Verdict != Skipped || c.Rows[0].Ratio <= 0 || c.Rows[1].Gap.Reason != "interrupted" || len(results.Trials) != 2 {
		t.Errorf("got %+v", c)
	}
	checkNothingIsLeft(t, o)
}

func TestBadOptionsAreRefusedBeforeAnyRun(t *testing.T) {
	for want, spoil := range map[string]func(*Options){
		`no suite or job is called "x"`: func(o *Options) { o.Select = []string{"x"} },
		`runs on "kernel"`:              func(o *Options) { o.Corpora = []string{"kernel"} },
		`no peer is called "x"`:         func(o *Options) { o.Peers = map[string]string{"x": "true"} },
		"{inptu} is not a placeholder":  func(o *Options) { o.Peers = map[string]string{"cais": "cais {inptu}"} },
		"cannot read the corpora":       func(o *Options) { o.Dir += "x" },
		"cannot run":                    func(o *Options) { o.Binary += "x" },
		"cannot write in":               func(o *Options) { o.TempDir = o.Binary },
		"negative":                      func(o *Options) { o.Runs = -1 },
	} {
		o := standInOptions(t, "memory")
		spoil(&o)
		if results, err := Run(t.Context(), o); results != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
