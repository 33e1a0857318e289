package shard

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// A receiptFS calls a function before each receipt appears.
type receiptFS struct {
	extmem.OS
	before func(task string) error
}

func (f receiptFS) Rename(from, to string) error {
	if filepath.Base(filepath.Dir(to)) == receiptDir {
		if err := f.before(strings.TrimSuffix(filepath.Base(to), ".json")); err != nil {
			return err
		}
	}
	return f.OS.Rename(from, to)
}

var errStop = errors.New("stop")

// stopAt runs a build until a task has done all but to leave its receipt.
func (c *trial) stopAt(t *testing.T, task string) {
	t.Helper()
	c.FS = receiptFS{before: func(name string) error {
		if name == task {
			return errStop
		}
		return nil
	}}
	if _, err := c.build(background); !errors.Is(err, errStop) || !strings.Contains(err.Error(), "run the command again") {
		t.Fatalf("stopping at %s: %v", task, err)
	}
	c.FS = nil
}

// tasksRun finishes a build, and returns the tasks that it took.
func (c *trial) tasksRun(t *testing.T) (result *Result, tasks []string) {
	t.Helper()
	c.FS = receiptFS{before: func(name string) error { tasks = append(tasks, name); return nil }}
	return c.mustEqualOneBuild(t), tasks
}

func TestGoesOnAfterAnyTask(t *testing.T) {
	fresh := func() *trial {
		c := newTrial(t, 3, genomes(1, 6, 200))
		c.Kind, c.DA = construct.KindEBWT, true
		return c
	}
	_, all := fresh().tasksRun(t)
	for i, task := range all {
		c := fresh()
		c.stopAt(t, task)
		if s, err := ReadStatus(background, c.path("out.work")); err != nil || s.State != Failed || !strings.Contains(s.Failure, task) {
			t.Fatalf("at %s the status is %+v, %v", task, s, err)
		}
		c.Memory = 48 << 20 // which leaves the results good
		if result, rest := c.tasksRun(t); strings.Join(rest, " ") != strings.Join(all[i:], " ") || result.Reused != i || result.Restarted {
			t.Errorf("after %s it ran %v and reused %d, want %v", task, rest, result.Reused, all[i:])
		}
	}
}

func TestNoticesChanges(t *testing.T) {
	old := time.Now().Add(-time.Hour)
	for name, change := range map[string]func(c *trial){
		"one symbol": func(c *trial) {
			data, _ := os.ReadFile(c.inputs[0])
			data[len(data)-2] = 'X'
			check(t, os.WriteFile(c.inputs[0], data, 0o666))
		},
		"one name": func(c *trial) {
			data, _ := os.ReadFile(c.inputs[0])
			check(t, os.WriteFile(c.inputs[0], bytes.Replace(data, []byte("g3"), []byte("h3"), 1), 0o666))
		},
		"shards":     func(c *trial) { c.Shards++ },
		"arrays":     func(c *trial) { c.LCP = true },
		"kind":       func(c *trial) { c.Kind = construct.KindEBWT },
		"dna":        func(c *trial) { c.Input.DNA = true },
		"terminator": func(c *trial) { c.Terminator = new(uint32('#')) },
		"plan":       func(c *trial) { check(t, os.WriteFile(c.path("out.work", planFile), []byte("{}"), 0o666)) },
	} {
		c := newTrial(t, 2, genomes(1, 6, 200))
		check(t, os.Chtimes(c.inputs[0], old, old))
		c.stopAt(t, "publish")
		if change(c); !c.mustEqualOneBuild(t).Restarted {
			t.Errorf("a change of %s was not reported", name)
		}
	}
}

func TestAnUnchangedFileIsNotReadAgain(t *testing.T) {
	c, old := newTrial(t, 2, genomes(1, 6, 200)), time.Now().Add(-time.Hour)
	check(t, os.Chtimes(c.inputs[0], old, old))
	c.stopAt(t, "sort-1")
	c.Progress = func(p workers.Progress) {
		if p.Stage == "read" {
			t.Errorf("the input is read")
		}
	}
	before, err := os.Stat(c.path("out.work", inputDir, textFile))
	check(t, err)
	c.stopAt(t, "publish")
	if after, err := os.Stat(c.path("out.work", inputDir, textFile)); err != nil || !os.SameFile(before, after) {
		t.Errorf("the copy of the input was replaced: %v", err)
	}
}

// Each file of the work directory in turn is damaged, or every third deleted, at two moments.
func TestMendsDamage(t *testing.T) {
	damage := func(path string) error {
		data, err := os.ReadFile(path)
		if err != nil || len(data) == 0 {
			return err
		}
		data[len(data)/2] ^= 2
		return os.WriteFile(path, data, 0o666)
	}
	for _, stop := range []string{"weave-0-1.1", "check.0"} {
		for i, more := 0, true; more && (i < 6 || !testing.Short()); i++ {
			c := newTrial(t, 3, genomes(1, 4, 100))
			c.LCP, c.Retries = true, 3
			c.stopAt(t, stop)
			files, _ := filepath.Glob(c.path("out.work", dataDir, "*", "[^nr]*"))
			receipts, _ := filepath.Glob(c.path("out.work", receiptDir, "j*"))
			files = append(files, receipts...)
			if more = i+1 < len(files); i%3 == 2 {
				check(t, os.Remove(files[i]))
			} else {
				check(t, damage(files[i]))
			}
			t.Log(stop, files[i])
			c.mustEqualOneBuild(t)
		}
	}
}

func TestADamagedInputIsReadAgain(t *testing.T) {
	for _, name := range []string{textFile, sumsFile, "records", "names"} {
		c, old := newTrial(t, 2, genomes(1, 4, 100)), time.Now().Add(-time.Hour)
		check(t, os.Chtimes(c.inputs[0], old, old))
		c.stopAt(t, "sort-0")
		data := contents(t, c.path("out.work", inputDir))[name]
		data[0] ^= 2
		check(t, os.WriteFile(c.path("out.work", inputDir, name), data, 0o666))
		if _, err := c.build(background); !errors.Is(err, errInputDamaged) {
			t.Fatalf("%s: %v", name, err)
		}
		c.mustEqualOneBuild(t)
	}
}

func TestAFinishedBuildIsNotRedone(t *testing.T) {
	c := newTrial(t, 2, genomes(1, 4, 100))
	c.KeepWork = true
	c.mustEqualOneBuild(t)
	if _, tasks := c.tasksRun(t); len(tasks) > 0 {
		t.Errorf("it ran %v", tasks)
	}
	c.SA = true
	if _, err := c.build(background); err == nil || !strings.Contains(err.Error(), "--force") {
		t.Errorf("other options: %v", err)
	}
	c.Force = true
	c.mustEqualOneBuild(t)
	check(t, os.RemoveAll(c.path("out")))
	c.mustEqualOneBuild(t)
}

func TestCancel(t *testing.T) {
	c, cancelled := newTrial(t, 2, genomes(1, 4, 100)), make(chan error, 1)
	var once sync.Once
	c.Finish = func(ctx context.Context, _ string, _ extmem.Resources) error {
		if s, err := ReadStatus(ctx, c.path("out.work")); err != nil || s.State != Running {
			t.Errorf("the status is %+v, %v", s, err)
		}
		once.Do(func() { go func() { cancelled <- Cancel(background, c.path("out.work")) }() })
		<-ctx.Done()
		return ctx.Err()
	}
	if _, err := c.build(background); !errors.Is(err, ErrCancelled) {
		t.Fatalf("the build ended with %v", err)
	}
	check(t, <-cancelled)
	if s, err := ReadStatus(background, c.path("out.work")); err != nil || s.State != Cancelled {
		t.Errorf("the status is %+v, %v", s, err)
	}
	c.Finish = nil
	if _, tasks := c.tasksRun(t); len(tasks) != 1 {
		t.Errorf("it ran %v, want only publish", tasks)
	}
}

func TestRefusals(t *testing.T) {
	for want, change := range map[string]func(c *trial){
		"takes one text":    func(c *trial) { c.Kind = construct.KindBBWT },
		"from 1 to 4096":    func(c *trial) { c.Shards = 0 },
		"unknown executor":  func(c *trial) { c.Executor = "pbs" },
		"--method compact":  func(c *trial) { c.Method = construct.MethodCompact },
		"no such file":      func(c *trial) { c.inputs = []string{c.path("absent.fa")} },
		"cannot be passed":  func(c *trial) { c.Slurm.Extra = []string{"--array=1-2"} },
		"lie in the other":  func(c *trial) { c.WorkDir = c.dir },
		"holds other files": func(c *trial) { c.WorkDir = filepath.Dir(newTrial(t, 1, nil).inputs[0]) },
		"a task of this build needs": func(c *trial) {
			c.Method, c.Memory = construct.MethodMemory, 32<<20
			check(t, os.WriteFile(c.inputs[0], append([]byte(">a\n"), bytes.Repeat([]byte("A"), 5<<20)...), 0o666))
		},
	} {
		c := newTrial(t, 2, genomes(1, 4, 100))
		change(c)
		if _, err := c.build(background); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if left := contents(t, c.dir); len(left) != 1 {
			t.Errorf("%s: %d files are there, want only the input", want, len(left))
		}
	}
}
