//go:build unix

package seqio

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func makePipe(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "pipe")
	if err := syscall.Mkfifo(path, 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestNamedPipesAreOpenedOnceAndInTurn(t *testing.T) {
	first, second := makePipe(t), makePipe(t)
	written := make(chan error)
	go func() {
		written <- errors.Join(os.WriteFile(first, []byte(">s\nT\n"), 0), os.WriteFile(second, []byte(archives[".xz"]), 0))
	}()
	got, err := readPaths(Options{NeedRecords: true}, 8, first, second)
	wantRecords(t, got, errors.Join(err, <-written), "s=T", "a=ACGT", "b=GG")
	_, err = readPaths(Options{}, 8, first, first)
	wantError(t, err, "given twice")
}

func TestCancellingEndsTheWaitForAWriter(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	r, err := Open(ctx, []string{makePipe(t)}, Options{Format: Raw})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	go cancel()
	if _, err := drain(r, 8); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want a cancellation", err)
	}
}

func TestDirectoryWithLinksAndPipes(t *testing.T) {
	t.Chdir(t.TempDir())
	writeIn(t, ".", "a", "text")
	if err := errors.Join(os.Symlink("a", "b"), os.Symlink(".", "loop"), os.Symlink("gone", "c"), syscall.Mkfifo("pipe", 0o666)); err != nil {
		t.Fatal(err)
	}
	got, err := readPaths(Options{Format: Files}, 8, ".")
	wantRecords(t, got, err, "a=text", "b=text")
}
