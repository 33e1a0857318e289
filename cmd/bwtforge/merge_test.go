package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const (
	earlierRecords = ">a\nGATTACAGATTACA\n>b\nTTACAN\n"
	laterRecords   = ">c\nacagatt\n>a2\nGATTACAGATTACA\n"
)

// builtFrom returns a new build of a FASTA text.
func builtFrom(t *testing.T, text string, flags ...string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "build")
	mustRun(t, slices.Concat([]string{"build", "--sync=false", writeFile(t, "in.fa", text), "-o", dir}, flags)...)
	return dir
}

// mustBeSameBuild compares the manifests, which hold the checksum of every file.
func mustBeSameBuild(t *testing.T, got, want string) {
	t.Helper()
	var manifests [2]string
	for i, dir := range []string{got, want} {
		data, err := os.ReadFile(filepath.Join(dir, "manifest.json"))
		if err != nil {
			t.Fatal(err)
		}
		manifests[i] = string(data)
	}
	if manifests[0] != manifests[1] {
		t.Fatalf("got the build\n%s\nwant\n%s", manifests[0], manifests[1])
	}
}

func indexedFrom(t *testing.T, text string, flags ...string) string {
	t.Helper()
	dir := builtFrom(t, text, flags...)
	mustRun(t, "index", dir, "--sync=false", "--sample", "5")
	mustRun(t, "index", dir, "--sync=false", "--type", "r")
	return dir
}

func TestUpdatesEqualFreshBuildsWithTheirIndexes(t *testing.T) {
	for _, flags := range [][]string{{"--sa", "--lcp", "--dna", "--revcomp"}, {"--kind", "ebwt", "--da"}} {
		earlier, later := indexedFrom(t, earlierRecords, flags...), indexedFrom(t, laterRecords, flags...)
		all, merged := indexedFrom(t, earlierRecords+laterRecords, flags...), filepath.Join(t.TempDir(), "merged")
		mustRun(t, "merge", earlier, later, "-o", merged, "--sync=false")
		mustBeSameBuild(t, merged, all)
		if got := bwtforgeWithInput(t, laterRecords, "add", earlier, "-"); got.status != 0 || !strings.Contains(got.stderr, "added") {
			t.Fatalf("add: %+v", got)
		}
		mustBeSameBuild(t, earlier, all)
		mustRun(t, "remove", merged, "b", "a", "--sync=false")
		mustBeSameBuild(t, merged, later)
		mustRun(t, "remove", earlier, "c", "a2", "--drop-index", "--sync=false")
		mustBeSameBuild(t, earlier, builtFrom(t, earlierRecords, flags...))
	}
}

func TestUpdatesReportWhatIsWrong(t *testing.T) {
	build, twice, circular := builtFrom(t, earlierRecords, "--sa"), builtFrom(t, laterRecords+laterRecords), builtFrom(t, laterRecords, "--kind", "ebwt")
	out := filepath.Join(t.TempDir(), "out")
	for _, c := range []struct {
		args   []string
		status int
		phrase string
	}{
		{[]string{"merge", build, twice}, exitUsage, "add -o DIR"},
		{[]string{"merge", build, twice, "-o", "-"}, exitUsage, "not standard output"},
		{[]string{"add", build}, exitUsage, "at least 2"},
		{[]string{"remove", build}, exitUsage, "at least 2"},
		{[]string{"merge", build, circular, "-o", out}, exitFailed, "is of the kind ebwt"},
		{[]string{"merge", build, twice, "-o", twice}, exitFailed, "--force"},
		{[]string{"remove", build, "z"}, exitFailed, `no record has the name "z"`},
		{[]string{"remove", twice, "c"}, exitFailed, "records 1 and 3; give --all"},
		{[]string{"remove", twice, "c", "--all"}, 0, "removed 2 records"},
		{[]string{"merge", build, twice, "-o", out}, 0, "the result has no sa"},
	} {
		if got := bwtforge(t, c.args...); got.status != c.status || !strings.Contains(got.stderr, c.phrase) {
			t.Errorf("%q: got %+v, want the status %d and %q", c.args, got, c.status, c.phrase)
		}
	}
}
