package construct

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/stream"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/naivebuild"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/workers"
)

var sampleRecords = [][]byte{[]byte("abracadabra, abracadabra"), {}, []byte("aaaaaaaaaaaaaaaab"), []byte("cadabra")}

func sampleSpec(kind Kind) naivebuild.Spec {
	if kind.HasRecords() {
		return specOf(kind, sampleRecords...)
	}
	return specOf(kind, slices.Concat(sampleRecords...))
}

func streamOptions(spec naivebuild.Spec) Options {
	o := optionsFor(spec)
	o.Method, o.Threads, o.tuning.stream = MethodStream, 2, tiny
	return o
}

// checkLeftovers allows nothing under dir but the checkpoint that the error names.
func checkLeftovers(t *testing.T, dir string, failure error) {
	t.Helper()
	var named []string
	if resumable, ok := errors.AsType[*ResumableError](failure); ok {
		named = resumable.Dirs
	}
	for _, path := range hiddenFiles(t, dir) {
		if !slices.Contains(named, path) || !strings.Contains(failure.Error(), path) {
			t.Fatalf("%s is left after: %v", path, failure)
		}
	}
}

func TestEveryIOCallFails(t *testing.T) {
	earlier := mustMake(t, specOf(KindBWT, []byte("earlier")))
	for _, c := range []struct {
		kind   Kind
		method Method
		faults []testenv.Fault
	}{
		{KindMulti, MethodMemory, []testenv.Fault{testenv.IOError, testenv.ShortWrite, testenv.DiskFull}},
		{KindMulti, MethodStream, []testenv.Fault{testenv.IOError, testenv.ShortWrite}},
		{KindEBWT, MethodStream, []testenv.Fault{testenv.DiskFull}},
	} {
		spec := sampleSpec(c.kind)
		want, dir, o := mustMake(t, spec), t.TempDir(), streamOptions(spec)
		o.Method, o.Force, o.TempDir = c.method, true, filepath.Join(dir, "tmp")
		o.tuning.stream.Block, o.tuning.stream.Chunk, o.tuning.stream.Base = 256, 32, 8
		out := filepath.Join(dir, "out")
		if err := os.Mkdir(o.TempDir, 0o777); err != nil {
			t.Fatal(err)
		}
		for _, fault := range c.faults {
			for call := int64(1); ; call += 1 + 6*int64(bitset.Bit(testing.Short())) {
				if err := errors.Join(os.RemoveAll(out), earlier.Save(out)); err != nil {
					t.Fatal(err)
				}
				faulty := &testenv.FaultyFS{Fault: fault, FailAt: call, NoExchange: call%2 == 0}
				o.FS, o.NoSync = faulty, false
				_, err := Build(t.Context(), want.Inputs, out, o)
				checkOutcome(t, out, err, earlier, want)
				checkLeftovers(t, dir, err)
				if _, resumable := errors.AsType[*ResumableError](err); resumable {
					o.FS, o.NoSync = nil, true
					if result := mustBuild(t, want, out, o); !result.Resumed {
						t.Fatalf("did not resume after: %v", err)
					}
					checkLeftovers(t, dir, nil)
				}
				if !faulty.Struck() {
					if err != nil || call < 5 {
						t.Fatalf("%d calls, and without a fault: %v", call, err)
					}
					break
				}
			}
		}
	}
}

// checkOutcome wants the new build, or else a clear error and the earlier one.
func checkOutcome(t *testing.T, out string, err error, earlier, want *naivebuild.Build) {
	t.Helper()
	if err != nil && !strings.Contains(err.Error(), "is in place, but") {
		if want = earlier; strings.Contains(err.Error(), "internal error") || !strings.Contains(err.Error(), filepath.Dir(out)) {
			t.Fatalf("unclear error: %s", testenv.Explain(err))
		}
	}
	if wrong := differences(out, want); wrong != nil {
		t.Fatalf("after the error %v: %v", err, wrong)
	}
}

// atStage returns a progress callback that acts when the stage of the given number begins.
func atStage(number int, act func()) func(workers.Progress) {
	var stage string
	return func(p workers.Progress) {
		if p.Stage != stage {
			if stage, number = p.Stage, number-1; number == 0 {
				act()
			}
		}
	}
}

// interrupt cancels a build when a stage begins.
func interrupt(t *testing.T, inputs []string, out string, o Options, stage int) error {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o.Progress = atStage(stage, cancel)
	_, err := Build(ctx, inputs, out, o)
	return err
}

func TestInterruptedAtEveryStage(t *testing.T) {
	tokens := sampleSpec(KindMulti)
	tokens.SymbolWidth, tokens.Input.Format = 2, "u16"
	long := specOf(KindBWT, testenv.Fibonacci('a', 'b', 300)) // which has several levels
	for _, spec := range []naivebuild.Spec{long, sampleSpec(KindBBWT), sampleSpec(KindEBWT), tokens} {
		want, dir, o := mustMake(t, spec), t.TempDir(), streamOptions(spec)
		out, resumed := filepath.Join(dir, "out"), 0
		for stage := 1; ; stage++ {
			err := interrupt(t, want.Inputs, out, o, stage)
			if err == nil {
				break
			} else if !errors.Is(err, context.Canceled) {
				t.Fatal(testenv.Explain(err))
			}
			checkLeftovers(t, dir, err)
			_, resumable := errors.AsType[*ResumableError](err)
			again := o
			again.Threads, again.Memory = 1+stage%3, int64(32+stage%2*100)<<20
			if result := mustBuild(t, want, out, again); result.Resumed != resumable {
				t.Fatalf("resumed: %v, after: %v", result.Resumed, err)
			}
			resumed += bitset.Bit(resumable)
			if err := os.RemoveAll(out); err != nil {
				t.Fatal(err)
			}
		}
		if resumed < 15 {
			t.Errorf("%s resumed only %d times", spec.Kind, resumed)
		}
	}
}

func TestACheckpointThatDoesNotMatchIsNotUsed(t *testing.T) {
	spec := sampleSpec(KindBWT)
	change := func(name string, edit func([]byte) []byte) func(*testing.T, string, *Options) {
		return func(t *testing.T, work string, _ *Options) {
			path := filepath.Join(work, name)
			data, err := os.ReadFile(path)
			if err == nil {
				err = os.WriteFile(path, edit(data), 0o666)
			}
			if err != nil {
				t.Fatal(err)
			}
		}
	}
	block := tiny.Block
	for name, spoil := range map[string]func(t *testing.T, work string, o *Options){
		"cut tapes":      change(stream.TapesFile, func(data []byte) []byte { return data[:block] }),
		"zeroed tapes":   change(stream.TapesFile, func(data []byte) []byte { return make([]byte, len(data)) }),
		"shifted tapes":  change(stream.TapesFile, func(data []byte) []byte { return slices.Concat(data[block:], data[:block]) }),
		"cut state":      change(stream.CheckpointFile, func(data []byte) []byte { return data[:len(data)/2] }),
		"edited state":   change(stream.CheckpointFile, func(data []byte) []byte { return []byte(strings.Replace(string(data), `"Size":4`, `"Size":3`, 1)) }),
		"another --tmp":  func(t *testing.T, _ string, o *Options) { o.TempDir = t.TempDir() },
		"another option": nil,
		"another text":   nil,
	} {
		t.Run(name, func(t *testing.T) {
			want, dir, o := mustMake(t, spec), t.TempDir(), streamOptions(spec)
			o.Threads = 1 // so that one file has all tapes
			first, out := o, filepath.Join(dir, "out")
			first.LCP = name != "another option"
			text, err := os.ReadFile(want.Inputs[0])
			if err == nil && name == "another text" {
				err = os.WriteFile(want.Inputs[0], slices.Concat(text[1:], text[:1]), 0o666)
			}
			resumable, ok := errors.AsType[*ResumableError](interrupt(t, want.Inputs, out, first, 12))
			if err = errors.Join(err, os.WriteFile(want.Inputs[0], text, 0o666)); err != nil || !ok {
				t.Fatalf("no checkpoint: %v", err)
			}
			if spoil != nil {
				spoil(t, resumable.Dirs[0], &o)
			}
			if result := mustBuild(t, want, out, o); result.Resumed || result.Discarded == "" {
				t.Errorf("it was used, or dropped in silence: %+v", result)
			}
			checkLeftovers(t, dir, nil)
		})
	}
}

func TestAnInputThatChangesIsAnError(t *testing.T) {
	spec := specOf(KindBWT, testenv.Fibonacci('a', 'b', 300))
	for stage := 2; stage < 6; stage++ {
		for _, size := range []int64{10, 400} {
			want, dir, o := mustMake(t, spec), t.TempDir(), streamOptions(spec)
			o.Progress = atStage(stage, func() { _ = os.Truncate(want.Inputs[0], size) })
			_, err := Build(t.Context(), want.Inputs, filepath.Join(dir, "out"), o)
			if !errors.Is(err, errInputChanged) || !strings.Contains(err.Error(), want.Inputs[0]) {
				t.Fatalf("got %v", err)
			}
			checkLeftovers(t, dir, nil)
		}
	}
}

func TestAnInputThatShrinksBeforeItIsMappedIsAnError(t *testing.T) {
	want, dir := mustMake(t, sampleSpec(KindBWT)), t.TempDir()
	var once sync.Once
	o := Options{Resources: extmem.Resources{FS: &testenv.FaultyFS{Before: func(op, _ string) {
		if op == "statfs" {
			once.Do(func() { _ = os.Truncate(want.Inputs[0], 3) })
		}
	}}}}
	if _, err := Build(t.Context(), want.Inputs, filepath.Join(dir, "out"), o); !errors.Is(err, errInputChanged) {
		t.Fatalf("got %v", err)
	}
}

func TestTwoBuildsCannotShareAnOutput(t *testing.T) {
	spec := sampleSpec(KindBWT)
	want, o, out := mustMake(t, spec), streamOptions(spec), filepath.Join(t.TempDir(), "out")
	var second error
	first := o
	first.Progress = atStage(5, func() { _, second = Build(t.Context(), want.Inputs, out, o) })
	if mustBuild(t, want, out, first); second == nil || !strings.Contains(second.Error(), "another bwtforge is working on it") {
		t.Fatalf("the second build: %v", second)
	}
}

// smallDisk has so many bytes free.
type smallDisk struct {
	extmem.OS
	free int64
}

func (d smallDisk) FreeSpace(string) (int64, error) { return d.free, nil }

func TestRefusalsNameTheFigureThatIsNeeded(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2)) // the plan, and so the figure, follows the processors
	dir := t.TempDir()
	sparse := func(size int64) string {
		file, err := os.CreateTemp(t.TempDir(), "zeros")
		if err == nil {
			err = errors.Join(file.Truncate(size), file.Close())
		}
		if err != nil {
			t.Skipf("no sparse file of %d bytes: %v", size, err)
		}
		return file.Name()
	}
	resources := func(memory, disk int64) extmem.Resources {
		return extmem.Resources{Memory: memory, FS: smallDisk{free: disk}}
	}
	for _, c := range []struct {
		size    int64
		options Options
		want    string
	}{
		{100, Options{Resources: resources(1<<20, 1<<50)}, "needs at least 32 MiB"},
		{1 << 30, Options{Resources: resources(64<<20, 1<<50), Method: MethodMemory}, "--method memory needs at least 5"},
		{1 << 39, Options{Resources: resources(32<<20, 1<<50)}, "this build needs at least"},
		{1 << 30, Options{Resources: resources(64<<20, 1<<30)}, "has 1.0 GiB free, this build needs about 7.4 GiB"},
		{1 << 20, Options{Resources: resources(64<<20, 1<<20), SA: true}, "has 1.0 MiB free, the output needs 5.0 MiB"},
		{store.MaxRows, Options{}, "fewer than 2^40"},
		{1 << 20, Options{SA: true, Width: 2}, "give --width 3"},
	} {
		c.options.Input.Format = FormatRaw
		inputs, out := []string{sparse(c.size)}, filepath.Join(dir, "out")
		_, planned := PlanBuild(t.Context(), inputs, out, c.options)
		_, built := Build(t.Context(), inputs, out, c.options)
		for _, err := range []error{planned, built} {
			if err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
		}
		if entries, _ := os.ReadDir(dir); len(entries) > 0 {
			t.Fatalf("%v is left", entries)
		}
	}
}

func TestDamageToAHalfWrittenArrayIsFound(t *testing.T) {
	spec := sampleSpec(KindBWT)
	want, o, out := mustMake(t, spec), streamOptions(spec), filepath.Join(t.TempDir(), "out")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o.tuning.stream.Room = 100
	first, stage, passes := o, "", 0
	first.Progress = func(p workers.Progress) {
		if p.Stage != stage && p.Stage == "level 0: rows: deal" {
			if passes++; passes == 2 {
				cancel()
			}
		}
		stage = p.Stage
	}
	_, err := Build(ctx, want.Inputs, out, first)
	resumable, ok := errors.AsType[*ResumableError](err)
	if !ok {
		t.Fatalf("no checkpoint: %v", err)
	}
	if err := os.WriteFile(filepath.Join(resumable.Dirs[0], store.SAFile), make([]byte, len(want.Data[store.SAFile])), 0o666); err != nil {
		t.Fatal(err)
	}
	if mustBuild(t, want, out, o).Resumed {
		t.Error("it was used")
	}
}
