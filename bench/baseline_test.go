package bench

import (
	"errors"
	"math/rand/v2"
	"strings"
	"testing"
)

// saved returns a run of one trial, on a machine that takes pace for the fixed work.
func saved(pace float64, times ...float64) *Results {
	t := timed(times...)
	t.Command, t.Threads, t.InputChecksum, t.Outputs = "build", 2, "1234", map[string]string{"bwt": "a", "sa": "b"}
	for i := range t.Samples {
		t.Samples[i].Pace = pace
	}
	return &Results{Machine: Machine{Threads: 2}, Trials: []*Trial{t}}
}

func TestTheRuleForSlowdowns(t *testing.T) {
	for name, c := range map[string]struct {
		before, now *Results
		want        Verdict
	}{
		"equal":                  {saved(1, 1, 1.1), saved(1, 1.1, 1), Same},
		"one quiet run suffices": {saved(1, 1), saved(1, 3, 1.4, 3), Same},
		"twofold":                {saved(1, 1, 1.1, 1.5), saved(1, 2, 2.2), Slower},
		"an outlier hides none":  {saved(1, 1, 1.1, 9), saved(1, 2), Slower},
		"one lucky baseline run": {saved(1, 1, 1.6, 1.6), saved(1, 1.6), Same},
		"milliseconds":           {saved(1, 0.002), saved(1, 0.009), Same},
		"a slower machine":       {saved(1, 1), saved(2, 2), Unclear},
		"slower than even that":  {saved(1, 1), saved(2, 4), Slower},
		"a faster machine":       {saved(2, 1), saved(1, 1), Same},
		"faster by the machine":  {saved(2, 2), saved(1, 1), Same},
		"faster":                 {saved(1, 2), saved(1, 1), Faster},
	} {
		if err := c.now.Compare(c.before, 0); err != nil {
			t.Fatal(err)
		}
		if got := c.now.Regression.Changes[0].Verdict; got != c.want || errors.Is(c.now.Err(), ErrRegressed) != (c.want == Slower) {
			t.Errorf("%s: got %s, %v; want %s", name, got, c.now.Err(), c.want)
		}
	}
}

// Each run takes up to half as long again as it needs, independently.
func TestTheRuleTellsNoiseFromATwofoldSlowdown(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	noisy := func(needed float64, runs int) *Trial {
		times := make([]float64, runs)
		for i := range times {
			times[i] = needed * (1 + random.Float64()/2)
		}
		return saved(1, times...).Trials[0]
	}
	const trials = 20000
	alarms, caught := 0, 0
	for range trials {
		before := noisy(1, DefaultRuns)
		if judge(before, noisy(1, DefaultRuns+extraRuns), DefaultTolerance).Verdict == Slower {
			alarms++
		}
		if judge(before, noisy(2, DefaultRuns+extraRuns), DefaultTolerance).Verdict == Slower {
			caught++
		}
	}
	if alarms > 0 || caught < trials*999/1000 {
		t.Errorf("of %d, %d false alarms, and %d slowdowns caught", trials, alarms, caught)
	}
}

func TestAChangedOutputIsNamed(t *testing.T) {
	now := saved(1, 1)
	now.Trials[0].Outputs = map[string]string{"bwt": "c", "lcp": "d", "sa": "b"}
	if err := now.Compare(saved(1, 1), 0); err != nil || !errors.Is(now.Err(), ErrRegressed) || !strings.HasSuffix(now.Err().Error(), "in bwt, lcp") {
		t.Errorf("got %v, %v", err, now.Err())
	}
}

func TestABaselineThatDoesNotCompareIsRefused(t *testing.T) {
	for want, spoil := range map[string]func(*Trial){
		"of other inputs":            func(t *Trial) { t.InputChecksum = "5678" },
		"--threads 1 and no":         func(t *Trial) { t.Threads = 1 },
		"--memory 64 MiB":            func(t *Trial) { t.Budget = 64 * mebibyte },
		"it has such as sa on":       func(t *Trial) { t.Program = "sa" },
		"it holds no measurement of": func(t *Trial) { t.Gap = &Gap{Verdict: Failed} },
	} {
		before := saved(1, 1)
		spoil(before.Trials[0])
		if err := saved(1, 1).Compare(before, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestADamagedSavedRunIsRefused(t *testing.T) {
	var file strings.Builder
	if err := saved(1, 7).WriteJSON(&file); err != nil {
		t.Fatal(err)
	}
	good := file.String()
	if got, err := decode(strings.NewReader(good)); err != nil || got.Trials[0].Samples[0].Seconds != 7 {
		t.Fatalf("got %+v, %v", got, err)
	}
	change := func(from, to string) string { return strings.Replace(good, from, to, 1) }
	for text, want := range map[string]string{
		"":                                       "ends early",
		good[:len(good)/2]:                       "ends early",
		good + good:                              "follows its end",
		"<html>":                                 "not a run",
		"[1]":                                    "not a run",
		`{"format":"bwtforge","version":1}`:      "not a run",
		change(`"version": 1`, `"version": 2`):   "format version 2",
		change(`"seconds": 7`, `"seconds": -7`):  "bwt on english has no valid figures",
		change(`"seconds": 7`, `"seconds": "7"`): "damaged",
		change(`"trials": [`, `"trials": [null,`):      "missing",
		change(`"samples"`, `"x"`):                     "no runs",
		change(`"outputs"`, `"x"`):                     "no checksums",
		change(`"input_checksum"`, `"input_checksun"`): "checksum of its input",
	} {
		if _, err := decode(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
