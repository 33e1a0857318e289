package bench

import (
	"strings"
	"testing"
)

func withWorkAndSpan() *Results {
	r := saved(1, 9)
	r.Trials[0].Samples[0].Report = BuildReport{WorkSeconds: 16, SpanSeconds: 4, Stages: []Stage{
		{"read", 0.5, 0.1, 0.1}, {"level 0: parse", 1, 6, 1}, {"level 1: induce", 2, 3, 1}, {"level 0: induce", 4, 6, 1.8}, {oddName, 0.5, 0, 0},
	}}
	return r
}

func TestWorkAndSpanAreSavedAndShown(t *testing.T) {
	var file, text strings.Builder
	if err := withWorkAndSpan().WriteJSON(&file); err != nil {
		t.Fatal(err)
	}
	r, err := decode(strings.NewReader(file.String()))
	if err != nil {
		t.Fatal(err)
	}
	const want = `
program  corpus   threads  stage         time     work      span     work / span
bwt      english  2        whole build   9.000 s  16.000 s  4.000 s  4.0
                           induce        6.000 s  9.000 s   2.800 s  3.2
                           parse         1.000 s  6.000 s   1.000 s  6.0
                           other stages  1.000 s  0.100 s   0.100 s  1.0

`
	if err := r.WriteText(&text); err != nil || !strings.Contains(text.String(), want) {
		t.Errorf("got\n%s\nwant within it%s", &text, want)
	}
	if page := reportOf(t, r); !strings.Contains(page, `id="span"`) || !strings.Contains(page, "<b>4.00</b>") || !strings.Contains(page, "<td>3.3</td>") {
		t.Errorf("the report lacks the work over span of the build or of a stage:\n%s", page)
	}
}

func TestARunSavedWithoutSpansLoads(t *testing.T) {
	old := saved(1, 9)
	old.Trials[0].Samples[0].Report.Stages = []Stage{{Name: "read", Seconds: 1}}
	var file strings.Builder
	if err := old.WriteJSON(&file); err != nil || strings.Contains(file.String(), "span") {
		t.Fatalf("got %s, %v", &file, err)
	}
	r, err := decode(strings.NewReader(file.String()))
	if err != nil || r.spanLines() != "" || strings.Contains(reportOf(t, r), `id="span"`) {
		t.Errorf("spans are shown that nobody measured; error %v", err)
	}
}
