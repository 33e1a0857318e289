package bench

import (
	"cmp"
	_ "embed" // for the style sheet
	"fmt"
	"html"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/bwtforge/bwtforge/extmem"
)

//go:embed report.css
var styleSheet string

// markup is HTML that a page takes as it is. Any plain string is escaped.
type markup string

// tag fills a format of HTML with values, and escapes those that are not markup.
func tag(format string, values ...any) markup {
	for i, value := range values {
		if _, ready := value.(markup); !ready {
			values[i] = html.EscapeString(strings.ToValidUTF8(fmt.Sprint(value), "?"))
		}
	}
	return markup(fmt.Sprintf(format, values...))
}

// A page is a part of the report that is being written.
type page struct{ text strings.Builder }

func (p *page) add(format string, values ...any) {
	p.text.WriteString(string(tag(format, values...)) + "\n")
}

func (p *page) markup() markup { return markup(p.text.String()) }

// WriteHTML writes a report as one page, which needs no script and no other file.
func (r *Results) WriteHTML(w io.Writer) error {
	var links, sections page
	for _, s := range []struct {
		id, title string
		write     func(*page)
	}{
		{"failures", "Failures", r.failures}, {"baseline", "Against the baseline", r.changes},
		{"peers", "Against the peers", r.peerRatios}, {"itself", "Against itself", r.ownRatios},
		{"stages", "Time per stage", r.stages}, {"span", "Work and span", r.spans}, {"space", "Memory and scratch space over time", r.timelines},
		{"scaling", "Scaling", r.scaling}, {"runs", "All runs", r.runs}, {"machine", "Machine and versions", r.circumstances},
	} {
		var body page
		if s.write(&body); body.markup() != "" {
			links.add(`<a href="#%s">%s</a>`, s.id, s.title)
			sections.add(`<section id="%s"><h2>%s</h2>%s</section>`, s.id, s.title, body.markup())
		}
	}
	_, err := io.WriteString(w, string(tag(`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>bwtforge benchmark: %[1]s</title><style>%[2]s</style></head>
<body><main><h1>bwtforge benchmark</h1><p>%[1]s<small>%[3]s</small></p>
<div class="tiles">%[4]s</div><nav>%[5]s</nav>
%[6]s</main></body></html>
`, r.subject(), markup(styleSheet), headline(r.Setup, r.Machine), r.tiles(), links.markup(), sections.markup())))
	return err
}

func headline(s Setup, m Machine) string {
	release, _, _ := strings.Cut(s.Version, " ")
	return fmt.Sprintf("version %s · %s · %s · %s", release, cmp.Or(m.CPU, m.OS+"/"+m.Arch), counted(m.Threads, "thread"), s.Began.UTC().Format("2 Jan 2006, 15:04 UTC"))
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// byCorpus groups trials, in the order of the runs. It leaves out failed ones, and those on a part
// of a user's file, which only the scaling shows.
func (r *Results) byCorpus() (groups [][]*Trial) {
	for _, t := range r.Trials {
		if t.Gap != nil || t.PartOf != "" && len(r.Setup.Files) > 0 {
			continue
		}
		if i := slices.IndexFunc(groups, func(g []*Trial) bool { return g[0].Corpus == t.Corpus }); i >= 0 {
			groups[i] = append(groups[i], t)
		} else {
			groups = append(groups, []*Trial{t})
		}
	}
	return groups
}

func (t *Trial) input() string { return fmt.Sprintf("%s (%s)", t.Corpus, extmem.Size(t.InputBytes)) }

func (r *Results) subject() string {
	const most = 4
	var names []string
	for _, group := range r.byCorpus() {
		names = append(names, group[0].input())
	}
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return cmp.Or(strings.Join(names, ", "), "nothing was measured")
}

// tones are the classes that colour the verdicts.
var tones = map[Verdict]string{Met: "good", Same: "good", Faster: "good", Missed: "bad", Failed: "bad", Slower: "bad", Changed: "bad", Unclear: "warn"}

func (v Verdict) tone() string { return cmp.Or(tones[v], "plain") }

func (v Verdict) badge() markup {
	return tag(`<span class="badge %s">%s</span>`, v.tone(), strings.ToLower(string(v)))
}

// tiles holds the few figures that a reader wants first.
func (r *Results) tiles() markup {
	var p page
	tile := func(tone, figure, note string) {
		p.add(`<div class="tile %s"><b>%s</b><small>%s</small></div>`, tone, figure, note)
	}
	if g := r.Regression; g != nil && g.err() != nil {
		tile("bad", "Regressed", g.count(Changed, Slower))
	} else if g != nil && slices.ContainsFunc(g.Changes, func(c Change) bool { return c.Verdict == Unclear }) {
		tile("warn", "Unclear", g.count(Unclear))
	} else if g != nil {
		tile("good", "No regression", g.count(Same, Faster))
	}
	counts := map[Verdict]int{}
	for _, c := range r.Comparisons {
		counts[c.Verdict]++
	}
	if judged := counts[Met] + counts[Missed]; counts[Missed] > 0 {
		tile("warn", fmt.Sprintf("%d of %d", counts[Met], judged), "targets met")
	} else if judged > 0 {
		tile("good", fmt.Sprintf("%d of %d", judged, judged), "targets met")
	}
	if counts[Failed] > 0 {
		tile("bad", counted(counts[Failed], "job"), "failed")
	}
	if ours := measured(r.Trials); len(ours) > 0 {
		t := ours[0]
		if i := slices.IndexFunc(ours, func(t *Trial) bool { return slices.Contains([]string{"bwt", "multi", "multi-dna"}, t.Program) }); i >= 0 {
			t = ours[i]
		}
		tile("", brief(seconds.value(t), Seconds), fmt.Sprintf("%s on %s, at %.3g\u00a0MiB/s", t.Program, t.Corpus, float64(t.InputBytes)/mebibyte/seconds.value(t)))
		if peak := peakMemory.value(t); peak > 0 {
			tile("", brief(peak, Bytes), fmt.Sprintf("its peak memory: %.1f× the input", peak/float64(t.InputBytes)))
		}
	}
	runs, noisy := 0, 0
	for _, t := range r.Trials {
		if runs += len(t.Samples); t.isNoisy() {
			noisy++
		}
	}
	if noisy > 0 {
		tile("warn", "Noisy", fmt.Sprintf("%d of %d timings vary by more than %.0f%%", noisy, len(r.Trials), 100*noisySpread))
	} else {
		tile("", counted(runs, "run"), "each timed as a whole process")
	}
	return p.markup()
}

// noisySpread is that above which a ratio says little.
const noisySpread = 0.3

// isNoisy leaves out runs so short that starting the process makes them vary.
func (t *Trial) isNoisy() bool {
	return t.Gap == nil && len(t.Samples) > 1 && seconds.value(t) > 0.1 && t.spread() > noisySpread
}

// count says how many comparisons have each of some verdicts.
func (g *Regression) count(verdicts ...Verdict) string {
	var counts []string
	for _, verdict := range verdicts {
		if n := len(slices.DeleteFunc(slices.Clone(g.Changes), func(c Change) bool { return c.Verdict != verdict })); n > 0 {
			counts = append(counts, fmt.Sprint(n, " ", strings.ToLower(string(verdict))))
		}
	}
	return fmt.Sprintf("%s, of %d compared", strings.Join(counts, " and "), len(g.Changes))
}

// brief writes a figure with about three digits, which stays on one line with its unit.
func brief(value float64, unit Unit) string {
	if unit == Bytes {
		return strings.Replace(extmem.Size(int64(value)), " ", "\u00a0", 1)
	}
	return digits(value) + "\u00a0" + string(unit)
}

func digits(value float64) string {
	decimals := 0
	for _, bound := range []float64{100, 10, 0.1} {
		if max(value, -value) < bound {
			decimals++
		}
	}
	return fmt.Sprintf("%.*f", decimals, value)
}

func (r *Results) failures(p *page) {
	for _, reason := range r.failed() {
		p.add(`<div class="card name">%s %s</div>`, Failed.badge(), reason)
	}
}

func (r *Results) runs(p *page) {
	var rows page
	for _, t := range r.Trials {
		rows.add(`<tr class="%s"><td>%s</td><td>%s</td>`, map[bool]string{true: "noisy"}[t.isNoisy()], t.Program, t.Corpus)
		if t.Gap != nil {
			rows.add(`<td colspan="6">%s</td></tr>`, t.Gap.Verdict.badge())
			continue
		}
		scratch := "-"
		if size := peakScratch.value(t); size > 0 {
			scratch = (&Figure{size, Bytes}).String()
		}
		for _, figure := range append(t.figures(), scratch) {
			rows.add(`<td>%s</td>`, figure)
		}
		rows.add(`</tr>`)
	}
	if len(r.Trials) > 0 {
		p.add(`<p>Times are medians, and sizes the largest of the runs. The spread is the range of the times over their median.</p>
<div class="card scroll"><table><tr><th>program</th><th>input</th><th>runs</th><th>time</th><th>spread</th><th>CPU time</th><th>peak memory</th><th>peak scratch</th></tr>%s</table></div>`, rows.markup())
	}
}

func (r *Results) circumstances(p *page) {
	m, s := r.Machine, r.Setup
	p.add(`<p>Figures compare well only with others from the same machine.</p><div class="card"><dl>`)
	for _, fact := range [][2]string{
		{"bwtforge", s.Version}, {"timed by", fmt.Sprintf("bwtforge %s, %s", s.Harness, s.Go)},
		{"system", strings.Join(strings.Fields(m.OS+" "+m.Kernel+" "+m.Arch), " ")}, {"processor", m.CPU},
		{"threads", fmt.Sprintf("%d, on %s", m.Threads, counted(m.CPUs, "CPU"))}, {"memory", sizeOrNothing(m.Memory)},
		{"huge pages", m.HugePages}, {"memory limit", sizeOrNothing(s.Memory)}, {"corpora", s.Dir}, {"files", strings.Join(s.Files, ", ")},
	} {
		if fact[1] != "" {
			p.add(`<dt>%s</dt><dd>%s</dd>`, fact[0], fact[1])
		}
	}
	for _, name := range slices.Sorted(maps.Keys(s.Peers)) {
		p.add(`<dt>%s</dt><dd><code>%s</code></dd>`, name, s.Peers[name])
	}
	p.add(`</dl></div>`)
}
