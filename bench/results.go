package bench

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Results holds all that a call of Run measured.
type Results struct {
	Machine     Machine      `json:"machine"`
	Setup       Setup        `json:"setup"`
	Comparisons []Comparison `json:"comparisons"`
	// Regression is nil unless the results were compared with a baseline.
	Regression *Regression `json:"regression,omitempty"`
	Trials     []*Trial    `json:"trials"`
}

// A Trial is the runs of one program on one corpus. Jobs that need the same trial share it.
type Trial struct {
	Program string `json:"program"`
	Corpus  string `json:"corpus"`
	// PartOf names the corpus that this one is the start of.
	PartOf     string `json:"part_of,omitempty"`
	InputBytes int64  `json:"input_bytes"`
	// InputChecksum covers each file that the program reads.
	InputChecksum string `json:"input_checksum"`
	// Command holds our arguments but for Threads and Budget, and is empty for a peer.
	Command string `json:"command,omitempty"`
	Threads int    `json:"threads"`
	Budget  int64  `json:"budget,omitempty"`
	// Outputs holds the checksum of each of our results, by its name.
	Outputs map[string]string `json:"outputs,omitempty"`
	Samples []Sample          `json:"samples"`
	Gap     *Gap              `json:"gap,omitempty"`

	program *program
}

func (t *Trial) isPeer() bool { return t.Command == "" }

// A Sample is one run of a process.
type Sample struct {
	Seconds    float64 `json:"seconds"`
	CPUSeconds float64 `json:"cpu_seconds"`
	// PeakMemory is the largest resident size in bytes, or 0 where the system does not tell.
	PeakMemory int64 `json:"peak_memory"`
	// PeakIsBound says that the true peak may be lower: a child inherits the figure from its parent.
	PeakIsBound bool  `json:"peak_is_bound,omitempty"`
	OutputBytes int64 `json:"output_bytes,omitempty"`
	// Redone is the most seconds that a kill and a resumption added to this run's time.
	Redone float64     `json:"redone,omitempty"`
	Report BuildReport `json:"report,omitzero"`
	// Pace is the seconds that the machine took for a fixed piece of work, around one of our runs.
	Pace float64 `json:"pace,omitempty"`
	// Timeline is kept for the run of median time.
	Timeline []Moment `json:"timeline,omitempty"`
}

// A BuildReport is what build --report writes.
type BuildReport struct {
	PeakMemory     int64   `json:"peak_memory"`
	PeakScratch    int64   `json:"peak_scratch"`
	ScratchWritten int64   `json:"scratch_written"`
	Stages         []Stage `json:"stages"`
	// WorkSeconds and SpanSeconds are those of workers.Gauge, or 0 if the build did not report them.
	WorkSeconds float64 `json:"work_seconds,omitempty"`
	SpanSeconds float64 `json:"span_seconds,omitempty"`

	// The rest is for a build in shards.
	TaskCPUSeconds  float64 `json:"task_cpu_seconds,omitempty"`
	ChainCPUSeconds float64 `json:"chain_cpu_seconds,omitempty"`
	Tasks           []Task  `json:"tasks,omitempty"`
}

// A Stage is a named part of a build.
type Stage struct {
	Name    string  `json:"name"`
	Seconds float64 `json:"seconds"`
	// WorkSeconds and SpanSeconds are this stage's part of the build's.
	WorkSeconds float64 `json:"work_seconds,omitempty"`
	SpanSeconds float64 `json:"span_seconds,omitempty"`
}

// stageSeconds returns the time of all stages of this name, or NaN if there is none.
func (r BuildReport) stageSeconds(name string) float64 {
	sum, found := 0.0, false
	for _, stage := range r.Stages {
		if stage.Name == name {
			sum, found = sum+stage.Seconds, true
		}
	}
	if !found {
		return math.NaN()
	}
	return sum
}

func (r BuildReport) longestStage() float64 {
	longest := math.NaN()
	for i, stage := range r.Stages {
		if i == 0 || stage.Seconds > longest {
			longest = stage.Seconds
		}
	}
	return longest
}

// A Verdict says how a job stands against its target, or a trial against a baseline.
type Verdict string

// The verdicts.
const (
	Met      Verdict = "met"
	Missed   Verdict = "MISSED"
	Reported Verdict = "reported" // the job has no target
	Skipped  Verdict = "skipped"  // a peer or a corpus is absent
	Failed   Verdict = "FAILED"
)

// A Gap says why there is no figure.
type Gap struct {
	Verdict Verdict `json:"verdict"` // Skipped or Failed
	Reason  string  `json:"reason"`
}

// A Row is a job's result on one corpus. Ratio is valid unless there is a Gap.
type Row struct {
	Corpus    string  `json:"corpus"`
	Ours      *Figure `json:"ours"`
	Reference *Figure `json:"reference"`
	Ratio     float64 `json:"ratio"`
	Gap       *Gap    `json:"gap,omitempty"`
}

// A Comparison is a job's result.
type Comparison struct {
	Job  Job   `json:"job"`
	Rows []Row `json:"rows"`
	// Ratio is the geometric mean of the rows', or the worst if the target binds each.
	// It is valid unless the verdict is Skipped or Failed, which one such row is enough for.
	Ratio   float64 `json:"ratio"`
	Verdict Verdict `json:"verdict"`
}

func compare(job Job, rows []Row) Comparison {
	c := Comparison{Job: job, Rows: rows}
	var ratios []float64
	for _, row := range rows {
		if row.Gap != nil && c.Verdict != Failed {
			c.Verdict = row.Gap.Verdict
		}
		ratios = append(ratios, row.Ratio)
	}
	if c.Verdict == "" {
		c.Ratio = job.Target.summarize(ratios)
		c.Verdict = job.Target.judge(c.Ratio)
	}
	return c
}

func (t Target) summarize(ratios []float64) float64 {
	switch {
	case t.Each && t.AtLeast:
		return slices.Min(ratios)
	case t.Each, len(ratios) == 1: // a lone ratio may be of a difference, and so below 0
		return slices.Max(ratios)
	}
	sum := 0.0
	for _, ratio := range ratios {
		sum += math.Log(ratio)
	}
	return math.Exp(sum / float64(len(ratios)))
}

func (t Target) judge(ratio float64) Verdict {
	switch {
	case t.Limit == 0 && !t.Zero:
		return Reported
	case t.AtLeast && ratio >= t.Limit, !t.AtLeast && ratio <= t.Limit:
		return Met
	}
	return Missed
}

// String returns the target in words, such as "at most 1.15".
func (t Target) String() string {
	if t.Limit == 0 && !t.Zero {
		return "none"
	}
	if t.AtLeast {
		return fmt.Sprintf("at least %.3g", t.Limit)
	}
	return fmt.Sprintf("at most %.3g", t.Limit)
}

// Err returns the reasons of all failures and regressions, or nil. A missed target or a skipped job is no failure.
func (r *Results) Err() error {
	var failures []error
	for _, reason := range r.failed() {
		failures = append(failures, errors.New(reason))
	}
	return errors.Join(append(failures, r.Regression.err())...)
}

func (r *Results) failed() (reasons []string) {
	note := func(gap *Gap) {
		if gap != nil && gap.Verdict == Failed && !slices.Contains(reasons, gap.Reason) {
			reasons = append(reasons, gap.Reason)
		}
	}
	for _, t := range r.Trials {
		note(t.Gap)
	}
	for _, c := range r.Comparisons {
		for _, row := range c.Rows {
			note(row.Gap)
		}
	}
	return reasons
}
