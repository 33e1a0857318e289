package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/internal/testenv"
)

// transformOf builds with these arguments, and returns the file bwt.
func transformOf(t *testing.T, args ...string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "build")
	mustRun(t, append([]string{"build", "--sync=false", "-o", dir}, args...)...)
	bwt, err := os.ReadFile(filepath.Join(dir, "bwt"))
	if err != nil {
		t.Fatal(err)
	}
	return string(bwt)
}

func TestRotatedGenomesHaveTheSameEBWT(t *testing.T) {
	dir := testenv.SharedData(t, "circular")
	for plain, rotated := range map[string]string{"mammals.fas": "mammals.mars.fas", "viroids.fasta": "viroids.mars.fasta"} {
		plain, rotated = filepath.Join(dir, plain), filepath.Join(dir, rotated)
		if bwt := transformOf(t, "--kind", "ebwt", plain); len(bwt) < 5000 || bwt != transformOf(t, "--kind", "ebwt", rotated) {
			t.Errorf("%s and its rotated twin have different transforms", plain)
		}
		if transformOf(t, "--kind", "multi", plain) == transformOf(t, "--kind", "multi", rotated) {
			t.Errorf("%s is not rotated", rotated)
		}
	}
}

func TestTransformsOfEachInputFormat(t *testing.T) {
	for _, c := range []struct{ name, content, flags, want string }{
		{"x.fa", "\ufeff>a\r\nag\r\ng\r\n>b\r\nAGC", "", "GC$$GGAA"},
		{"x.fq", "@a\nAGG\n+\n@II\n@b\nAGC\n+\n>II\n", "", "GC$$GGAA"},
		{"x.fa", ">a\nA\n>empty\n>c\nC\n", "--dna", "A$C$$"},
		{"x.fa", ">a\naB\n", "--keep-case", "Ba$"},
		{"x.fa", ">a\nAGGR\n>b\nAGC\n", "--dna --revcomp", "NTCT$$GNCGA$AGCCG$"}, // as from ropebwt3
		{"x.txt", "AGG\r\n\r\nAGC", "--input lines", "GC\n\nGGAA"},
		{"x.txt", ">a\n", "", "\na>"},
		{"x", "\x00\x01\xff\x00", "--input u16", "\xff\x00\x00\x01"}, // 256, 255
	} {
		if got := transformOf(t, append(strings.Fields(c.flags), writeFile(t, c.name, c.content))...); got != c.want {
			t.Errorf("%q with %q: got %q, want %q", c.content, c.flags, got, c.want)
		}
	}
}

func TestBadInputWritesNothing(t *testing.T) {
	for _, c := range []struct{ name, content, flags, want string }{
		{"x.fa.gz", "\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03\xb3\x4b\xe4\x72\x74", "", "cut short"},
		{"x.fq", "@a\nA\n+\nI\n@b\nACG\n+\nII\n", "", `record 2 "b" (line 8): 3 bases but 2 quality values`},
		{"x.fa", "ACGT\n", "", "no header"},
		{"x.fa", ">a\nAC\n>b\nA$\n", "", `record 2 "b" (line 3): it holds the terminator`},
		{"x.bin", "abc", "--input u16", "2-byte tokens"},
	} {
		parent := t.TempDir()
		got := bwtforge(t, append(strings.Fields("build "+c.flags), writeFile(t, c.name, c.content), "-o", filepath.Join(parent, "build"))...)
		left, _ := os.ReadDir(parent)
		if got.status != exitFailed || !strings.Contains(got.stderr, c.name) || !strings.Contains(got.stderr, c.want) || len(left) > 0 {
			t.Errorf("%q: got %+v, and the files %v", c.content, got, left)
		}
	}
}
