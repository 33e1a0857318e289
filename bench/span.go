package bench

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Work and span are those of workers.Gauge, as build --report gives them: the CPU time, and that of
// the longest chain. Their ratio is the most that more cores can gain on that number of threads.

var (
	workSeconds = metric{"work and span", Seconds, median(func(s Sample) float64 { return s.Report.whole().WorkSeconds })}
	spanSeconds = metric{"work and span", Seconds, median(func(s Sample) float64 { return s.Report.whole().SpanSeconds })}
)

// hasSpan is false for a report of an earlier version, and for a build in shards, whose tasks may
// have run in other processes.
func (r BuildReport) hasSpan() bool { return r.SpanSeconds > 0 && len(r.Tasks) == 0 }

// whole returns the work and span of the whole build, or NaN for both.
func (r BuildReport) whole() Stage {
	if !r.hasSpan() {
		return Stage{WorkSeconds: math.NaN(), SpanSeconds: math.NaN()}
	}
	return Stage{WorkSeconds: r.WorkSeconds, SpanSeconds: r.SpanSeconds}
}

func (s *Stage) add(other Stage) {
	s.Seconds += other.Seconds
	s.WorkSeconds += other.WorkSeconds
	s.SpanSeconds += other.SpanSeconds
}

// spanColumns are the headings of Stage.figures.
var spanColumns = []string{"stage", "time", "work", "span", "work / span"}

func (s Stage) figures() []string {
	ratio := "-"
	if s.SpanSeconds > 0 {
		ratio = fmt.Sprintf("%.1f", s.WorkSeconds/s.SpanSeconds)
	}
	return []string{s.Name, inSeconds(s.Seconds), inSeconds(s.WorkSeconds), inSeconds(s.SpanSeconds), ratio}
}

func (s *Sample) wholeBuild() Stage {
	whole := s.Report.whole()
	whole.Name, whole.Seconds = "whole build", s.Seconds
	return whole
}

// withSpans returns the trials whose run of median time has reported its work and span.
func withSpans(trials []*Trial) []*Trial {
	return slices.DeleteFunc(measured(trials), func(t *Trial) bool { return !t.typical().Report.hasSpan() })
}

// mainStages shortens a build's dozens of stages to those that hold up more cores, longest span first.
// "level 0: induce" and "level 1: induce" are added up as "induce", and so are all minor stages.
func (r BuildReport) mainStages() []Stage {
	const minorShare = 0.05 // of the span
	var sums []Stage
	for _, stage := range r.Stages {
		if level, name, found := strings.Cut(stage.Name, ": "); found && strings.HasPrefix(level, "level ") {
			stage.Name = name
		}
		if i := slices.IndexFunc(sums, func(s Stage) bool { return s.Name == stage.Name }); i >= 0 {
			sums[i].add(stage)
		} else {
			sums = append(sums, stage)
		}
	}
	slices.SortStableFunc(sums, func(a, b Stage) int { return cmp.Compare(b.SpanSeconds, a.SpanSeconds) })
	minor := slices.IndexFunc(sums, func(s Stage) bool { return s.SpanSeconds < minorShare*r.SpanSeconds })
	if minor < 0 || minor == len(sums)-1 {
		return sums
	}
	others := Stage{Name: "other stages"}
	for _, stage := range sums[minor:] {
		others.add(stage)
	}
	return append(sums[:minor], others)
}

// spanLines returns the table of WriteText with an empty line after it, or "" if it has no rows.
func (r *Results) spanLines() string {
	var rows strings.Builder
	for _, t := range withSpans(r.Trials) {
		s := t.typical()
		rows.WriteString(cells(append([]string{t.Program, t.Corpus, fmt.Sprint(t.Threads)}, s.wholeBuild().figures()...)...))
		for _, stage := range s.Report.mainStages() {
			rows.WriteString("\t\t\t" + cells(stage.figures()...))
		}
	}
	if rows.Len() == 0 {
		return ""
	}
	return "program\tcorpus\tthreads\t" + cells(spanColumns...) + rows.String() + "\n"
}

// spans writes the section of the HTML report, which leaves out no stage.
func (r *Results) spans(p *page) {
	var builds page
	for _, t := range withSpans(slices.Concat(r.byCorpus()...)) {
		var rows page
		row := func(cell markup, values []string) {
			rows.add(`<tr>`)
			for _, value := range values {
				rows.add(`<%[1]s>%[2]s</%[1]s>`, cell, value)
			}
			rows.add(`</tr>`)
		}
		s := t.typical()
		row("th", spanColumns)
		for _, stage := range append([]Stage{s.wholeBuild()}, s.Report.Stages...) {
			row("td", stage.figures())
		}
		builds.add(`<details><summary>%s on %s, %s: work %s over span %s is <b>%s</b></summary><div class="scroll"><table>%s</table></div></details>`,
			t.Program, t.Corpus, counted(t.Threads, "thread"), brief(s.Report.WorkSeconds, Seconds), brief(s.Report.SpanSeconds, Seconds),
			digits(s.Report.WorkSeconds/s.Report.SpanSeconds), rows.markup())
	}
	if builds.markup() != "" {
		p.add(`<p>Work is CPU time, and span the CPU time of the longest chain. Work over span is the most that a core for each thread can gain over one core.
The figures are those of the run of median time. Click a line for its stages.</p><div class="card">%s</div>`, builds.markup())
	}
}
