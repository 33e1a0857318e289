package bench

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
)

// WriteText writes two aligned tables: the time and memory of each trial, then the ratios of each job.
func (r *Results) WriteText(w io.Writer) error {
	var text strings.Builder
	if len(r.Trials) > 0 {
		text.WriteString("program\tcorpus\truns\tmedian\tspread\tCPU\tpeak memory\n")
		for _, t := range r.Trials {
			text.WriteString(t.line())
		}
		text.WriteString("\n")
	}
	text.WriteString("job\tcorpus\tours\treference\tratio\ttarget\tverdict\tratio of\n")
	for _, c := range r.Comparisons {
		text.WriteString(c.lines())
	}
	return writeAligned(w, text.String())
}

// WriteJobs writes an aligned table of the jobs.
func WriteJobs(w io.Writer, jobs []Job) error {
	var text strings.Builder
	text.WriteString("suite\tjob\tcorpora\tpeer\ttarget\tratio of\n")
	for _, j := range jobs {
		peer := "-"
		if p := j.reference.program; p != nil && p.isPeer() {
			peer = p.name
		}
		text.WriteString(cells(j.Suite, j.Name, strings.Join(j.Corpora, ","), peer, j.Target.String(), j.Title))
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
	var times []float64
	var worst Sample
	for _, s := range t.Samples {
		times = append(times, s.Seconds)
		if s.PeakMemory > worst.PeakMemory {
			worst = s
		}
	}
	middle := &Figure{seconds.value(t), Seconds}
	cpu := &Figure{median(func(s Sample) float64 { return s.CPUSeconds })(t), Seconds}
	spread := fmt.Sprintf("%.0f%%", 100*(slices.Max(times)-slices.Min(times))/middle.Value)
	return cells(t.Program, t.Corpus, fmt.Sprint(len(times)), middle.String(), spread, cpu.String(), worst.peak())
}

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
	}
	return fmt.Sprintf("%.1f %s", f.Value, f.Unit)
}

// WriteBenchstat writes a line for each run, in the format of Go's benchmarks.
func (r *Results) WriteBenchstat(w io.Writer) error {
	text := fmt.Appendf(nil, "goos: %s\ngoarch: %s\ncpu: %s\n", r.Machine.OS, r.Machine.Arch, r.Machine.CPU)
	for _, t := range r.Trials {
		for _, s := range t.Samples {
			text = fmt.Appendf(text, "BenchmarkProcess/program=%s/corpus=%s-%d 1 %.0f ns/op %.0f cpu-ns/op",
				t.Program, t.Corpus, r.Machine.Threads, 1e9*s.Seconds, 1e9*s.CPUSeconds)
			if s.PeakMemory > 0 && !s.PeakIsBound {
				text = fmt.Appendf(text, " %d peak-bytes", s.PeakMemory)
			}
			text = append(text, '\n')
		}
	}
	_, err := w.Write(text)
	return err
}

// WriteJSON writes all the results, with the stages of each build.
func (r *Results) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}
