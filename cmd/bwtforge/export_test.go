package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestExportCommand(t *testing.T) {
	dna, text, file := filepath.Join(t.TempDir(), "dna"), filepath.Join(t.TempDir(), "text"), filepath.Join(t.TempDir(), "out.fmd")
	mustRun(t, "build", "--sync=false", "--dna", writeFile(t, "x.fa", ">a\nAGG\n>b\nAGC\n"), "-o", dna)
	mustRun(t, "build", "--sync=false", writeFile(t, "x.txt", "banana"), "-o", text)

	const widths = "\x01\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00"
	got := bwtforge(t, "export", text, "--format", "rle", "-o", "-")
	if got.stdout != widths+"a\x01n\x02b\x01a\x02" || !strings.Contains(got.stderr, "terminator of row 4") {
		t.Errorf("got %#v", got)
	}
	// grlBWT's reverse_bwt turns these runs back into the two lines.
	lines := filepath.Join(t.TempDir(), "lines")
	mustRun(t, "build", "--sync=false", "--input", "lines", writeFile(t, "x.txt", "AGG\nAGC\n"), "-o", lines)
	if got := mustRun(t, "export", lines, "--format", "rle", "-o", "-"); got != widths+"G\x01C\x01\n\x02G\x02A\x02" {
		t.Errorf("got %q", got)
	}
	mustRun(t, "export", dna, "--format", "fmd", "-o", file)
	fmd, err := os.ReadFile(file)
	if err != nil || len(fmd) != 272 || string(fmd) != mustRun(t, "export", dna, "--format", "fmd", "-o", "-") {
		t.Errorf("got %q, %v", fmd, err)
	}

	for _, c := range []struct {
		args   []string
		status int
	}{
		{[]string{dna, "-o", "-"}, exitUsage},
		{[]string{dna, "--format", "bam", "-o", "-"}, exitUsage},
		{[]string{dna, "--format", "rle"}, exitUsage},
		{[]string{text, "--format", "fmd", "-o", "-"}, exitFailed},
	} {
		if got := bwtforge(t, append([]string{"export"}, c.args...)...); got.status != c.status || got.stdout != "" {
			t.Errorf("%q: got %+v, want the status %d", c.args, got, c.status)
		}
	}
}
