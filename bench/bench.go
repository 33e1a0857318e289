// Package bench times bwtforge beside other tools, each as a whole process, and holds the
// ratios against the project's targets.
//
// A job (suites.go) divides one figure (figures.go) by another, on each of its corpora. A figure
// comes from a trial: the runs of one program (programs.go) on one corpus. Run plans the trials
// that the chosen jobs need, and goes through them in rounds, so that a drift in the machine's
// speed touches all alike.
package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/bwtforge/bwtforge/extmem"
)

const (
	// DefaultThreads is the number of threads that the targets are set for.
	DefaultThreads = 2
	// DefaultRuns is the number of runs of each program on each corpus.
	DefaultRuns = 3
)

// Options says what to measure.
type Options struct {
	// Resources go to the measured programs. Threads 0 means DefaultThreads. Memory, if set, is the
	// budget of our runs that have none of their own. TempDir holds their outputs, and "" means Dir.
	extmem.Resources

	// Binary is the bwtforge to measure: a path, or a name to find in PATH.
	Binary string
	// Dir holds the corpora, as corpora.sh makes them.
	Dir string
	// Select names suites and jobs, and Corpora names corpora. Empty means all.
	Select, Corpora []string
	// Peers maps names from Peers to shell commands, with the placeholders {input}, {output},
	// {tmp}, {threads}, {memory}, {index} and {patterns}. A peer with no command is skipped.
	Peers map[string]string
	// Runs is the number of rounds, and 0 means DefaultRuns. Peers take part in the first PeerRuns, if that is set.
	Runs, PeerRuns int
	// ProfileDir, if set, receives a CPU and a heap profile of each of our trials, from runs that are not timed.
	ProfileDir string
	// Finished, if set, is called after each run, with the trial that has gained a sample or failed.
	Finished func(*Trial)
}

// Check reports what is wrong with the options, without opening a file.
func (o Options) Check() error {
	if o.Runs < 0 || o.PeerRuns < 0 || o.Threads < 0 {
		return errors.New("the numbers of runs and threads cannot be negative")
	}
	if o.Dir == "" {
		return errors.New("no directory of corpora is given; bench/corpora.sh makes one")
	}
	for name, command := range o.Peers {
		if !slices.Contains(Peers(), name) {
			return fmt.Errorf("no peer is called %q; the peers are %s", name, strings.Join(Peers(), ", "))
		}
		if err := checkPlaceholders(command); err != nil {
			return fmt.Errorf("peer %s: %w", name, err)
		}
	}
	_, err := selectJobs(o.Select, o.Corpora)
	return err
}

// Run measures the chosen jobs. A program that fails leaves a gap, which Results.Err reports,
// and the others go on. If ctx ends, Run returns the results so far with its error.
func Run(ctx context.Context, o Options) (_ *Results, err error) {
	if o, err = o.resolve(); err != nil {
		return nil, err
	}
	jobs, err := selectJobs(o.Select, o.Corpora)
	if err != nil {
		return nil, err
	}
	work, err := os.MkdirTemp(o.TempDir, ".bench-")
	if err != nil {
		return nil, fmt.Errorf("cannot write in %s: %w; choose another place for scratch space", o.TempDir, extmem.Cause(err))
	}
	defer func() { err = errors.Join(err, os.RemoveAll(work)) }()

	p := newPlan(o, jobs)
	r := &runner{Options: o, work: work, bases: map[trialKey]string{}}
	err = r.runAll(ctx, p.order)
	return &Results{Machine: thisMachine(o.Threads), Comparisons: p.comparisons(), Trials: p.started()}, err
}

// resolve fills in the defaults and makes the paths absolute.
func (o Options) resolve() (Options, error) {
	if err := o.Check(); err != nil {
		return o, err
	}
	if _, err := os.ReadDir(o.Dir); err != nil {
		return o, fmt.Errorf("cannot read the corpora in %s: %w; bench/corpora.sh makes them", o.Dir, extmem.Cause(err))
	}
	var err error
	if o.Binary, err = findBinary(o.Binary); err != nil {
		return o, err
	}
	o.Threads, o.Runs, o.TempDir = cmp.Or(o.Threads, DefaultThreads), cmp.Or(o.Runs, DefaultRuns), cmp.Or(o.TempDir, o.Dir)
	o.PeerRuns = cmp.Or(o.PeerRuns, o.Runs)
	for _, path := range []*string{&o.Dir, &o.TempDir} {
		if *path, err = filepath.Abs(*path); err != nil {
			return o, err
		}
	}
	if o.ProfileDir != "" {
		err = os.MkdirAll(o.ProfileDir, 0o777)
	}
	return o, err
}

// peerCommand returns "" for a peer that is absent.
func (o Options) peerCommand(name string) string {
	if command, given := o.Peers[name]; given {
		return command
	}
	return defaultPeers[name]
}

func thisMachine(threads int) Machine {
	m := Machine{OS: runtime.GOOS, Arch: runtime.GOARCH, CPUs: runtime.NumCPU(), Threads: threads}
	info, _ := os.ReadFile("/proc/cpuinfo") // other systems go without the name
	for line := range strings.Lines(string(info)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			m.CPU = strings.TrimSpace(value)
			break
		}
	}
	return m
}
