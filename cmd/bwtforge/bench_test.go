package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/bench"
)

func TestBenchGenerates(t *testing.T) {
	if got := mustRun(t, "bench", "generate", "fibonacci", "--length", "8"); got != "abaababa" {
		t.Errorf("got %q, want abaababa", got)
	}
}

func TestBenchReportsAnAbsentCorpusAsSkipped(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "results.json")
	if got := mustRun(t, "bench", "multi", "--corpora", dir, "--json", path); !strings.Contains(got, "skipped  (no corpus genomes.fa)") {
		t.Errorf("got %s", got)
	}
	var results bench.Results
	data, err := os.ReadFile(path)
	if err != nil || json.Unmarshal(data, &results) != nil || results.Comparisons[0].Verdict != bench.Skipped || results.Machine.Threads != 2 {
		t.Errorf("got %s, %v", data, err)
	}
}

func TestBenchOnAFileAndAgainstItsBaseline(t *testing.T) {
	t.Setenv(asCommand, "1")
	t.Chdir(t.TempDir())
	input := writeFile(t, "a <b>.txt", strings.Repeat("banana bandana ", 100))
	mustRun(t, "bench", input, "--runs", "1", "--threads", "1", "--json", "run.json", "--html", "run.html")
	mustRun(t, "bench", "--load", "run.json", "--html", "again.html")
	saved, _ := os.ReadFile("run.json")
	page, _ := os.ReadFile("run.html")
	if again, _ := os.ReadFile("again.html"); !strings.Contains(string(page), "a &lt;b&gt;.txt") || string(again) != string(page) {
		t.Errorf("got the reports %s and %s", page, again)
	}
	if got := mustRun(t, "bench", "--baseline", "run.json", "--runs", "1", "--tolerance", "1000"); !strings.Contains(got, "5 compared, 0 with changed output, 0 slower") {
		t.Errorf("got %s", got)
	}
	for content, want := range map[string]string{
		strings.Replace(string(saved), `"sa": "`, `"sa": "0`, 1): "regression: sa on a <b>.txt: the output differs from the baseline's, in sa",
		string(saved[:100]): "damaged",
		strings.ReplaceAll(string(saved), `.txt"`, `.dat"`): "shares no job",
	} {
		if got := bwtforge(t, "bench", "--load", "run.json", "--baseline", writeFile(t, "old.json", content)); got.status != exitFailed || !strings.Contains(got.stderr, want) {
			t.Errorf("got %+v, want a failure and %q", got, want)
		}
	}
}

func TestBenchRefusesWrongUsage(t *testing.T) {
	for args, want := range map[string]string{
		"memory":                    "--corpora",
		"zebra --corpora .":         "--list",
		"--corpora . --runs 0":      "--runs",
		"--corpora . --peer cais":   "NAME=COMMAND",
		"":                          "name some files",
		"a --corpus dna":            "go with --corpora",
		"a --tolerance 0.2":         "goes with --baseline",
		"--load a --runs 2":         "runs nothing",
		"a --json ./a":              "would be overwritten",
		"a --baseline=":             "names no file",
		"generate zebra --length 1": "no generator",
	} {
		if got := bwtforge(t, strings.Fields("bench "+args)...); got.status != exitUsage || !strings.Contains(got.stderr, want) {
			t.Errorf("bench %s: got %+v, want wrong usage and %q", args, got, want)
		}
	}
}
