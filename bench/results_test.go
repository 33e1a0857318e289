package bench

import (
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestVerdicts(t *testing.T) {
	rows := []Row{{Ratio: 0.5}, {Ratio: 8}}
	for _, c := range []struct {
		target  Target
		rows    []Row
		ratio   float64
		verdict Verdict
	}{
		{atMost(2.1), rows, 2, Met},
		{atMost(1.9), rows, 2, Missed},
		{atLeast(1.9), rows, 2, Met},
		{atLeast(2.1), rows, 2, Missed},
		{eachAtMost(7), rows, 8, Missed},
		{Target{Limit: 1, AtLeast: true, Each: true}, rows, 0.5, Missed},
		{Target{}, rows, 2, Reported},
		{Target{Zero: true, Each: true}, []Row{{Ratio: 0}, {Ratio: 0}}, 0, Met},
		{Target{Zero: true, Each: true}, []Row{{Ratio: 0}, {Ratio: 0.001}}, 0.001, Missed},
		{atMost(1), []Row{{Ratio: -0.1}}, -0.1, Met},
		{atMost(1), []Row{{Ratio: 0.1}, {Gap: &Gap{Verdict: Skipped}}}, 0, Skipped},
		{atMost(1), []Row{{Gap: &Gap{Verdict: Failed}}, {Gap: &Gap{Verdict: Skipped}}}, 0, Failed},
	} {
		got := compare(Job{Target: c.target}, c.rows)
		if !(math.Abs(got.Ratio-c.ratio) < 1e-9) || got.Verdict != c.verdict {
			t.Errorf("%+v on %v: got %v, %s; want %v, %s", c.target, c.rows, got.Ratio, got.Verdict, c.ratio, c.verdict)
		}
	}
}

func timed(times ...float64) *Trial {
	trial := &Trial{Program: "bwt", Corpus: "english", InputBytes: 1e9, program: ourBWT}
	for _, time := range times {
		trial.Samples = append(trial.Samples, Sample{Seconds: time, CPUSeconds: 2 * time, PeakMemory: int64(time) * mebibyte})
	}
	return trial
}

func TestFigures(t *testing.T) {
	for _, c := range []struct {
		figure figure
		trials []*Trial
		want   float64
	}{
		{seconds.of(ourBWT), []*Trial{timed(9, 1, 2)}, 2},
		{seconds.of(ourBWT), []*Trial{timed(9, 1, 2, 4)}, 3},
		{timePerByte.of(ourBWT), []*Trial{timed(7)}, 7},
		{peakMemory.of(ourBWT), []*Trial{timed(1, 9, 2)}, 9 * mebibyte},
		{scratchWritten.of(ourBWT), []*Trial{{Samples: []Sample{{Report: BuildReport{Stages: []Stage{{Name: "read"}}}}}}}, 0},
		{allowance.of(nil), []*Trial{timed(1)}, 5.3e9 + 32*mebibyte},
		{seconds.of(ourBWT).minus(seconds.of(ourBWT)), []*Trial{timed(5), timed(2)}, 3},
	} {
		if got, gap := c.figure.measure(c.trials); gap != nil || got.Value != c.want {
			t.Errorf("%s: got %v, %v; want %v", c.figure.name, got, gap, c.want)
		}
	}
}

func TestAFigureThatNobodyReportedIsNotZero(t *testing.T) {
	for _, m := range []metric{reading, longestStage, peakScratch, outputSize, workSeconds, spanSeconds} {
		if got, gap := m.of(ourBWT).measure([]*Trial{timed(1)}); got != nil || gap.Verdict != Failed {
			t.Errorf("%s: got %v, %v; want a failure", m.name, got, gap)
		}
	}
}

func TestAnInheritedPeakIsNotTakenForTheChilds(t *testing.T) {
	const parent = 50 * mebibyte
	for _, c := range []struct {
		child, reported, want int64
		bound                 bool
	}{
		{2 * parent, 1, 2 * parent, false},
		{parent, 7, 7, false},
		{parent, 0, parent, true},
		{0, 0, 0, false},
	} {
		s := Sample{Report: BuildReport{PeakMemory: c.reported}}
		if s.setPeak(c.child, parent); s.PeakMemory != c.want || s.PeakIsBound != c.bound {
			t.Errorf("%+v: got %d, %v", c, s.PeakMemory, s.PeakIsBound)
		}
	}
}

func TestWrittenForms(t *testing.T) {
	job := Job{Name: "bwt", Title: "a / b", Target: atMost(1)}
	r := &Results{
		Machine: Machine{OS: "linux", Arch: "amd64", CPU: "Z80", Threads: 2},
		Trials:  []*Trial{timed(1, 3)},
		Comparisons: []Comparison{compare(job, []Row{
			{Corpus: "english", Ours: &Figure{2, Seconds}, Reference: &Figure{1, Seconds}, Ratio: 2},
			{Corpus: "dna", Ours: &Figure{1, Seconds}, Reference: &Figure{8, Seconds}, Ratio: 0.125},
		})},
	}
	const want = `program  corpus   runs  median   spread  CPU      peak memory
bwt      english  2     2.000 s  100%    4.000 s  3.0 MiB

job  corpus     ours     reference  ratio  target     verdict  ratio of
bwt  english    2.000 s  1.000 s    2.000
bwt  dna        1.000 s  8.000 s    0.125
bwt  (geomean)                      0.500  at most 1  met      a / b
goos: linux
goarch: amd64
cpu: Z80
BenchmarkProcess/program=bwt/corpus=english-2 1 1000000000 ns/op 2000000000 cpu-ns/op 1048576 peak-bytes
BenchmarkProcess/program=bwt/corpus=english-2 1 3000000000 ns/op 6000000000 cpu-ns/op 3145728 peak-bytes
`
	var got strings.Builder
	if r.WriteText(&got) != nil || r.WriteBenchstat(&got) != nil || got.String() != want {
		t.Errorf("got\n%s\nwant\n%s", &got, want)
	}
}

// allCorpora returns the names of the files that any job reads.
func allCorpora() []string {
	var names []string
	p := &plan{trials: map[trialKey]*Trial{}}
	for _, job := range Jobs() {
		for _, corpus := range job.Corpora {
			p.trialsOf(job.ours, corpus)
			p.trialsOf(job.reference, corpus)
		}
	}
	for key := range p.trials {
		for _, name := range key.inputs() {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func TestTheScriptMakesEveryCorpus(t *testing.T) {
	script, err := os.ReadFile("corpora.sh")
	if err != nil {
		t.Fatal(err)
	}
	made := strings.Fields(string(regexp.MustCompile(`all=\(([^)]*)\)`).FindSubmatch(script)[1]))
	for _, name := range allCorpora() {
		if !slices.Contains(made, name) {
			t.Errorf("corpora.sh does not make %s", name)
		}
	}
}

func TestNamesAreUnambiguous(t *testing.T) {
	taken := map[string]bool{"memory": true, "stream": true, "input": true, "query": true, "generate": true}
	programs := map[string]*program{}
	for _, job := range Jobs() {
		if taken[job.Name] {
			t.Errorf("the name %s is taken twice", job.Name)
		}
		taken[job.Name] = true
		for _, p := range []*program{job.ours.program, job.reference.program} {
			if p == nil {
				continue
			}
			if other := programs[p.name]; other != nil && other != p {
				t.Errorf("two programs are called %s", p.name)
			}
			programs[p.name] = p
		}
	}
}
