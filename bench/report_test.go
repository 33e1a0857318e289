package bench

import (
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const oddName = `<script>"a"&'b'%s`

// everything returns results that fill each section, with an odd name wherever one can stand.
func everything(t *testing.T) *Results {
	t.Helper()
	run := func() *Results {
		r := &Results{Machine: Machine{Threads: 2, CPU: oddName}, Setup: Setup{Version: oddName, Files: []string{oddName}, Peers: map[string]string{oddName: oddName}}}
		for _, change := range []func(*Trial){
			func(*Trial) {},
			func(t *Trial) { t.Program, t.Threads = "one", 1 },
			func(t *Trial) { t.Program, t.Budget = "capped", 32*mebibyte },
			func(t *Trial) { t.Corpus, t.PartOf, t.InputBytes = "part", oddName, 1000 },
			func(t *Trial) { t.Program, t.Samples, t.Gap = "broken", nil, &Gap{Failed, oddName} },
		} {
			trial := saved(1, 1, 2, 3).Trials[0]
			trial.Corpus, trial.Samples[1].Report.Stages = oddName, []Stage{{Name: "level 1: induce L", Seconds: 1}, {Name: oddName, Seconds: 0.9}}
			trial.Samples[1].Timeline = []Moment{{0.5, 9 * mebibyte, 0}, {1.5, 20 * mebibyte, 50 << 30}}
			change(trial)
			r.Trials = append(r.Trials, trial)
		}
		row := Row{Corpus: oddName, Ours: &Figure{1, Seconds}, Reference: &Figure{400, Seconds}, Ratio: 0.0025}
		r.Comparisons = []Comparison{
			compare(Job{Name: oddName, Title: oddName, Peer: oddName, Target: atMost(1)}, []Row{row, row}),
			compare(Job{Name: "gzip"}, []Row{{Ratio: -0.1}}),
			compare(Job{Name: "nothing", Target: Target{Zero: true}}, []Row{{Ratio: 0}}),
			compare(Job{Name: "absent"}, []Row{{Gap: &Gap{Skipped, oddName}}}),
		}
		return r
	}
	r := run()
	if err := r.Compare(run(), 0); err != nil {
		t.Fatal(err)
	}
	return r
}

func reportOf(t *testing.T, r *Results) string {
	t.Helper()
	var page strings.Builder
	if err := r.WriteHTML(&page); err != nil {
		t.Fatal(err)
	}
	if found := regexp.MustCompile(`<script|NaN|Inf|%!|src=|url\(|http|href="[^#]`).FindString(page.String()); found != "" {
		t.Errorf("the report holds %s", found)
	}
	// The body is written so that it is XML too, whose parser checks that every element is closed.
	_, body, _ := strings.Cut(page.String(), "</head>")
	for decoder := xml.NewDecoder(strings.NewReader("<html>" + body)); ; {
		if _, err := decoder.Token(); errors.Is(err, io.EOF) {
			return page.String()
		} else if err != nil {
			t.Fatal(err)
		}
	}
}

func TestTheReportIsWholeAndEscaped(t *testing.T) {
	r := everything(t)
	page := reportOf(t, r)
	for _, want := range []string{
		`id="failures"`, `id="baseline"`, `id="peers"`, `id="itself"`, `id="stages"`, `id="space"`, `id="runs"`, `id="machine"`,
		"bwt by size", "bwt by memory budget", "bwt by threads", "scratch space, GiB", "or of time: absent", "4 of 5 timings vary", "4 same, of 4 compared", "&lt;script&gt;&#34;a&#34;&amp;&#39;b&#39;%s",
	} {
		if !strings.Contains(page, want) {
			t.Errorf("the report lacks %s", want)
		}
	}
	var file strings.Builder
	if err := r.WriteJSON(&file); err != nil {
		t.Fatal(err)
	}
	if loaded, err := decode(strings.NewReader(file.String())); err != nil || reportOf(t, loaded) != page {
		t.Errorf("a saved run gives another report: %v", err)
	}
	if !strings.Contains(reportOf(t, &Results{}), "nothing was measured") {
		t.Error("an empty report does not say so")
	}
}

func TestScalingsVaryOneThing(t *testing.T) {
	for a, want := range map[axis]string{bySize: "bwt bwt", byBudget: "capped bwt", byThreads: "one bwt"} {
		if sets := everything(t).scalings(a); len(sets) != 1 || len(sets[0]) != 2 || sets[0][0].Program+" "+sets[0][1].Program != want {
			t.Errorf("axis %d: got %v, want %s", a, sets, want)
		}
	}
}

func TestBudgetsSuitTheFile(t *testing.T) {
	for _, c := range []struct {
		size, limit int64
		want        []int64
	}{{1000, 0, nil}, {4e6, 0, []int64{32}}, {200e6, 0, []int64{32, 128, 512}}, {200e6, 128 << 20, []int64{32, 64}}, {200e6, 32 << 20, nil}, {1e10, 0, []int64{256, 2048, 32768}}} {
		if got := budgetsFor(c.size, c.limit); !slices.Equal(got, c.want) {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
