package main

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestReverseCommand(t *testing.T) {
	dir := t.TempDir()
	forward, backward, text := filepath.Join(dir, "forward"), filepath.Join(dir, "backward"), filepath.Join(dir, "text")
	mirror := writeFile(t, "mirror.fa", ">a\nTNGGA\n>b\nCGA\n")
	mustRun(t, "build", "--sync=false", "--dna", "--revcomp", "--sa", "--index", writeFile(t, "x.fa", ">a\nAGGNT\n>b\nAGC\n"), "-o", forward)
	mustRun(t, "reverse", "--sync=false", forward, "-o", backward)
	mustRun(t, "verify", backward, mirror)
	if got, want := mustRun(t, "reverse", forward, "-o", "-"), mustRun(t, "build", "--dna", "--revcomp", mirror, "-o", "-"); got != want {
		t.Errorf("got %q, want %q", got, want)
	}

	mustRun(t, "build", "--sync=false", writeFile(t, "x.txt", "ananab"), "-o", text)
	if got := bwtforge(t, "reverse", text, "-o", "-"); got.stdout != "annbaa" || !strings.Contains(got.stderr, "primary 4") {
		t.Errorf("got %+v", got)
	}
	for _, c := range []struct {
		args   []string
		status int
	}{
		{[]string{text}, exitUsage},
		{[]string{text, "-o", backward}, exitFailed},
		{[]string{text, "-o", backward, "--force", "--sync=false"}, 0},
		{[]string{mirror, "-o", "-"}, exitFailed},
	} {
		if got := bwtforge(t, append([]string{"reverse"}, c.args...)...); got.status != c.status || got.stdout != "" {
			t.Errorf("%q: got %+v, want the status %d", c.args, got, c.status)
		}
	}
}
