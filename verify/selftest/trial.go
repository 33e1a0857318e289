package selftest

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/miniature"
	"github.com/bwtforge/bwtforge/verify/internal/oracle"
)

// A trial is one run of a case. Its methods abort it when something fails.
type trial struct {
	testCase
	ctx         context.Context
	dir         string
	mostThreads int

	// mutex guards what the trial notes about itself, since one that hangs is described while it runs.
	mutex   sync.Mutex
	choices []choice
	input   oracle.Model
	shares  []int // the records of each build, if there are several

	err  error
	took time.Duration
}

// A choice is what a trial has picked. It is plain if that was the first value.
type choice struct {
	label, value string
	plain        bool
}

// pick returns one of the values, of which the first is the plainest. It goes by the label and not by
// the order of the calls, so shrinking the input or one choice leaves the others as they are.
func pick[T comparable](t *trial, label string, values ...T) T {
	value := values[0]
	if !slices.Contains(t.plain, label) {
		value = oneOf(t.random(label), values...)
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if !slices.ContainsFunc(t.choices, func(c choice) bool { return c.label == label }) {
		t.choices = append(t.choices, choice{label, fmt.Sprint(value), value == values[0]})
	}
	return value
}

func (t *trial) flag(label string) bool { return pick(t, label, false, true) }

func (t *trial) random(label string) *rand.Rand { return generator(t.seed, label) }

func (t *trial) path(name string) string { return filepath.Join(t.dir, name) }

// resources are the same on every machine, so that a case is too.
func (t *trial) resources() extmem.Resources {
	threads := pick(t, "threads", 1, 2, 2, 3, 7)
	return extmem.Resources{Threads: min(threads, cmp.Or(t.mostThreads, threads)), Memory: pick[int64](t, "MiB", 128, 64) << 20, TempDir: t.dir}
}

// miniaturize mostly gives a job's options the sizes with which small input takes the paths of large input.
func miniaturize[O any](t *trial, o *O) {
	if !t.large && pick(t, "lowered thresholds", false, true, true, true) {
		miniature.Apply(o, func(label string, values ...int) int { return pick(t, label, values...) })
	}
}

func (t *trial) symbols() (n int64) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for _, r := range t.input.Records {
		n += int64(len(r.Symbols))
	}
	return n
}

func (t *trial) failure(drawn int64) *Failure {
	f := &Failure{Check: t.check.name, Case: t.number, Err: localError{t.err, t.dir}, Drawn: drawn, Symbols: t.symbols()}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for _, r := range t.input.Records {
		f.Input = append(f.Input, t.input.Quote(r.Symbols))
	}
	for _, c := range t.choices {
		f.Settings = append(f.Settings, c.label+": "+c.value)
	}
	if len(t.shares) > 1 {
		f.Settings = append(f.Settings, fmt.Sprint("records in each build: ", t.shares))
	}
	return f
}

// A localError leaves a trial's directory, which is another in each run, out of the paths in an error.
type localError struct {
	error
	dir string
}

func (e localError) Error() string {
	return strings.ReplaceAll(e.error.Error(), e.dir+string(filepath.Separator), "")
}

func (e localError) Unwrap() error { return e.error }
