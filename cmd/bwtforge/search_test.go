package main

import (
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func buildToSearch(t *testing.T, name, content string, flags ...string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "build")
	mustRun(t, append([]string{"build", "--sync=false", writeFile(t, name, content), "-o", dir}, flags...)...)
	mustRun(t, "index", dir, "--sync=false", "--sample", "3")
	return dir
}

const searchedRecords = ">a\nGATTACA\n>b\ntacataca\n>a\nCC\n"

func TestQueriesPrintTheirTables(t *testing.T) {
	records, circles := buildToSearch(t, "in.fa", searchedRecords), buildToSearch(t, "in.fa", searchedRecords, "--kind", "ebwt")
	text, tokens := buildToSearch(t, "text", "ba\tnana"), buildToSearch(t, "tokens", "\x01\x00\xff\xff\x01\x00", "--input", "u16")
	dna := buildToSearch(t, "in.fa", ">a\nACRT\n", "--dna")
	factors := buildToSearch(t, "text", "banana", "--kind", "bbwt")
	for _, dir := range []string{records, circles, text, tokens, dna, factors} {
		mustRun(t, "index", dir, "--sync=false", "--type", "r")
	}
	for _, c := range []struct {
		want string
		args []string
	}{
		{"taca\t3\nAT\t2\nA$\t0\nAG\t0\n", []string{"count", records, "taca", "AT", "A$", "AG"}},
		{"pattern\tcount\nCC\t1\nx\t3\n", []string{"count", records, "--header", "CC", "--patterns", writeFile(t, "p.fa", ">x y\nTA\nCA\n")}},
		{"pattern\trecord\toffset\nTACA\ta\t3\nTACA\tb\t0\nTACA\tb\t4\nG\ta\t0\n", []string{"locate", records, "--header", "TACA", "G"}},
		{"AG\t1\nCCCCC\t2\n", []string{"count", circles, "--patterns", writeFile(t, "p.txt", "AG\r\n\r\nCCCCC")}},
		{"cny\t0\ncyt\t1\n", []string{"count", dna, "cny", "cyt"}},
		{"a\\tn\ttext\t1\n", []string{"locate", text, "a\tn", "A"}},
		{"1,65535\t1\n1\t2\n", []string{"count", tokens, "1,65535", "1"}},
		{"ba\ttext\t0\nnana\ttext\t2\n", []string{"locate", factors, "ba", "nana", "bb"}},
		{"ba\t0\nnanan\t2\nbb\t1\n", []string{"count", factors, "--circular", "ba", "nanan", "bb"}},
		{"anana", []string{"extract", factors, "1", "6"}},
		{"CATA", []string{"extract", records, "--record", "b", "2", "6"}},
		{"CC", []string{"extract", circles, "--record-number", "2", "0", "2"}},
		{"", []string{"extract", text, "7", "7"}},
		{"\xff\xff\x01\x00", []string{"extract", tokens, "1", "3"}},
	} {
		for _, args := range [][]string{c.args, append(c.args, "--type", "r")} {
			if got := mustRun(t, args...); got != c.want {
				t.Errorf("%q prints %q, want %q", args, got, c.want)
			}
		}
	}
}

func TestQueriesRefuseBadInput(t *testing.T) {
	records, tokens := buildToSearch(t, "in.fa", searchedRecords), buildToSearch(t, "tokens", "\x01\x00", "--input", "u16")
	bare := filepath.Join(t.TempDir(), "bare")
	mustRun(t, "build", "--sync=false", writeFile(t, "text", "banana"), "-o", bare)
	for _, c := range []struct {
		status int
		want   string
		args   []string
	}{
		{1, "bwtforge index " + bare, []string{"count", bare, "a"}},
		{1, "--type r", []string{"locate", records, "--type", "r", "A"}},
		{2, "no pattern", []string{"count", records}},
		{2, "pattern 2: a pattern must not be empty", []string{"locate", records, "A", ""}},
		{1, `pattern 1 "x": a pattern must not be empty`, []string{"count", records, "--patterns", writeFile(t, "p.fa", ">x\n>y\nA\n")}},
		{1, "absent", []string{"count", records, "--header", "A", "--patterns", "absent"}},
		{2, "from 0 to 65535", []string{"count", tokens, "65536"}},
		{1, "needs the kind bbwt or ebwt", []string{"count", records, "--circular", "A"}},
		{1, `"b" has 8 symbols`, []string{"extract", records, "--record", "b", "0", "9"}},
		{2, "START <= END", []string{"extract", tokens, "1", "0"}},
		{1, `none is named "c"`, []string{"extract", records, "--record", "c", "0", "1"}},
		{1, "ambiguous", []string{"extract", records, "--record", "a", "0", "1"}},
		{2, "--record NAME", []string{"extract", records, "0", "1"}},
		{1, "has no records", []string{"extract", buildToSearch(t, "in.fa", ""), "0", "0"}},
		{2, "--sample", []string{"index", records, "--sample", "0"}},
		{2, "no index type", []string{"index", records, "--type", "x"}},
		{1, "not a bwtforge build", []string{"index", t.TempDir()}},
	} {
		if got := bwtforge(t, c.args...); got.status != c.status || got.stdout != "" || !strings.Contains(got.stderr, c.want) {
			t.Errorf("%q gives %+v, want status %d and %q", c.args, got, c.status, c.want)
		}
	}
}

type readerGone struct{}

func (readerGone) Write([]byte) (int, error) { return 0, syscall.EPIPE }

func TestLocateEndsQuietlyAtAClosedPipe(t *testing.T) {
	dir := buildToSearch(t, "text", strings.Repeat("a", 50_000))
	var stderr strings.Builder
	if status := run(t.Context(), []string{"locate", dir, "a"}, nil, readerGone{}, &stderr); status != 0 || stderr.Len() > 0 {
		t.Errorf("status %d: %s", status, stderr.String())
	}
}
