package scan

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index/internal/container"
	"github.com/bwtforge/bwtforge/index/internal/engine"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/workers"
)

// T is a *testing.T or a *rapid.T.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Must ends a test on an error.
func Must(t T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%s", testenv.Explain(err))
	}
}

// A Subject is a layout under test on one input.
type Subject struct {
	Input
	Layout engine.Layout
	Build  *store.Build // with a suffix array
	Sample int64
}

// NewSubject writes the input's build in dir.
func NewSubject(t T, layout engine.Layout, dir string, in Input, sample int64) *Subject {
	dir = filepath.Join(dir, "build")
	Must(t, in.Write(dir, true))
	build, err := store.Open(dir)
	Must(t, err)
	return &Subject{Input: in, Layout: layout, Build: build, Sample: sample}
}

// Ample is more memory than any test needs.
const Ample = 256 << 20

// Create returns the index file, made with so many bytes to draw from.
func (s *Subject) Create(withSA bool, usable int64, threads int) ([]byte, error) {
	build, dir := *s.Build, filepath.Dir(s.Build.Dir)
	if !withSA {
		build.Files = maps.Clone(build.Files)
		delete(build.Files, store.SAFile)
	}
	file, err := os.Create(filepath.Join(dir, "index"))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	job := &engine.Job{
		Resources: extmem.Resources{Threads: threads, Memory: 2 * Ample, TempDir: dir, FS: extmem.OS{}}, Build: &build, Sample: s.Sample,
		Budget: extmem.NewBudget(2 * Ample), Out: container.NewWriter(file, container.Label{Sample: s.Sample}),
	}
	defer job.Budget.Close()
	err = workers.Guard(func() error {
		workers.Check(job.Budget.Reserve(job.Budget.Available() - usable))
		workers.Check(s.Layout.Create(context.Background(), job))
		_, err := job.Out.Finish()
		return err
	})
	if err != nil {
		return nil, err
	}
	return os.ReadFile(file.Name())
}

// File returns the index file, which must be the same with and without a suffix array.
func (s *Subject) File(t T) []byte {
	walked, err := s.Create(false, Ample, 2)
	Must(t, err)
	read, err := s.Create(true, Ample, 1)
	if Must(t, err); !slices.Equal(walked, read) {
		t.Fatalf("%s %q: the index is another with a suffix array", s.Kind, s.Records)
	}
	return read
}

// Open views an index file.
func (s *Subject) Open(data []byte, circular bool) (x engine.Engine, err error) {
	err = workers.Guard(func() error {
		file, err := container.Parse(data)
		if err == nil {
			x, err = s.Layout.Open(&engine.View{File: file, Build: s.Build, Circular: circular})
		}
		return err
	})
	return x, err
}

// Query counts and locates the patterns that an engine may be given, in one batch each.
func (s *Subject) Query(x engine.Engine, patterns [][]byte) (counts []int64, positions [][]int64, err error) {
	codes := make([][]uint32, len(patterns))
	for i, pattern := range patterns {
		codes[i] = s.Codes(pattern)
	}
	counts, positions = make([]int64, len(patterns)), make([][]int64, len(patterns))
	var mu sync.Mutex
	return counts, positions, workers.Guard(func() error {
		x.Count(codes, counts)
		return x.Locate(context.Background(), 2, codes, func(hits []engine.Hit) {
			mu.Lock()
			defer mu.Unlock()
			for _, hit := range hits {
				positions[hit.Pattern] = append(positions[hit.Pattern], hit.Position)
			}
		})
	})
}

// CheckSearch compares counting and locating with the scan.
func (s *Subject) CheckSearch(t T, data []byte, patterns ...[]byte) {
	patterns = slices.DeleteFunc(slices.Clone(patterns), func(p []byte) bool { return s.Kind == store.Multi && slices.Contains(p, terminator) })
	modes := []bool{false}
	if s.Kind == store.BBWT {
		modes = append(modes, true)
	}
	for _, circular := range modes {
		x, err := s.Open(data, circular)
		Must(t, err)
		counts, positions, err := s.Query(x, patterns)
		Must(t, err)
		for i, pattern := range patterns {
			slices.Sort(positions[i])
			if want := s.Occurrences(pattern, circular); counts[i] != int64(len(want)) || !slices.Equal(positions[i], want) {
				t.Fatalf("%q in %s %q, circular %t: %d at %v, want %v", pattern, s.Kind, s.Records, circular, counts[i], positions[i], want)
			}
		}
	}
}

// Extract returns the codes of a part of a record.
func (s *Subject) Extract(x engine.Engine, number, from, to int) ([]uint32, error) {
	extractor, ok := x.(engine.Extractor)
	if !ok {
		return nil, fmt.Errorf("the layout %s cannot extract", s.Layout.Name)
	}
	record := store.Record{Number: int64(number), Start: int64(len(slices.Concat(s.Records[:number]...))), Length: int64(len(s.Records[number]))}
	codes := make([]uint32, to-from)
	return codes, workers.Guard(func() error {
		if to > from {
			extractor.Extract(codes, record, int64(from))
		}
		return nil
	})
}

// CheckExtract compares a part of a record with the input.
func (s *Subject) CheckExtract(t T, data []byte, record, from, to int) {
	x, err := s.Open(data, false)
	Must(t, err)
	got, err := s.Extract(x, record, from, to)
	Must(t, err)
	if want := s.Codes(s.Records[record][from:to]); !slices.Equal(got, want) {
		t.Fatalf("record %d of %s %q from %d to %d: got %v, want %v", record, s.Kind, s.Records, from, to, got, want)
	}
}

// Property returns the test that a layout equals the scan on drawn inputs of a kind.
func Property(layout engine.Layout, dir string, kind store.Kind) func(*rapid.T) {
	return func(t *rapid.T) {
		s := NewSubject(t, layout, dir, DrawInput(t, kind), rapid.SampledFrom([]int64{1, 2, 3, 8, 64}).Draw(t, "sample"))
		data, patterns := s.File(t), [][]byte{{'a'}, {'b'}, {terminator}, {0}, {0xFF}}
		for range 8 {
			number := rapid.IntRange(0, len(s.Records)-1).Draw(t, "record")
			record := s.Records[number]
			from := rapid.IntRange(0, len(record)).Draw(t, "from")
			s.CheckExtract(t, data, number, from, rapid.IntRange(from, len(record)).Draw(t, "to"))
			if len(record) > 0 {
				patterns = append(patterns, Pattern(t, record))
			}
		}
		s.CheckSearch(t, data, patterns...)
		s.CheckSearch(t, data, patterns[len(patterns)-1])
	}
}

// Fuzz overwrites a word of an index file's sections, and queries it. That may fail or give wrong
// answers, but it must end, and report no more hits than a sound index could.
func (s *Subject) Fuzz(t T, data []byte, at uint32, word uint64) {
	data = slices.Clone(data)
	words := extmem.Cast[uint64](data[container.HeaderSize:])
	words[int(at)%len(words)] = word
	for _, circular := range []bool{false, true} {
		x, err := s.Open(data, circular)
		if err != nil {
			return
		}
		patterns := [][]byte{{'a'}, []byte("bab"), s.Records[0]}
		_, positions, _ := s.Query(x, patterns)
		for i, found := range positions {
			if len(found) > (2*len(patterns[i])+1)*int(s.Build.Rows+1) {
				t.Fatalf("%d hits in %d rows", len(found), s.Build.Rows)
			}
		}
		_, _ = s.Extract(x, 0, 1, len(s.Records[0]))
	}
}
