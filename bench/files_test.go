//go:build unix

package bench

import (
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

// fileOptions measures the stand-in on one file.
func fileOptions(t *testing.T, name, content string) Options {
	t.Helper()
	o := Options{Binary: filepath.Join(t.TempDir(), "bwtforge"), Files: []string{filepath.Join(t.TempDir(), name)}, Runs: 1}
	o.Threads, o.TempDir = 2, t.TempDir()
	write(t, o.Binary, standIn)
	write(t, o.Files[0], content)
	return o
}

// amend makes the stand-in run a further command after each build of the bijective BWT.
func amend(t *testing.T, o Options, command string) {
	t.Helper()
	write(t, o.Binary, strings.Replace(standIn, "command=$1", "all=$* command=$1", 1)+"case $all in *bbwt*) "+command+";; esac\n")
}

func TestAFileGetsTheJobsThatSuitIt(t *testing.T) {
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err := packer.Write([]byte("@r one\nacgt\n+\nIIII\n@s\nGG\n+\nII\n"))
	if err = errors.Join(err, packer.Close()); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ name, content, given, want string }{
		{"a\tb", "banana", "banana", "sa bwt bbwt bwt-indexed bwt-stream mine bwt-1t"},
		{"p.fa", ">p\nMKVL\n", ">p\nMKVL\n", "multi-sa multi ebwt multi-indexed multi-stream mine multi-1t"},
		{"r.fq.gz", packed.String(), ">r\nACGT\n>s\nGG\n", "multi-dna-sa multi-dna ebwt multi-dna-indexed multi-dna-stream mine multi-dna-1t"},
	} {
		o, seen := fileOptions(t, c.name, c.content), filepath.Join(t.TempDir(), "seen")
		o.Peers = map[string]string{"mine": "cp {input} " + shellQuote(seen)}
		results, err := Run(t.Context(), o)
		if err != nil || results.Err() != nil {
			t.Fatal(err, results.Err())
		}
		var programs []string
		for _, trial := range results.Trials {
			programs = append(programs, trial.Program)
		}
		given, _ := os.ReadFile(seen)
		left, _ := os.ReadDir(o.TempDir)
		if got := strings.Join(programs, " "); got != c.want || string(given) != c.given || len(left) > 0 || strings.Contains(results.Trials[0].Corpus, "\t") {
			t.Errorf("%s: ran %s on %q, and left %v", c.name, got, given, left)
		}
	}
}

func TestPartsAreTheStartOfTheFile(t *testing.T) {
	o := fileOptions(t, "tokens", strings.Repeat("0123456", 40000))
	o.Format, o.Files = "u32", append(o.Files, o.Files[0])
	if _, err := o.adoptFiles(t.Context(), t.TempDir()); err != nil {
		t.Fatal(err)
	}
	for name, size := range map[string]int{"tokens@25%": 70000, "tokens@50%": 140000, "tokens#2": 280000, "tokens#2@50%": 140000} {
		if data, err := os.ReadFile(o.path(name)); err != nil || string(data) != strings.Repeat("0123456", size/7) {
			t.Errorf("%s: got %d bytes, %v", name, len(data), err)
		}
	}
}

func TestBadFilesAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*Options){
		"no such file":        func(o *Options) { o.Files[0] += "x" },
		"not a regular file":  func(o *Options) { o.Files[0] = o.TempDir },
		"no symbols":          func(o *Options) { write(t, o.Files[0], "") },
		"FASTQ":               func(o *Options) { o.Format = "fastq" },
		"--input must be":     func(o *Options) { o.Format = "files" },
		"does not take such":  func(o *Options) { o.Peers = map[string]string{"cais": "true"} },
		"is made of letters":  func(o *Options) { o.Peers = map[string]string{"a/b": "true"} },
		"go with --corpora":   func(o *Options) { o.Select = []string{"bwt"} },
		"tolerance must be a": func(o *Options) { o.Tolerance = -1 },
	} {
		o := fileOptions(t, "text", "banana")
		spoil(&o)
		if results, err := Run(t.Context(), o); results != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestARunAgainstItsBaseline(t *testing.T) {
	o := fileOptions(t, "text", "banana")
	before, err := Run(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	for _, trial := range before.Trials {
		if trial.Samples[0].Seconds = 100; trial.Program == "bbwt" {
			trial.Samples[0].Seconds = 0.001
		}
	}
	again := Options{Resources: o.Resources, Binary: o.Binary, Runs: 1, Baseline: before}
	for _, c := range []struct {
		command string
		want    Verdict
		runs    int
	}{{"sleep 0.03", Slower, 1 + extraRuns}, {`echo x >"$target/bwt"`, Changed, 1}, {"echo x", Changed, 1}} {
		amend(t, o, c.command)
		now, err := Run(t.Context(), again)
		if err != nil {
			t.Fatal(err)
		}
		i := slices.IndexFunc(now.Trials, func(t *Trial) bool { return t.Program == "bbwt" })
		if got := now.Regression.Changes[i]; got.Verdict != c.want || len(now.Trials[i].Samples) != c.runs || len(now.Trials[0].Samples) != 1 || !errors.Is(now.Err(), ErrRegressed) {
			t.Errorf("%s: got %+v after %d runs, and %v", c.command, got, len(now.Trials[i].Samples), now.Err())
		}
	}
	write(t, o.Files[0], "bananb")
	again.Finished = func(*Trial) { t.Error("a program ran on other inputs") }
	if _, err := Run(t.Context(), again); err == nil || !strings.Contains(err.Error(), "of other inputs") {
		t.Errorf("got %v", err)
	}
}

func TestABaselineChoosesTheJobs(t *testing.T) {
	o := standInOptions(t, "bbwt")
	o.Corpora = []string{"dna"}
	now, err := Run(t.Context(), Options{Binary: o.Binary, Runs: 1, Baseline: mustRun(t, o)})
	if err != nil {
		t.Fatal(err)
	}
	if g := now.Regression; len(now.Trials) != 2 || len(g.Changes) != 2 || g.Unmatched != 0 {
		t.Errorf("got %+v", g)
	}
}

func TestResultsThatVaryAreAFailure(t *testing.T) {
	o := fileOptions(t, "text", "banana")
	o.Runs = 2
	amend(t, o, `echo $$ >"$target/bwt"`)
	if results, err := Run(t.Context(), o); err != nil || results.Err() == nil || !strings.Contains(results.Err().Error(), "earlier run of bbwt, in bwt") {
		t.Errorf("got %v, %v", err, results.Err())
	}
}

func TestATimelineCountsScratchFilesButNoResults(t *testing.T) {
	c := &call{program: gunzip, dir: t.TempDir()}
	c.argv = []string{"sh", "-c", `cd "$0" && printf 12345 >tapes && mkdir output && printf 123 >output/x && sleep 0.2`, c.dir}
	sample, err := c.run(t.Context())
	if err != nil || !slices.ContainsFunc(sample.Timeline, func(m Moment) bool { return m.Scratch == 5 && (m.Memory > 0 || runtime.GOOS != "linux") }) || c.scratch() != 5 {
		t.Errorf("got %+v, %v", sample.Timeline, err)
	}
}
