package shard

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/internal/testenv"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.checks", "25") // each case runs dozens of tasks
	testenv.Main(m)
}

var background = context.Background()

// A tester is a *testing.T or a *rapid.T.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
}

func check(t tester, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%s", testenv.Explain(err))
	}
}

func contents(t tester, dir string) map[string][]byte {
	t.Helper()
	entries, err := os.ReadDir(dir)
	check(t, err)
	files := map[string][]byte{}
	for _, entry := range entries {
		files[entry.Name()], err = os.ReadFile(filepath.Join(dir, entry.Name()))
		check(t, err)
	}
	return files
}

// A trial is an input, and the options to build it with, in a directory of its own.
type trial struct {
	Options
	dir    string
	inputs []string
}

func (c *trial) path(names ...string) string { return filepath.Join(c.dir, filepath.Join(names...)) }

func (c *trial) build(ctx context.Context) (*Result, error) {
	return Build(ctx, c.inputs, c.path("out"), c.Options)
}

// mustEqualOneBuild builds in shards, and compares every file with that of construct.Build.
func (c *trial) mustEqualOneBuild(t tester) *Result {
	t.Helper()
	result, err := c.build(background)
	check(t, err)
	o := c.Options.Options
	o.Force, o.FS, o.Progress = true, nil, nil
	_, err = construct.Build(background, c.inputs, c.path("one"), o)
	check(t, err)
	got, want := contents(t, c.path("out")), contents(t, c.path("one"))
	names := slices.Sorted(maps.Keys(want))
	if have := slices.Sorted(maps.Keys(got)); !slices.Equal(have, names) {
		t.Fatalf("the files are %v, want %v", have, names)
	}
	for _, name := range names {
		if !bytes.Equal(got[name], want[name]) {
			t.Fatalf("%s differs:\n got %.900q\nwant %.900q", name, got[name], want[name])
		}
	}
	if _, err := os.Stat(c.path("out.work")); err == nil && !c.KeepWork {
		t.Fatalf("the work directory is left")
	}
	return result
}

// genomes returns FASTA of records that are mutants of one another.
func genomes(seed uint64, count, length int) (fasta []byte) {
	random, genome := rand.New(rand.NewPCG(seed, 0)), make([]byte, length)
	for i := range genome {
		genome[i] = "ACGT"[random.IntN(4)]
	}
	for i := range count {
		genome[random.IntN(length)] = 'N'
		fasta = fmt.Appendf(fasta, ">g%d\n%s\n", i, genome[random.IntN(length/8):])
	}
	return fasta
}

func newTrial(t *testing.T, shards int, fasta []byte) *trial {
	c := &trial{dir: t.TempDir(), Options: Options{Shards: shards}}
	c.Threads, c.Memory, c.NoSync, c.inputs = 1, 64<<20, true, []string{c.path("in.fa")}
	check(t, os.WriteFile(c.inputs[0], fasta, 0o666))
	return c
}
