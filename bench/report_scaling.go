package bench

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/bwtforge/bwtforge/bench/internal/chart"
	"github.com/bwtforge/bwtforge/extmem"
)

func (r *Results) scaling(p *page) {
	figures, corpora := map[string]*page{}, []string{}
	for a, words := range [...][2]string{
		bySize:    {"by size", "time per byte: equal heights mean linear time"},
		byBudget:  {"by memory budget", "time"},
		byThreads: {"by threads", "time: the dashed line is perfect scaling"},
	} {
		for _, set := range r.scalings(axis(a)) {
			var columns []chart.Column
			for _, t := range set {
				columns = append(columns, axis(a).column(t, set[0]))
			}
			last := set[len(set)-1]
			corpus, title := last.Corpus, last.Program+" "+words[0]
			if axis(a) == bySize {
				corpus = last.whole()
			}
			if figures[corpus] == nil {
				figures[corpus], corpora = &page{}, append(corpora, corpus)
			}
			figures[corpus].add(`<figure><figcaption>%s<small>%s</small></figcaption>%s</figure>`, title, words[1], markup(chart.Columns(title, columns)))
		}
	}
	if len(corpora) > 0 {
		p.add(`<p>One build, with one thing changed at a time. A column is the median, and its whisker the range of the runs.</p>`)
	}
	for _, corpus := range corpora {
		p.add(`<h3>%s</h3><div class="figures">%s</div>`, corpus, figures[corpus].markup())
	}
}

// column draws a trial of a scaling that starts with first.
func (a axis) column(t, first *Trial) chart.Column {
	times, middle := t.times(), seconds.value(t)
	c := chart.Column{Value: middle, Least: slices.Min(times), Most: slices.Max(times), Figure: brief(middle, Seconds)}
	switch a {
	case bySize:
		perByte := 1e9 / float64(t.InputBytes)
		c.Value, c.Least, c.Most = c.Value*perByte, c.Least*perByte, c.Most*perByte
		c.Figure, c.Label, c.Note = brief(c.Value, "ns"), extmem.Size(t.InputBytes), c.Figure
	case byBudget:
		c.Label = cmp.Or(sizeOrNothing(t.Budget), "no limit")
		if peak := peakMemory.value(t); peak > 0 {
			c.Note = "peak " + brief(peak, Bytes)
		}
	case byThreads:
		c.Label = counted(t.Threads, "thread")
		if t != first {
			c.Ideal = seconds.value(first) * float64(first.Threads) / float64(t.Threads)
			c.Note = fmt.Sprintf("%.2f× as fast", seconds.value(first)/middle)
		}
	}
	return c
}

func sizeOrNothing(bytes int64) string {
	if bytes == 0 {
		return ""
	}
	return extmem.Size(bytes)
}
