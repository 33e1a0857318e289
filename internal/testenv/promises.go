package testenv

import (
	"os"
	"slices"
	"strings"
	"testing"
)

// Recording reports whether tests should add what is new to their recorded lists and fixtures.
func Recording() bool { return os.Getenv("BWTFORGE_RECORD") != "" }

// Promises compares lines with those of a file. A line that has gone is a break, which recording
// does not hide: only an edit by hand takes a line out.
func Promises(tb testing.TB, path string, lines []string) {
	tb.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	recorded := strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range recorded {
		if !slices.Contains(lines, line) {
			tb.Errorf("%s promises this, and it has gone or changed:\n%s", path, line)
		}
	}
	if Recording() {
		all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(recorded, lines))))
		if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o666); err != nil {
			tb.Fatal(err)
		}
		return
	}
	for _, line := range lines {
		if !slices.Contains(recorded, line) {
			tb.Errorf("%s lacks this; to promise it, run the test with BWTFORGE_RECORD=1:\n%s", path, line)
		}
	}
}
