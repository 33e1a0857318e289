package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/bwtforge/bwtforge/workers"
)

// A runner takes trials through their runs, one process at a time.
type runner struct {
	Options

	work   string               // holds a directory for each run
	bases  map[trialKey]string  // the outputs that later programs start from
	firsts map[[2]string]*Trial // the first to run each command on each corpus
}

func (r *runner) runAll(ctx context.Context, trials []*Trial) error {
	meter := workers.NewMeter(r.Progress)
	for round := range r.Runs {
		for i, t := range trials {
			if t.program.isPeer() && round >= r.PeerRuns {
				continue
			}
			meter.Report(int64(round*len(trials)+i), int64(r.Runs*len(trials)))
			if err := r.attempt(ctx, t, r.addSample); err != nil {
				return err
			}
		}
	}
	if r.Baseline != nil {
		if err := r.confirm(ctx, trials); err != nil {
			return err
		}
	}
	for _, t := range trials {
		if r.ProfileDir != "" && !t.program.isPeer() && !t.program.interrupted {
			if err := r.attempt(ctx, t, r.takeProfiles); err != nil {
				return err
			}
		}
	}
	return nil
}

// attempt takes a step of a trial that has not failed yet. Only the end of ctx is an error.
func (r *runner) attempt(ctx context.Context, t *Trial, step func(context.Context, *Trial) error) error {
	if t.Gap != nil {
		return nil
	}
	before := len(t.Samples)
	if err := step(ctx, t); err != nil && ctx.Err() == nil {
		t.Gap = &Gap{Failed, fmt.Sprintf("%s on %s: %v", t.Program, t.Corpus, err)}
	}
	if r.Finished != nil && (t.Gap != nil || len(t.Samples) > before) {
		r.Finished(t)
	}
	return ctx.Err()
}

func (r *runner) addSample(ctx context.Context, t *Trial) error {
	var sample Sample
	key := trialKey{t.program, t.Corpus}
	err := r.inFreshPlace(ctx, key, func(c *call) (err error) {
		if t.program.isPeer() {
			if sample, err = c.run(ctx); err != nil {
				return err
			}
			return r.keep(key, c)
		}
		before := pace(t.Threads)
		if sample, err = c.run(ctx); err != nil {
			return err
		}
		sample.Pace = (before + pace(t.Threads)) / 2
		sums, err := c.checksums(ctx)
		if err != nil {
			return err
		}
		return errors.Join(r.enterOutput(t, sums), r.keep(key, c))
	})
	if err == nil && t.program.interrupted {
		sample.Redone, err = r.mostRedone(ctx, key, sample.Seconds)
	}
	if err == nil {
		t.Samples = append(t.Samples, sample)
	}
	return err
}

// keep saves a finished call's output, if it is wanted as a base and there is none yet.
func (r *runner) keep(key trialKey, c *call) error {
	if _, made := r.bases[key]; made || !key.program.kept {
		return nil
	}
	r.bases[key] = c.dir + ".kept"
	return os.Rename(c.output(), r.bases[key])
}

// killPoints are shares of a whole run. A kill before the first cannot lose more than the target allows.
var killPoints = []float64{0.35, 0.5, 0.65, 0.8, 0.95}

// mostRedone kills a run at each point and starts it again. It returns the most seconds
// that the two took together beyond those of a whole run.
func (r *runner) mostRedone(ctx context.Context, key trialKey, whole float64) (float64, error) {
	most, kills := 0.0, 0
	for _, share := range killPoints {
		err := r.inFreshPlace(ctx, key, func(c *call) error {
			brief, cancel := context.WithTimeout(ctx, time.Duration(share*whole*float64(time.Second)))
			defer cancel()
			killed, err := c.run(brief)
			if !errors.Is(err, context.DeadlineExceeded) || ctx.Err() != nil || c.hasOutput() {
				return ignore(err, context.DeadlineExceeded) // it was done before the kill, or failed by itself
			}
			resumed, err := c.run(ctx)
			most, kills = max(most, killed.Seconds+resumed.Seconds-whole), kills+1
			return err
		})
		if err != nil {
			return 0, fmt.Errorf("killed at %.0f%%: %w", 100*share, err)
		}
	}
	if kills == 0 {
		return 0, errors.New("every run ended before it could be killed")
	}
	return most, ctx.Err()
}

func ignore(err, expected error) error {
	if errors.Is(err, expected) {
		return nil
	}
	return err
}

func (r *runner) takeProfiles(ctx context.Context, t *Trial) error {
	dir := filepath.Join(r.ProfileDir, t.Program+"."+t.Corpus)
	for _, kind := range []string{"cpu", "mem"} {
		err := r.inFreshPlace(ctx, trialKey{t.program, t.Corpus}, func(c *call) error {
			c.argv = append(c.argv, "--profile", kind, "--profile-dir", dir)
			_, err := c.run(ctx)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// inFreshPlace prepares a call, and afterwards deletes what it wrote. Neither is timed.
func (r *runner) inFreshPlace(ctx context.Context, key trialKey, use func(*call) error) error {
	dir, err := os.MkdirTemp(r.work, "run")
	if err != nil {
		return err
	}
	c, err := r.prepare(ctx, key, dir)
	if err == nil {
		settleDisks()
		err = use(c)
	}
	return errors.Join(err, os.RemoveAll(dir))
}

// prepare returns the call of a program in dir, with its inputs in the page cache and its base made.
func (r *runner) prepare(ctx context.Context, key trialKey, dir string) (*call, error) {
	c := &call{program: key.program, dir: dir}
	values := map[string]string{"output": c.output(), "tmp": filepath.Join(dir, "tmp")}
	if err := os.Mkdir(values["tmp"], 0o777); err != nil {
		return nil, err
	}
	if key.program.base != nil {
		base, err := r.base(ctx, trialKey{key.program.base, key.corpus})
		if err == nil && key.program.changesBase {
			err = os.CopyFS(c.output(), os.DirFS(base))
		}
		if err != nil {
			return nil, err
		}
		values["index"] = base
	}
	for placeholder, name := range key.inputs() {
		values[placeholder] = r.path(name)
		if err := readThrough(values[placeholder]); err != nil {
			return nil, err
		}
	}
	return c, c.compose(r.Options, values)
}

// base returns the output of a program, which it runs the first time.
func (r *runner) base(ctx context.Context, key trialKey) (string, error) {
	if output, made := r.bases[key]; made {
		return output, nil
	}
	dir, err := os.MkdirTemp(r.work, "base")
	if err != nil {
		return "", err
	}
	c, err := r.prepare(ctx, key, dir)
	if err == nil {
		_, err = c.run(ctx)
	}
	if err != nil {
		return "", errors.Join(fmt.Errorf("preparing with %s: %w", key.program.name, err), os.RemoveAll(dir))
	}
	r.bases[key] = c.output()
	return c.output(), nil
}

func readThrough(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.Copy(io.Discard, file)
	return err
}
