package construct

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/workers"
)

func tuneCompact(r *rapid.T, o *Options) {
	o.Method, o.Threads, o.TempDir = MethodCompact, rapid.SampledFrom([]int{1, 2, 3, 64}).Draw(r, "threads"), "no such directory"
	o.miniaturize(testenv.Pick(r))
}

func TestCompactEqualsNaive(t *testing.T) { checkAgainstNaive(t, tuneCompact) }

// manifestFrom builds from standard input. The manifest has the checksum of each file.
func manifestFrom(ctx context.Context, input []byte, out string, o Options) (*store.Manifest, error) {
	o.Input.Stdin, o.Force, o.NoSync = bytes.NewReader(input), true, true
	if _, err := Build(ctx, []string{"-"}, out, o); err != nil {
		return nil, err
	}
	build, err := store.Open(out)
	if err != nil {
		return nil, err
	}
	return &build.Manifest, nil
}

// sameAsInMemory builds with the options, and again in memory.
func sameAsInMemory(t rapid.TB, input []byte, out string, o Options) *store.Manifest {
	t.Helper()
	got, err := manifestFrom(context.Background(), input, out, o)
	if err != nil {
		t.Fatalf("%+v: %s", o, testenv.Explain(err))
	}
	o.Method, o.Resources = MethodMemory, extmem.Resources{Memory: 1 << 30, Threads: 2}
	want, err := manifestFrom(context.Background(), input, out, o)
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("%+v:\ngot  %+v,\nwant %+v, %v", o, got, want, err)
	}
	return want
}

// The packer makes the second strand itself, since the reader would use scratch space.
func TestCompactAddsReverseComplements(t *testing.T) {
	out := filepath.Join(t.TempDir(), "out")
	rapid.Check(t, func(r *rapid.T) {
		var fasta []byte
		letters := rapid.SampledFrom([]string{"A", "AC", "TN", "ACGTNry"}).Draw(r, "letters")
		for _, record := range testenv.Records(r, 5) {
			fasta = append(fasta, ">name\n"...)
			for _, c := range record {
				fasta = append(fasta, letters[int(c)%len(letters)])
			}
			fasta = append(fasta, '\n')
		}
		o := Options{Kind: rapid.SampledFrom([]Kind{KindMulti, KindEBWT}).Draw(r, "kind"), Input: Input{Format: FormatFASTA, DNA: true, RevComp: true}}
		o.Memory, o.DA = 64<<20, rapid.Bool().Draw(r, "da")
		tuneCompact(r, &o)
		want := sameAsInMemory(r, fasta, out, o)

		var alone bytes.Buffer
		var got store.FileInfo
		o.DA, o.Input.Stdin = false, bytes.NewReader(fasta)
		result, err := BuildTo(t.Context(), []string{"-"}, &alone, o)
		if got.Append(alone.Bytes()); err != nil || got != want.Files[store.BWTFile] || result.Records != want.Records {
			r.Fatalf("the transform alone is %q: %+v, %v", alone.Bytes(), result, err)
		}
	})
}

func randomText(letters string, n int) []byte {
	random, text := rand.New(rand.NewPCG(5, 6)), make([]byte, n)
	for i := range text {
		text[i] = letters[random.IntN(len(letters))]
	}
	return text
}

// These have the planned sizes, and would not end in quadratic time.
func TestCompactOnHardInputs(t *testing.T) {
	n, out := 200_000>>(3*bitset.Bit(testing.Short())), filepath.Join(t.TempDir(), "out")
	falling := make([]uint32, n/4)
	for i := range falling {
		falling[i] = uint32(n - i)
	}
	for name, c := range map[string]struct {
		format Format
		input  []byte
	}{
		"one byte":     {FormatRaw, make([]byte, n)},
		"out of step":  {FormatRaw, append(bytes.Repeat([]byte("a"), n), 'b')},
		"Fibonacci":    {FormatRaw, testenv.Fibonacci('a', 'b', n)},
		"twice":        {FormatRaw, bytes.Repeat(randomText("ACGT", n/2+1), 2)},
		"falling":      {FormatU32, extmem.Cast[byte](falling)},
		"copies":       {FormatLines, bytes.Repeat(append(randomText("ACGT", 500), '\n'), n/500)},
		"tiny records": {FormatLines, randomText("ab\n", n/2)},
		"nothing":      {FormatRaw, nil},
	} {
		kinds := []Kind{KindBWT, KindBBWT}
		if c.format == FormatLines {
			kinds = []Kind{KindMulti, KindEBWT}
		}
		for _, kind := range kinds {
			t.Run(name+"/"+string(kind), func(t *testing.T) {
				o := Options{Kind: kind, Method: MethodCompact, SA: true, LCP: kind.Terminated(), Input: Input{Format: c.format}}
				o.Memory, o.Threads = 32<<20, 2
				sameAsInMemory(t, c.input, out, o)
			})
		}
	}
}

// outputOnly is a file system that takes the files of a build and no others, from root either.
type outputOnly struct {
	extmem.OS
	// full makes it take directories, and report that the one given has no room.
	full string
}

func isOfOutput(path string) bool {
	return filepath.Base(filepath.Dir(path)) == "build" || slices.Contains([]string{"build", "lock", ".out.partial"}, filepath.Base(path))
}

func (o outputOnly) OpenFile(path string, flag int) (extmem.File, error) {
	if flag&os.O_CREATE != 0 && !isOfOutput(path) && o.full == "" {
		return nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrPermission}
	}
	return o.OS.OpenFile(path, flag)
}

func (o outputOnly) Mkdir(path string) error {
	if !isOfOutput(path) && o.full == "" {
		return &fs.PathError{Op: "mkdir", Path: path, Err: fs.ErrPermission}
	}
	return o.OS.Mkdir(path)
}

func (o outputOnly) FreeSpace(dir string) (int64, error) {
	if dir == o.full {
		return 0, nil
	}
	return o.OS.FreeSpace(dir)
}

// The record is too long for the reader to reverse in memory, or to be sorted there.
func TestCompactNeedsNoScratchSpace(t *testing.T) {
	if testing.Short() {
		t.Skip("takes some million symbols")
	}
	out := filepath.Join(t.TempDir(), "out")
	o := Options{Method: MethodStream, Input: Input{Format: FormatLines, DNA: true, RevComp: true}}
	o.Memory, o.Threads, o.FS = 32<<20, 2, outputOnly{}
	input := randomText("ACGT", 2_200_000)
	if _, err := manifestFrom(t.Context(), input, out, o); !errors.Is(err, fs.ErrPermission) {
		t.Fatalf("out of core: %v", err)
	}
	o.Method = MethodCompact
	sameAsInMemory(t, input, out, o)
}

func TestAutoTurnsCompactWithoutScratchSpace(t *testing.T) {
	if testing.Short() {
		t.Skip("takes some million symbols")
	}
	dir, temp := t.TempDir(), t.TempDir()
	input, out, text := filepath.Join(dir, "text"), filepath.Join(dir, "out"), randomText("ACGT", 4_200_000)
	o := Options{Method: MethodMemory, Input: Input{Format: FormatRaw}, Force: true, NoSync: true}
	want, err := manifestFrom(t.Context(), text, out, o)
	if err = errors.Join(err, os.WriteFile(input, text, 0o666)); err != nil {
		t.Fatal(err)
	}
	o.Method, o.Memory, o.Threads, o.TempDir = MethodAuto, 32<<20, 2, temp
	for name, system := range map[string]outputOnly{"-": {}, input: {full: temp}} {
		o.FS, o.Input.Stdin = system, bytes.NewReader(text)
		result, err := Build(t.Context(), []string{name}, out, o)
		if err != nil || result.Method != MethodCompact {
			t.Fatalf("%s: %+v, %v", name, result, err)
		}
		if got, err := store.Open(out); err != nil || got.Files[store.BWTFile] != want.Files[store.BWTFile] {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, want)
		}
	}
}

func TestCompactRefusesABudgetWithTheFigureThatSuffices(t *testing.T) {
	dir, input := t.TempDir(), bytes.Repeat([]byte("a\n"), 400_000)
	out := filepath.Join(dir, "out")
	o := Options{Kind: KindEBWT, Method: MethodCompact, Input: Input{Format: FormatLines}}
	o.Memory, o.Threads = 32<<20, 2
	o.Progress = func(p workers.Progress) {
		if p.Stage != "read" && p.Stage != "" {
			t.Errorf("came to the stage %q", p.Stage)
		}
	}
	_, err := manifestFrom(t.Context(), input, out, o)
	refusal, refused := errors.AsType[*extmem.MemoryError](err)
	if !refused || !strings.Contains(err.Error(), "--method compact") {
		t.Fatalf("got %v", err)
	}
	checkLeftovers(t, dir, err)

	o.Memory, o.Progress, o.Input.Stdin = refusal.Needed, nil, bytes.NewReader(input)
	if plan, err := PlanBuild(t.Context(), []string{"-"}, out, o); err != nil || plan.Memory != refusal.Needed || plan.Scratch != 0 || plan.Method != MethodCompact {
		t.Errorf("the plan for %d bytes is %+v, %v", refusal.Needed, plan, err)
	}
	if _, err := manifestFrom(t.Context(), input, out, o); err != nil {
		t.Error(testenv.Explain(err))
	}
}

func TestCompactReportsProgressAndStopsAtEveryStage(t *testing.T) {
	for _, kind := range store.Kinds {
		spec, dir := sampleSpec(kind), t.TempDir()
		want, o, out := mustMake(t, spec), optionsFor(spec), filepath.Join(dir, "out")
		o.Method, o.tuning.compact.Block, o.tuning.compact.Batch = MethodCompact, 4, 20
		stage := 1
		for ; ; stage++ {
			err := interrupt(t, want.Inputs, out, o, stage)
			if err == nil {
				break
			}
			if _, absent := os.Stat(out); !errors.Is(err, context.Canceled) || absent == nil || hiddenFiles(t, dir) != nil {
				t.Fatalf("%s at stage %d: %s; left %q", kind, stage, testenv.Explain(err), hiddenFiles(t, dir))
			}
		}
		var done []float64
		o.Force, o.Progress = true, func(p workers.Progress) { done = append(done, p.Done) }
		if mustBuild(t, want, out, o); stage < 6 || len(slices.Compact(done)) < 6 || slices.Max(done) < 0.999 {
			t.Errorf("%s: %d stages, and the progress %v", kind, stage, done)
		}
	}
}
