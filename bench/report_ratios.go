package bench

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/bwtforge/bwtforge/bench/internal/chart"
)

// A ratioLine is a line of the report with a bar.
type ratioLine struct {
	heading      string // is written above the line, if it is not that of the line before
	name, detail string
	part         bool // of the line above
	ratio, limit float64
	verdict      Verdict
	note         string
}

func writeRatios(p *page, limitName string, lines []ratioLine) {
	const farthest = 4
	scale := chart.RatioScale{Reach: 1}
	for _, l := range lines {
		for _, value := range []float64{l.ratio, l.limit} {
			for value > 0 && scale.Reach < farthest && math.Abs(math.Log2(value)) > float64(scale.Reach) {
				scale.Reach++
			}
		}
	}
	const row = `<div class="row %s"><div class="name">%s</div><div>%s</div><div class="value">%s</div><div class="verdict">%s</div></div>`
	p.add(`<div class="card">`+row, "ruler", "", markup(scale.Ruler()), "ratio", limitName)
	for i, l := range lines {
		if l.heading != "" && (i == 0 || l.heading != lines[i-1].heading) {
			p.add(`<h3>%s</h3>`, l.heading)
		}
		class, bar, value, verdict := "", markup(scale.Ratio(l.ratio, l.limit, l.verdict.tone())), digits(l.ratio), markup("")
		if l.verdict == Skipped || l.verdict == Failed {
			bar, value = "", ""
		}
		if l.part {
			class = "part"
		} else if l.verdict != Reported {
			verdict = tag(`%s<small>%s</small>`, l.verdict.badge(), l.note)
		}
		p.add(row, class, tag(`%s<small>%s</small>`, l.name, l.detail), bar, value, verdict)
	}
	p.add(`</div>`)
}

func (row Row) detail() string {
	if row.Gap != nil {
		return row.Gap.Reason
	} else if row.Ours == nil || row.Reference == nil {
		return ""
	}
	return brief(row.Ours.Value, row.Ours.Unit) + " / " + brief(row.Reference.Value, row.Reference.Unit)
}

// ratioLines has a line for the job, and below it one for each row if there are several.
func (c Comparison) ratioLines() []ratioLine {
	target := c.Job.Target
	lines := []ratioLine{{heading: c.Job.Suite, name: c.Job.Title, ratio: c.Ratio, limit: target.Limit, verdict: c.Verdict, detail: c.Job.Name + " · geometric mean"}}
	if target.Limit > 0 || target.Zero {
		lines[0].note = target.String()
	}
	if len(c.Rows) == 1 && c.Job.isForFile() {
		lines[0].heading, lines[0].detail = c.Rows[0].Corpus, c.Rows[0].detail()
		return lines
	} else if len(c.Rows) == 1 {
		lines[0].detail = fmt.Sprintf("%s on %s · %s", c.Job.Name, c.Rows[0].Corpus, c.Rows[0].detail())
		return lines
	} else if target.Each {
		lines[0].detail = c.Job.Name + " · the worst"
	}
	for _, row := range c.Rows {
		line := ratioLine{heading: c.Job.Suite, name: row.Corpus, detail: row.detail(), part: true, ratio: row.Ratio, verdict: Reported}
		if row.Gap != nil {
			line.verdict = row.Gap.Verdict
		}
		lines = append(lines, line)
	}
	return lines
}

// ratios writes the jobs that have a peer, or the others. Jobs without any ratio are only named.
func (r *Results) ratios(p *page, withPeer bool, introduction string) {
	var lines []ratioLine
	var skipped []string
	for _, c := range r.Comparisons {
		switch {
		case (c.Job.Peer != "") != withPeer, c.Job.isScaling():
		case c.Verdict == Skipped && !slices.ContainsFunc(c.Rows, func(row Row) bool { return row.Gap == nil }):
			skipped = append(skipped, c.Job.Name)
		default:
			lines = append(lines, c.ratioLines()...)
		}
	}
	if len(lines) > 0 {
		p.add(`<p>%s The scale is logarithmic, and the upright mark is the target.</p>`, introduction)
		writeRatios(p, "target", lines)
	} else if withPeer {
		p.add(`<p>No peer was run. Name one with <code>--peer NAME=COMMAND</code>.</p>`)
	}
	if len(skipped) > 0 {
		p.add(`<p><small>Skipped, for want of a peer or a corpus, or of time: %s.</small></p>`, strings.Join(skipped, ", "))
	}
}

func (r *Results) peerRatios(p *page) {
	r.ratios(p, true, "Ours divided by the peer’s: a bar to the left of 1 means that bwtforge takes less.")
}

func (r *Results) ownRatios(p *page) {
	r.ratios(p, false, "What an option costs, and how a run keeps to its bounds.")
}

func (r *Results) changes(p *page) {
	g := r.Regression
	if g == nil {
		return
	}
	var lines []ratioLine
	for _, c := range g.Changes {
		lines = append(lines, ratioLine{
			name: c.Program + " on " + c.Corpus, ratio: c.Now / c.Before, limit: c.Limit / c.Before, verdict: c.Verdict, note: c.Outputs,
			detail: fmt.Sprintf("%s / %s · machine %.2f", brief(c.Now, Seconds), brief(c.Before, Seconds), c.Drift),
		})
	}
	urgency := map[string]int{"bad": -2, "warn": -1}
	slices.SortStableFunc(lines, func(a, b ratioLine) int { return urgency[a.verdict.tone()] - urgency[b.verdict.tone()] })
	p.add(`<p>The fastest run now, divided by the fastest then. The upright mark is the most that is taken for noise, and
“machine” the same ratio for a fixed piece of work. A run is “unclear” if it keeps to the mark only because that allows for a slower machine.
Outputs are compared by their checksums.<small>Baseline: %s<br/>%s</small></p>`, headline(g.Setup, g.Machine), g.summary())
	writeRatios(p, "verdict", lines)
}
