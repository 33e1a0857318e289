package shape_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/construct/merge"
	"github.com/bwtforge/bwtforge/construct/shape"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/shapes"
	"github.com/bwtforge/bwtforge/internal/shapes/shapetest"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/workers"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// fasta returns settings that read records, named by their numbers, from standard input.
func fasta(records []string, numbers []int, method construct.Method) shape.Settings {
	var text strings.Builder
	for _, i := range numbers {
		fmt.Fprintf(&text, ">r%d\n%s\n", i, records[i])
	}
	return shape.Settings{Resources: extmem.Resources{Memory: 1 << 30, Threads: 1}, Method: method, NoSync: true, Force: true, Stdin: strings.NewReader(text.String())}
}

func build(c shapetest.Case, dir string, s shape.Settings) (*shape.Result, error) {
	o := shape.Options{Settings: s, Kind: shape.KindEPBWT, Linear: c.Linear, SA: len(c.Records) > 1, Input: shape.Input{Format: construct.FormatFASTA}}
	if c.Rule == shapes.Cartesian {
		o.Kind = shape.KindCBWT
	}
	return shape.Build(context.Background(), []string{"-"}, dir, o)
}

func filesOf(dir string) map[string]store.FileInfo { return workers.Must(store.Open(dir)).Files }

func TestUpdatesAndMethodsGiveAFreshBuild(t *testing.T) {
	root, ctx := t.TempDir(), t.Context()
	fresh, updated, other := filepath.Join(root, "fresh"), filepath.Join(root, "updated"), filepath.Join(root, "other")
	methods := rapid.SampledFrom([]construct.Method{construct.MethodAuto, construct.MethodMemory, construct.MethodCompact})
	rapid.Check(t, func(t *rapid.T) {
		must := func(_ *shape.Result, err error) {
			if err != nil {
				t.Fatal(testenv.Explain(err))
			}
		}
		c := shapetest.Draw(t, 6)
		c.Records = append(c.Records, c.Text(t), c.Text(t))
		var all []int
		for i := range c.Records {
			all = append(all, i)
		}
		settings := func(numbers []int) shape.Settings { return fasta(c.Records, numbers, methods.Draw(t, "method")) }
		n := len(all)
		must(build(c, updated, settings(all[:n-2])))
		must(shape.Add(ctx, updated, []string{"-"}, settings(all[n-2:n-1])))
		must(build(c, other, settings(all[n-1:])))
		must(shape.Merge(ctx, []string{updated, other}, updated, settings(nil)))
		gone := rapid.IntRange(0, n-1).Draw(t, "removed")
		must(shape.Remove(ctx, updated, []string{fmt.Sprint("r", gone)}, false, settings(nil)))
		must(build(c, fresh, fasta(c.Records, slices.Delete(all, gone, gone+1), construct.MethodMemory)))
		got, _ := os.ReadFile(filepath.Join(updated, store.ManifestFile))
		if want, err := os.ReadFile(filepath.Join(fresh, store.ManifestFile)); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("%+v without %d: the manifest is\n%s, want\n%s", c, gone, got, want)
		}
	})
}

func TestLittleMemoryChoosesTheCompactMethod(t *testing.T) {
	// Copies of one root are quick to insert, and too many for bulk sorting in this much memory.
	c := shapetest.Case{Rule: shapes.Cartesian, Records: []string{strings.Repeat("ACB", 700_000)}}
	settings := func(method construct.Method) shape.Settings {
		s := fasta(c.Records, []int{0}, method)
		s.Memory = extmem.MinMemory + 4<<20
		return s
	}
	result, err := build(c, filepath.Join(t.TempDir(), "x"), settings(""))
	if err != nil || result.Method != construct.MethodCompact || result.Rows != 2_100_000 || result.Runs != 2 {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestRefusedUpdatesLeaveTheBuild(t *testing.T) {
	c, root := shapetest.Case{Records: []string{"ABa", "BBb"}}, t.TempDir()
	dir, linear := filepath.Join(root, "circular"), filepath.Join(root, "linear")
	workers.Must(build(c, dir, fasta(c.Records, []int{0, 1, 1}, "")))
	workers.Must(build(shapetest.Case{Linear: true}, linear, fasta(c.Records, []int{0}, "")))
	before, s := filesOf(dir), shape.Settings{Force: true, Stdin: strings.NewReader("a line\n")}
	if _, err := shape.Remove(t.Context(), dir, []string{"r0", "r7"}, false, s); !errors.Is(err, merge.ErrUnknownName) {
		t.Errorf("an unknown name: %v", err)
	}
	if _, err := shape.Remove(t.Context(), dir, []string{"r1"}, false, s); !errors.Is(err, merge.ErrAmbiguousName) {
		t.Errorf("a name of two records: %v", err)
	}
	if _, err := shape.Merge(t.Context(), []string{dir, linear}, dir, s); !strings.Contains(fmt.Sprint(err), "is a linear epbwt") {
		t.Errorf("unlike builds: %v", err)
	}
	if _, err := shape.Add(t.Context(), dir, []string{"-"}, s); !strings.Contains(fmt.Sprint(err), "neither FASTA nor FASTQ") {
		t.Errorf("another format: %v", err)
	}
	if !maps.Equal(filesOf(dir), before) {
		t.Error("the build has changed")
	}
	if result, err := shape.Remove(t.Context(), dir, []string{"r1", "r0"}, true, s); err != nil || result.Changed != 3 || result.Rows != 0 {
		t.Errorf("removing all: %+v, %v", result, err)
	}
}

func TestEveryFailingWriteIsReported(t *testing.T) {
	c := shapetest.Case{Records: []string{"ABaB", "BBb"}}
	for call := int64(1); ; call++ {
		root, fs := t.TempDir(), &testenv.FaultyFS{FailAt: call}
		s := fasta(c.Records, []int{0, 1}, "")
		s.FS = fs
		_, err := build(c, filepath.Join(root, "x"), s)
		if !fs.Struck() {
			return
		} else if left, _ := os.ReadDir(root); err != nil && len(left) > 0 {
			t.Fatalf("call %d: %v, and %v is left", call, err, left)
		} else if err == nil && filesOf(filepath.Join(root, "x"))[store.BWTFile].Size != 7 {
			t.Fatalf("call %d failed unnoticed", call)
		}
	}
}
