package stream

import (
	"encoding/json"
	"go/build"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/workers"
)

// goSources returns the first n bytes of Go's own source code.
func goSources(b *testing.B, n int) (text []byte) {
	err := filepath.WalkDir(filepath.Join(build.Default.GOROOT, "src"), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || len(text) >= n || entry.IsDir() || !strings.HasSuffix(path, ".go") {
			return err
		}
		data, err := os.ReadFile(path)
		text = append(text, data...)
		return err
	})
	if err != nil || len(text) < n {
		b.Skipf("Go's source tree gives %d bytes: %v", len(text), err)
	}
	return text[:n]
}

// BenchmarkStages times each stage of a build of 32 MiB in 32 MiB, with all its passes. Speeds are
// by the size of the whole text, so their times add up.
func BenchmarkStages(b *testing.B) {
	text := goSources(b, 32<<20)
	for _, kind := range []store.Kind{store.BWT, store.BBWT} {
		job := jobFor(b, b.TempDir(), kind, text)
		job.Budget = extmem.NewBudget(extmem.MinMemory)
		err := withSorter(b.Context(), job, func(s *sorter) {
			for ; !s.Done; s.save() {
				stage := s.nextStep()
				if stage != "done" && (stage == "prepare") == (kind == store.BBWT) { // only that stage differs
					b.Run(strings.ReplaceAll(stage, ":", ""), func(b *testing.B) { benchmarkStage(b, s, stage) })
				}
				for s.step(); !s.Done && s.nextStep() == stage; s.step() {
					s.save()
				}
			}
		})
		if err != nil {
			b.Fatal(testenv.Explain(err))
		}
	}
}

// benchmarkStage runs a stage again and again on copies of the state, which a step leaves as it is.
func benchmarkStage(b *testing.B, s *sorter, stage string) {
	b.SetBytes(s.textSize())
	saved, kept := s.state, map[uint32]bool{}
	defer func() { s.state = saved }()
	for _, tape := range s.tapes() {
		for _, extent := range tape.Extents {
			kept[extent] = true
		}
	}
	err := workers.Guard(func() error {
		for data := workers.Must(json.Marshal(&saved)); b.Loop(); {
			s.state = state{}
			workers.Check(json.Unmarshal(data, &s.state))
			for s.nextStep() == stage {
				s.step()
			}
			s.crew.Scratch.Drop(slices.DeleteFunc(s.tapes(), func(t *extmem.Tape) bool { return t.Blocks == 0 || kept[t.Extents[0]] })...)
		}
		return nil
	})
	if err != nil {
		b.Fatal(testenv.Explain(err))
	}
}
