package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/bench"
)

// The report is read as bench reads it, which holds the two to the same names.
func TestReportGivesWorkAndSpan(t *testing.T) {
	input, dir := writeFile(t, "text", strings.Repeat("banana bandana ", 100_000)), t.TempDir()
	path := filepath.Join(dir, "report.json")
	mustRun(t, "build", "--sa", "--index", "--threads", "4", "--sync=false", "--report", path, input, "-o", filepath.Join(dir, "out"))
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var report bench.BuildReport
	if err := json.Unmarshal(data, &report); err != nil {
		t.Fatal(err)
	}
	var work, span float64
	for _, stage := range report.Stages {
		if stage.SpanSeconds < 0 || stage.SpanSeconds > stage.WorkSeconds {
			t.Errorf("impossible figures: %+v", stage)
		}
		work, span = work+stage.WorkSeconds, span+stage.SpanSeconds
	}
	const rounding = 1e-9
	if span == 0 || work > report.WorkSeconds+rounding || span > report.SpanSeconds+rounding || report.SpanSeconds > report.WorkSeconds {
		t.Errorf("the stages have work %v and span %v in %s", work, span, data)
	}
}
