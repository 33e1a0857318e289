package seqio

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/internal/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// drain returns each record as "name=symbols", read in pieces of the given size.
func drain(r *Reader, piece int) (records []string, err error) {
	buffer := make([]byte, piece)
	for {
		if err := r.Next(); errors.Is(err, io.EOF) {
			return records, nil
		} else if err != nil {
			return records, err
		}
		var record strings.Builder
		record.WriteString(string(r.Name()) + "=")
		if _, err := io.CopyBuffer(&record, r, buffer); err != nil {
			return records, err
		}
		records = append(records, record.String())
	}
}

func readPaths(o Options, piece int, paths ...string) ([]string, error) {
	r, err := Open(context.Background(), paths, o)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return drain(r, piece)
}

// readText reads content from standard input.
func readText(o Options, content string) ([]string, error) {
	o.Stdin = strings.NewReader(content)
	return readPaths(o, 4096, "-")
}

func writeFile(tb testing.TB, name, content string) string {
	tb.Helper()
	return writeIn(tb, tb.TempDir(), name, content)
}

func writeIn(tb rapid.TB, dir, name, content string) string {
	tb.Helper()
	path := filepath.Join(dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(content), 0o666)); err != nil {
		tb.Fatal(err)
	}
	return path
}

func mustOpen(tb testing.TB, o Options, paths ...string) *Reader {
	tb.Helper()
	r, err := Open(tb.Context(), paths, o)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = r.Close() })
	return r
}

func wantRecords(t *testing.T, got []string, err error, want ...string) {
	t.Helper()
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %.200q, %v; want %.200q", got, err, want)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got the error %v; want one with %q", err, part)
		}
	}
}
