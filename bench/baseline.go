package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/bwtforge/bwtforge/extmem"
)

// DefaultTolerance is the share by which a program may take longer than in the baseline.
const DefaultTolerance = 0.4

const (
	// startNoise, in seconds, is what starting a process varies by.
	startNoise = 0.01
	// extraRuns is how often a program that seems slower is run again before that is believed.
	extraRuns = 6
)

// breather goes before each round of extra runs, so that they outlast a burst of other work.
var breather = time.Second

// ErrRegressed is wrapped by the error of Results.Err for a changed output or a slowdown.
var ErrRegressed = errors.New("regression")

// The verdicts against a baseline.
const (
	Same    Verdict = "same"
	Faster  Verdict = "faster"
	Unclear Verdict = "unclear" // slower, but so was the machine
	Slower  Verdict = "SLOWER"
	Changed Verdict = "CHANGED" // its results differ
)

// A Regression is the comparison of a run with a baseline.
type Regression struct {
	// Setup and Machine are the baseline's.
	Setup     Setup    `json:"setup"`
	Machine   Machine  `json:"machine"`
	Tolerance float64  `json:"tolerance"`
	Changes   []Change `json:"changes"`
	// Unmatched counts our trials that only one of the two runs has.
	Unmatched int `json:"unmatched"`
}

// A Change says how one of our trials stands against the baseline's.
type Change struct {
	Program string `json:"program"`
	Corpus  string `json:"corpus"`
	// Before and Now are the seconds of the fastest runs, and Limit the most that is taken for noise.
	Before float64 `json:"before"`
	Now    float64 `json:"now"`
	Limit  float64 `json:"limit"`
	// Drift is how many times longer the machine took for a fixed piece of work.
	Drift   float64 `json:"drift"`
	Verdict Verdict `json:"verdict"`
	// Outputs names the results that differ.
	Outputs string `json:"outputs,omitempty"`
}

// Compare holds the results against a baseline, and sets r.Regression. A tolerance of 0 means
// DefaultTolerance. It refuses a baseline of other inputs or settings, or with no trial in common.
// A regression is no error here: Err reports it.
func (r *Results) Compare(baseline *Results, tolerance float64) error {
	if err := checkTolerance(tolerance); err != nil {
		return err
	}
	ours := measured(r.Trials)
	if err := baseline.checkComparable(ours); err != nil {
		return err
	}
	g := &Regression{Setup: baseline.Setup, Machine: baseline.Machine, Tolerance: cmp.Or(tolerance, DefaultTolerance)}
	for _, t := range ours {
		if before := baseline.counterpart(t); before != nil {
			g.Changes = append(g.Changes, judge(before, t, g.Tolerance))
		}
	}
	g.Unmatched = len(ours) + len(measured(baseline.Trials)) - 2*len(g.Changes)
	r.Regression = g
	return nil
}

func checkTolerance(tolerance float64) error {
	if !(tolerance >= 0) || math.IsInf(tolerance, 0) {
		return fmt.Errorf("the tolerance must be a share such as 0.4, got %v", tolerance)
	}
	return nil
}

// measured returns the trials of our programs that have figures.
func measured(trials []*Trial) []*Trial {
	return slices.DeleteFunc(slices.Clone(trials), func(t *Trial) bool { return t.isPeer() || t.Gap != nil || len(t.Samples) == 0 })
}

// counterpart returns the trial of the same command on the same corpus, or nil.
func (r *Results) counterpart(t *Trial) *Trial {
	for _, other := range measured(r.Trials) {
		if other.Program == t.Program && other.Corpus == t.Corpus && other.Command == t.Command {
			return other
		}
	}
	return nil
}

// checkComparable takes trials that need not have run yet.
func (r *Results) checkComparable(trials []*Trial) error {
	shared := false
	for _, t := range trials {
		switch before := r.counterpart(t); {
		case before == nil:
		case before.InputChecksum != t.InputChecksum:
			return fmt.Errorf("the baseline is of other inputs: %s had %d bytes and the checksum %s, and now has %d and %s; save a new baseline",
				t.Corpus, before.InputBytes, before.InputChecksum, t.InputBytes, t.InputChecksum)
		case before.Threads != t.Threads || before.Budget != t.Budget:
			return fmt.Errorf("the baseline has other settings: it ran %s with %s, not with %s", t.Program, before.settings(), t.settings())
		default:
			shared = true
		}
	}
	if all := measured(r.Trials); len(all) == 0 {
		return errors.New("the baseline shares no job with this run: it holds no measurement of bwtforge")
	} else if !shared {
		return fmt.Errorf("the baseline shares no job with this run: it has such as %s on %s", all[0].Program, all[0].Corpus)
	}
	return nil
}

func (t *Trial) settings() string {
	if t.Budget == 0 {
		return fmt.Sprintf("--threads %d and no --memory", t.Threads)
	}
	return fmt.Sprintf("--threads %d and --memory %s", t.Threads, extmem.Size(t.Budget))
}

// judge compares the fastest runs, since noise only ever adds time. A machine that has become
// slower raises the limit, but one that has become faster does not lower it.
func judge(before, now *Trial, tolerance float64) Change {
	c := Change{Program: now.Program, Corpus: now.Corpus, Before: before.times()[0], Now: now.times()[0], Drift: 1, Verdict: Same}
	if a, b := before.bestPace(), now.bestPace(); a > 0 && b > 0 {
		c.Drift = b / a
	}
	usual := max((1+tolerance)*c.Before, before.typical().Seconds) + startNoise
	c.Limit, c.Outputs = usual*max(1, c.Drift), differing(before.Outputs, now.Outputs)
	switch {
	case c.Outputs != "":
		c.Verdict = Changed
	case c.Now > c.Limit:
		c.Verdict = Slower
	case c.Now > usual:
		c.Verdict = Unclear
	case (1+tolerance)*c.Now+startNoise < c.Before*min(1, c.Drift):
		c.Verdict = Faster
	}
	return c
}

func (t *Trial) bestPace() float64 {
	return slices.MinFunc(t.Samples, func(a, b Sample) int { return cmp.Compare(a.Pace, b.Pace) }).Pace
}

// confirm gives the trials that seem slower further runs, until one of them is fast enough.
func (r *runner) confirm(ctx context.Context, trials []*Trial) error {
	for range extraRuns {
		suspects := slices.DeleteFunc(measured(trials), func(t *Trial) bool {
			before := r.Baseline.counterpart(t)
			return before == nil || !slices.Contains([]Verdict{Slower, Unclear}, judge(before, t, r.Tolerance).Verdict)
		})
		if len(suspects) == 0 {
			break
		}
		select {
		case <-ctx.Done():
		case <-time.After(breather):
		}
		for _, t := range suspects {
			if err := r.attempt(ctx, t, r.addSample); err != nil {
				return err
			}
		}
	}
	return nil
}

// err returns nil for a nil Regression too.
func (g *Regression) err() error {
	if g == nil {
		return nil
	}
	var found []error
	for _, c := range g.Changes {
		switch c.Verdict {
		case Changed:
			found = append(found, fmt.Errorf("%w: %s on %s: the output differs from the baseline's, in %s", ErrRegressed, c.Program, c.Corpus, c.Outputs))
		case Slower:
			found = append(found, fmt.Errorf("%w: %s on %s: slower: %.3f s at best, %.2f times the baseline's %.3f s", ErrRegressed, c.Program, c.Corpus, c.Now, c.Now/c.Before, c.Before))
		}
	}
	return errors.Join(found...)
}

// summary counts the verdicts, in words.
func (g *Regression) summary() string {
	counts := map[Verdict]int{}
	for _, c := range g.Changes {
		counts[c.Verdict]++
	}
	text := fmt.Sprintf("%d compared, %d with changed output, %d slower, %d faster", len(g.Changes), counts[Changed], counts[Slower], counts[Faster])
	if counts[Unclear] > 0 {
		text += fmt.Sprintf(", %d unclear since the machine was slower too", counts[Unclear])
	}
	if g.Unmatched > 0 {
		text += fmt.Sprintf("; %d more in only one of the runs", g.Unmatched)
	}
	return text
}

// inherit takes from the baseline what the options leave open. It takes no command: a peer or a
// binary is never run because a file names it.
func (o *Options) inherit() {
	setup := o.Baseline.Setup
	if o.Dir == "" && len(o.Files) == 0 {
		if o.Dir = setup.Dir; len(o.Select) == 0 {
			o.Files = setup.Files
		}
	}
	if len(o.Files) > 0 {
		o.Format = cmp.Or(o.Format, setup.Format)
	}
	o.Threads, o.Memory = cmp.Or(o.Threads, o.Baseline.Machine.Threads), cmp.Or(o.Memory, setup.Memory)
}

// narrow cuts jobs down to the corpora on which the baseline has measured them.
func (r *Results) narrow(jobs []Job) []Job {
	has := map[[2]string]bool{}
	for _, c := range r.Comparisons {
		for _, row := range c.Rows {
			has[[2]string{c.Job.Name, row.Corpus}] = row.Ours != nil
		}
	}
	for i, j := range jobs {
		jobs[i].Corpora = slices.DeleteFunc(j.Corpora, func(corpus string) bool { return !has[[2]string{j.Name, corpus}] })
	}
	return slices.DeleteFunc(jobs, func(j Job) bool { return len(j.Corpora) == 0 })
}
