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

func TestBenchRefusesWrongUsage(t *testing.T) {
	for args, want := range map[string]string{
		"memory":                    "--corpora",
		"zebra --corpora .":         "--list",
		"--corpora . --runs 0":      "--runs",
		"--corpora . --peer cais":   "NAME=COMMAND",
		"generate zebra --length 1": "no generator",
	} {
		if got := bwtforge(t, strings.Fields("bench "+args)...); got.status != exitUsage || !strings.Contains(got.stderr, want) {
			t.Errorf("bench %s: got %+v, want wrong usage and %q", args, got, want)
		}
	}
}
