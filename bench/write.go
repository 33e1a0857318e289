package bench

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
)

// WriteText writes aligned tables: the time and memory of each trial, the work and span of each
// build, the ratios of each job, and the changes since a baseline.
func (r *Results) WriteText(w io.Writer) error {
	var text strings.Builder
	if len(r.Trials) > 0 {
		text.WriteString("program\tcorpus\truns\tmedian\tspread\tCPU\tpeak memory\n")
		for _, t := range r.Trials {
			text.WriteString(t.line())
		}
		text.WriteString("\n")
	}
	text.WriteString(r.spanLines())
	text.WriteString("job\tcorpus\tours\treference\tratio\ttarget\tverdict\tratio of\n")
	for _, c := range r.Comparisons {
		text.WriteString(c.lines())
	}
	if g := r.Regression; g != nil {
		text.WriteString("\nprogram\tcorpus\tbaseline\tnow\tratio\tlimit\tmachine\tverdict\n")
		for _, c := range g.Changes {
			text.WriteString(cells(c.Program, c.Corpus, inSeconds(c.Before), inSeconds(c.Now), formatRatio(c.Now/c.Before),
				formatRatio(c.Limit/c.Before), formatRatio(c.Drift), strings.TrimSuffix(string(c.Verdict)+": "+c.Outputs, ": ")))
		}
		text.WriteString("\nagainst the baseline: " + g.summary() + "\n")
	}
	return writeAligned(w, text.String())
}

// WriteJobs writes an aligned table of the jobs.
func WriteJobs(w io.Writer, jobs []Job) error {
	var text strings.Builder
	text.WriteString("suite\tjob\tcorpora\tpeer\ttarget\tratio of\n")
	for _, j := range jobs {
		text.WriteString(cells(j.Suite, j.Name, strings.Join(j.Corpora, ","), cmp.Or(j.Peer, "-"), j.Target.String(), j.Title))
	}
	return writeAligned(w, text.String())
}

func cells(values ...string) string { return strings.Join(values, "\t") + "\n" }

func writeAligned(w io.Writer, text string) error {
	var aligned, trimmed strings.Builder
	table := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	_, _ = io.WriteString(table, text) // a Builder does not fail
	_ = table.Flush()
	for line := range strings.Lines(aligned.String()) {
		trimmed.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	_, err := io.WriteString(w, trimmed.String())
	return err
}

func (t *Trial) line() string {
	if t.Gap != nil {
		return cells(t.Program, t.Corpus, "-", string(t.Gap.Verdict), "", "", "")
	}
	return cells(append([]string{t.Program, t.Corpus}, t.figures()...)...)
}

// figures returns the number of runs, the median time, its spread, the CPU time and the peak memory.
func (t *Trial) figures() []string {
	times, middle := t.times(), seconds.value(t)
	worst := slices.MaxFunc(t.Samples, func(a, b Sample) int { return cmp.Compare(a.PeakMemory, b.PeakMemory) })
	spread := fmt.Sprintf("%.0f%%", 100*t.spread())
	return []string{fmt.Sprint(len(times)), inSeconds(middle), spread, inSeconds(median(func(s Sample) float64 { return s.CPUSeconds })(t)), worst.peak()}
}

// spread returns the range of the times over their median.
func (t *Trial) spread() float64 {
	times := t.times()
	return (times[len(times)-1] - times[0]) / seconds.value(t)
}

func inSeconds(value float64) string { return (&Figure{value, Seconds}).String() }

func (s Sample) peak() string {
	text := (&Figure{float64(s.PeakMemory), Bytes}).String()
	switch {
	case s.PeakMemory == 0:
		return "-"
	case s.PeakIsBound:
		return "at most " + text
	}
	return text
}

// String returns the time and the peak memory.
func (s Sample) String() string {
	return fmt.Sprintf("%v, peak memory %s", &Figure{s.Seconds, Seconds}, s.peak())
}

// lines has a line for each row, and one that sums them up if there are several.
func (c Comparison) lines() string {
	var text string
	for _, row := range c.Rows {
		ratio, target, verdict, note := formatRatio(row.Ratio), "", "", ""
		if len(c.Rows) == 1 {
			target, verdict, note = c.Job.Target.String(), string(c.Verdict), c.Job.Title
		}
		if row.Gap != nil {
			ratio, verdict, note = "-", string(row.Gap.Verdict), "("+row.Gap.Reason+")"
		}
		text += cells(c.Job.Name, row.Corpus, row.Ours.String(), row.Reference.String(), ratio, target, verdict, note)
	}
	if len(c.Rows) == 1 {
		return text
	}
	label, ratio := "(geomean)", formatRatio(c.Ratio)
	if c.Job.Target.Each {
		label = "(worst)"
	}
	if c.Verdict == Skipped || c.Verdict == Failed {
		ratio = "-"
	}
	return text + cells(c.Job.Name, label, "", "", ratio, c.Job.Target.String(), string(c.Verdict), c.Job.Title)
}

func formatRatio(ratio float64) string { return fmt.Sprintf("%.3f", ratio) }

// String returns the figure with its unit, or "-" for nil.
func (f *Figure) String() string {
	switch {
	case f == nil:
		return "-"
	case f.Unit == Bytes:
		return fmt.Sprintf("%.1f MiB", f.Value/mebibyte)
	case f.Unit == Seconds:
		return fmt.Sprintf("%.3f s", f.Value)
	case f.Unit == tokens:
		return fmt.Sprintf("%.0f %s", f.Value, f.Unit)
	}
	return fmt.Sprintf("%.1f %s", f.Value, f.Unit)
}

// WriteBenchstat writes a line for each run, in the format of Go's benchmarks.
func (r *Results) WriteBenchstat(w io.Writer) error {
	text := fmt.Appendf(nil, "goos: %s\ngoarch: %s\ncpu: %s\n", r.Machine.OS, r.Machine.Arch, r.Machine.CPU)
	for _, t := range r.Trials {
		for _, s := range t.Samples {
			text = fmt.Appendf(text, "BenchmarkProcess/program=%s/corpus=%s-%d 1 %.0f ns/op %.0f cpu-ns/op",
				t.Program, strings.Join(strings.Fields(t.Corpus), "_"), r.Machine.Threads, 1e9*s.Seconds, 1e9*s.CPUSeconds)
			if s.PeakMemory > 0 && !s.PeakIsBound {
				text = fmt.Appendf(text, " %d peak-bytes", s.PeakMemory)
			}
			text = append(text, '\n')
		}
	}
	_, err := w.Write(text)
	return err
}
