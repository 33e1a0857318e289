package bench

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bwtforge/bwtforge/bench/internal/chart"
)

// A phase gives one colour to the stages whose names hold one of its words.
type phase struct {
	name  string
	words []string
}

// phases are numbered as in the style sheet. The last takes all other stages.
var phases = []phase{
	{"read", []string{"read", "prepare", "resume", "roots"}},
	{"name phrases", []string{"mark", "parse", "merge", "rename", "survey", "name", "sort in memory"}},
	{"gather seeds or phrases", []string{"gather", "place seeds", "phrases"}},
	{"induce or rank", []string{"induce", "induce L", "induce S", "rank", "rows"}},
	{"LCP array", []string{"lcp"}},
	{"index", []string{"index"}},
	{"write", []string{"write"}},
	{"other stages", nil},
}

// phaseOf takes names such as "lcp: write" and "level 1: induce". Their first word that is known counts.
func phaseOf(stage string) int {
	for word := range strings.SplitSeq(stage, ": ") {
		if i := slices.IndexFunc(phases, func(p phase) bool { return slices.Contains(p.words, word) }); i >= 0 {
			return i
		}
	}
	return len(phases) - 1
}

func phaseClass(number int) string { return fmt.Sprint("phase", number) }

// segments returns a run's stages, and then the time outside them.
func (s *Sample) segments() (segments []chart.Segment) {
	rest := s.Seconds
	for _, stage := range s.Report.Stages {
		rest -= stage.Seconds
		segments = append(segments, chart.Segment{
			Length: stage.Seconds, Class: phaseClass(phaseOf(stage.Name)), Label: strings.Replace(stage.Name, "level ", "", 1), Title: stage.Name + ", " + brief(stage.Seconds, Seconds),
		})
	}
	return append(segments, chart.Segment{Length: rest, Class: "unstaged", Title: "in no stage, " + brief(max(rest, 0), Seconds)})
}

func (r *Results) stages(p *page) {
	var cards, legend page
	used := make([]bool, len(phases))
	for _, group := range r.byCorpus() {
		group = slices.DeleteFunc(group, func(t *Trial) bool { return len(t.typical().Report.Stages) == 0 })
		if len(group) == 0 {
			continue
		}
		longest := 0.0
		for _, t := range group {
			longest = max(longest, t.typical().Seconds)
		}
		cards.add(`<div class="card"><h3>%s</h3>`, group[0].input())
		for _, t := range group {
			s := t.typical()
			cards.add(`<details><summary class="row stages"><span class="name">%s</span><span>%s</span><span class="value">%s</span></summary><code>bwtforge %s, with %s</code><ul>`,
				t.Program, markup(chart.Bar(s.segments(), longest)), brief(s.Seconds, Seconds), t.Command, t.settings())
			for _, stage := range s.Report.Stages {
				used[phaseOf(stage.Name)] = true
				cards.add(`<li><i class="%s"></i>%s<span>%s</span></li>`, phaseClass(phaseOf(stage.Name)), stage.Name, inSeconds(stage.Seconds))
			}
			cards.add(`</ul></details>`)
		}
		cards.add(`</div>`)
	}
	for i, phase := range phases {
		if used[i] {
			legend.add(`<span><i class="%s"></i>%s</span>`, phaseClass(i), phase.name)
		}
	}
	if cards.markup() != "" {
		p.add(`<p>The run of median time of each build (of two in the middle, the faster), from left to right. Click a line for its command and figures.</p>
<div class="legend">%s<span><i class="unstaged"></i>start and exit</span></div>%s`, legend.markup(), cards.markup())
	}
}

func (r *Results) timelines(p *page) {
	var all page
	for _, group := range r.byCorpus() {
		var figures [2]page // those with one panel, and with two
		highest := 0.0
		for _, t := range group {
			highest = max(highest, float64(t.typical().PeakMemory))
		}
		for _, t := range group {
			if line := t.timeline(highest); len(line.Series) > 0 {
				figures[len(line.Series)-1].add(`<figure><figcaption>%s<small>%v</small></figcaption>%s</figure>`,
					t.Program, t.typical(), markup(line.SVG(t.Program+" over time")))
			}
		}
		if figures[0].markup()+figures[1].markup() != "" {
			all.add(`<h3>%s</h3><div class="figures">%s</div><div class="figures">%s</div>`, group[0].input(), figures[0].markup(), figures[1].markup())
		}
	}
	if all.markup() != "" {
		p.add(`<p>The run of median time, sampled from outside, so a brief peak can be missed. The strip shows the stages in the colours above.
Scratch space is left out where a run took less than 1 MiB.</p>%s`, all.markup())
	}
}

// timeline scales the memory of a run without a budget to highest, so that it compares with its neighbours.
func (t *Trial) timeline(highest float64) chart.Timeline {
	s := t.typical()
	line := chart.Timeline{Seconds: s.Seconds}
	memory, scratch := chart.Series{Name: "memory", Class: "memory", Limit: float64(t.Budget)}, chart.Series{Name: "scratch space", Class: "scratch"}
	if t.Budget == 0 {
		memory.Reach = highest
	}
	for _, m := range s.Timeline {
		line.Times, memory.Bytes, scratch.Bytes = append(line.Times, m.Seconds), append(memory.Bytes, float64(m.Memory)), append(scratch.Bytes, float64(m.Scratch))
	}
	for _, series := range []chart.Series{memory, scratch} {
		if len(series.Bytes) > 1 && slices.Max(series.Bytes) >= mebibyte {
			line.Series = append(line.Series, series)
		}
	}
	if len(s.Report.Stages) > 0 {
		line.Stages = s.segments()
	}
	return line
}
