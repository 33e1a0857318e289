package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// builtWith returns a new build of the inputs and flags.
func builtWith(t *testing.T, args ...string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "build")
	mustRun(t, append([]string{"build", "--sync=false", "-o", dir}, args...)...)
	return dir
}

func TestVerifyAndInvertFollowTheBuildsInputOptions(t *testing.T) {
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err := packer.Write([]byte("mississippi"))
	if err := errors.Join(err, packer.Close()); err != nil {
		t.Fatal(err)
	}
	const fasta, fastq = ">one first\nacgtn\nGAT\n>none\n>two\nTTTT\n", "@read\nGATr\n+\nIIII\n"
	for _, c := range []struct {
		flags string
		files []string // names and contents
		back  string
	}{
		{"--sa --lcp --da", []string{"t.txt", "banana\x00\xff"}, "banana\x00\xff"},
		{"--kind bbwt --sa --width 5", []string{"t.txt", "banana"}, "banana"},
		{"", []string{"empty", ""}, ""},
		{"", []string{"a", "ban", "b", "ana"}, "banana"},
		{"", []string{"t.gz", packed.String()}, "mississippi"},
		{"--input raw", []string{"t.gz", packed.String()}, packed.String()},
		{"--input raw", []string{"t.fa", fasta}, fasta},
		{"--kind bwt --dna", []string{"t.fa", ">one\nacgtnT\n"}, "ACGTNT"},
		{"--lcp --da", []string{"t.fa", fasta}, ">one\nACGTNGAT\n>none\n\n>two\nTTTT\n"},
		{"--kind ebwt --keep-case --sa", []string{"t.fa", fasta}, ">one\nacgtnGAT\n>none\n\n>two\nTTTT\n"},
		{"--dna --revcomp --sa", []string{"t.fq", fastq, "t.fa", ">x\nAAC\n"}, ">read\nGATN\n>x\nAAC\n"},
		{"--input lines --kind ebwt", []string{"t", "baba\n\ncab\r\n"}, "baba\ncab\n"},
		{"--input files --terminator 0", []string{"a", "x\ny", "b", "z"}, "x\ny\nz\n"},
		{"--input u16 --sa --lcp", []string{"t", "abbaabba"}, "abbaabba"},
		{"--input u32 --kind multi --lcp", []string{"a", "abcdefghabcd", "b", "abcd"}, "abcdefghabcdabcd"},
	} {
		var inputs []string
		for i := 0; i < len(c.files); i += 2 {
			inputs = append(inputs, writeFile(t, c.files[i], c.files[i+1]))
		}
		dir := builtWith(t, append(strings.Fields(c.flags), inputs...)...)
		if got := mustRun(t, append([]string{"verify", "--naive", dir}, inputs...)...); !strings.Contains(got, "transform of its input, and naive sorting agrees") {
			t.Errorf("verify after build %s printed %q", c.flags, got)
		}
		if got := mustRun(t, "invert", dir, "-o", "-"); got != c.back {
			t.Errorf("invert after build %s printed %q, want %q", c.flags, got, c.back)
		}
	}
}

func TestVerifyReportsItsVerdict(t *testing.T) {
	dir := builtWith(t, writeFile(t, "text", "banana"))
	if got := mustRun(t, "verify", dir); got != "ok: checksums and structure are sound\n" {
		t.Errorf("without input: %q", got)
	}
	if got := bwtforgeWithInput(t, "banana", "verify", dir, "-"); got.status != 0 || !strings.Contains(got.stderr, "another name") {
		t.Errorf("on standard input: %+v", got)
	}
	if got := bwtforgeWithInput(t, "bnaana", "verify", dir, "-"); got.status != exitFailed || got.stdout != "" || !strings.Contains(got.stderr, "not the transform") {
		t.Errorf("with another text: %+v", got)
	}
	if got := bwtforge(t, "verify"); got.status != exitUsage {
		t.Errorf("without a build: %+v", got)
	}
}

func TestInvertWritesAFileOrSaysWhyNot(t *testing.T) {
	dir := builtWith(t, "--kind", "bbwt", writeFile(t, "text", "banana"))
	bare, output := filepath.Join(dir, "bwt"), filepath.Join(t.TempDir(), "back")
	for _, args := range [][]string{{dir}, {"--kind", "bbwt", dir}, {"--kind", "bbwt", bare}} {
		mustRun(t, append([]string{"invert", "--sync=false", "-o", output}, args...)...)
		if got, err := os.ReadFile(output); string(got) != "banana" || os.Remove(output) != nil {
			t.Errorf("invert %q wrote %q, %v", args, got, err)
		}
	}
	if err := os.WriteFile(bare, []byte("nanbaa"), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args   []string
		status int
		want   string
	}{
		{[]string{dir}, exitUsage, "add -o FILE"},
		{[]string{bare, "--kind", "bwt", "-o", output}, exitUsage, "--kind must be bbwt"},
		{[]string{bare, "-o", output}, exitFailed, "add --kind bbwt"},
		{[]string{dir, "--kind", "multi", "-o", output}, exitFailed, "of the kind bbwt"},
		{[]string{dir, "-o", bare}, exitFailed, "part of what is inverted"},
		{[]string{dir, "-o", filepath.Join(output, "nowhere")}, exitFailed, "cannot write"},
		{[]string{dir, "-o", output}, exitFailed, "checksum"},
	} {
		got := bwtforge(t, append([]string{"invert"}, c.args...)...)
		if left, _ := os.ReadDir(filepath.Dir(output)); got.status != c.status || !strings.Contains(got.stderr, c.want) || len(left) > 0 {
			t.Errorf("invert %q: %+v, and it left %v; want %q", c.args, got, left, c.want)
		}
	}
}
