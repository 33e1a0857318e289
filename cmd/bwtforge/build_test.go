package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/bwtforge/bwtforge/workers"
)

func TestBuildToStandardOutput(t *testing.T) {
	if got := bwtforgeWithInput(t, "banana", "build", "-", "-o", "-", "--tmp", t.TempDir()); got.stdout != "annbaa" || !strings.Contains(got.stderr, "primary 4") {
		t.Fatalf("got %+v", got)
	}
}

func TestDryRunPrintsThePlanAndWritesNothing(t *testing.T) {
	dir, input := t.TempDir(), writeFile(t, "reads.fa", ">a\nAGG\n>b\nAGC\n")
	plan := mustRun(t, "build", "--dry-run", "--sa", "--method", "stream", "--memory", "64MiB", input, "-o", filepath.Join(dir, "out"))
	for _, line := range []string{"kind\tmulti\n", "length\t6\n", "method\tstream\n", "memory\t67108864\t", "scratch\t", "output\t74\t"} {
		if !strings.Contains(plan, line) {
			t.Errorf("no %q in %q", line, plan)
		}
	}
	if entries, err := os.ReadDir(dir); err != nil || len(entries) > 0 {
		t.Fatalf("%v, %v", entries, err)
	}
}

func TestBuildRefusesBeforeAnyWork(t *testing.T) {
	dir, input := t.TempDir(), writeFile(t, "text", "banana")
	built, fresh, missing := filepath.Join(dir, "built"), filepath.Join(dir, "fresh"), filepath.Join(dir, "missing")
	mustRun(t, "build", input, "-o", built)
	for _, c := range []struct {
		status int
		want   string
		args   []string
	}{
		{exitFailed, missing, []string{missing, "-o", fresh}},
		{exitFailed, missing, []string{missing, "--force", "-o", built}},
		{exitFailed, missing, []string{input, "-o", filepath.Join(missing, "out")}},
		{exitFailed, missing, []string{input, "--tmp", missing, "-o", fresh}},
		{exitFailed, built + " already holds a build", []string{input, "-o", built}},
		{exitFailed, input + " already exists", []string{input, "--force", "-o", input}},
		{exitFailed, "32MiB", []string{input, "--memory", "1M", "-o", fresh}},
		{exitUsage, "--lcp is for", []string{input, "--kind", "bbwt", "--lcp", "-o", fresh}},
		{exitUsage, "unknown kind", []string{input, "--kind", "other", "-o", fresh}},
		{exitUsage, "need a directory", []string{input, "--sa", "-o", "-"}},
		{exitUsage, "need a directory", []string{input, "--dry-run", "--sa", "-o", "-"}},
		{exitFailed, "is the output itself", []string{input, "--force", "--tmp", built, "-o", built}},
		{exitUsage, "output", []string{input}},
	} {
		if got := bwtforge(t, append([]string{"build"}, c.args...)...); got.status != c.status || !strings.Contains(got.stderr, c.want) {
			t.Errorf("%q: got %+v, want status %d and %q", c.args, got, c.status, c.want)
		}
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 1 {
		t.Errorf("%v is left", entries)
	}
	mustRun(t, "verify", built, input)
}

func TestAnIndexIsTheSameByEitherMethod(t *testing.T) {
	input := writeFile(t, "text", strings.Repeat("abracadabra", 300))
	for _, kind := range []string{"bwt", "bbwt"} {
		var manifests []string
		for _, method := range []string{"memory", "stream"} {
			out := filepath.Join(t.TempDir(), "out")
			mustRun(t, "build", "--index", "--kind", kind, "--method", method, input, "-o", out)
			manifest, err := os.ReadFile(filepath.Join(out, "manifest.json"))
			if _, absent := os.Stat(filepath.Join(out, "sa")); err != nil || absent == nil {
				t.Fatalf("%v, or there is a suffix array", err)
			}
			manifests = append(manifests, string(manifest))
		}
		if manifests[0] != manifests[1] || !strings.Contains(manifests[0], "index.") {
			t.Errorf("got %q", manifests)
		}
	}
}

func TestProgressAsPlainLines(t *testing.T) {
	var out strings.Builder
	d := newProgressDisplay(&out)
	for i, p := range []workers.Progress{{Stage: "read"}, {Stage: "sort", Done: 0.25}, {Stage: "sort", Done: 0.3}} {
		d.now = func() time.Time { return d.began.Add(time.Duration(2*i) * time.Second) }
		d.show(p)
	}
	if want := "bwtforge: sort: 25% done, about 6s left\n"; out.String() != want {
		t.Fatalf("got %q, want %q", &out, want)
	}
}
