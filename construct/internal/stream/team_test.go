package stream

import (
	"bytes"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify/naive"
	"github.com/bwtforge/bwtforge/workers"
)

// A muster holds each reader of a stage until a whole team is reading, which shows that it has formed.
type muster struct {
	team    int
	mu      sync.Mutex
	stage   string
	waiting int
	missing map[string]chan struct{} // by stage; closed and deleted when its team has formed
}

func (m *muster) progress(p workers.Progress) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.stage = p.Stage
}

func (m *muster) before(op, path string) {
	m.mu.Lock()
	formed := m.missing[m.stage]
	if op != "read" || formed == nil {
		m.mu.Unlock()
		return
	}
	if m.waiting++; m.waiting == m.team {
		close(formed)
		delete(m.missing, m.stage)
		m.waiting = 0
	}
	m.mu.Unlock()
	select {
	case <-formed:
	case <-time.After(time.Minute):
		panic("only some workers read " + path)
	}
}

func TestTeamsFormInEveryStage(t *testing.T) {
	random, records := rand.New(rand.NewPCG(1, 2)), [][]byte{}
	for range 400 {
		record := make([]byte, 100)
		for i := range record {
			record[i] = "abcde"[random.IntN(5)]
		}
		records = append(records, record)
	}
	sorting := "level 0: survey, level 0: name: deal, level 0: name: sort, level 0: rename, level 1: name: deal, level 1: rank: deal, level 1: rank: sort, " +
		"level 0: phrases, level 0: rows: deal, level 0: rows: sort"
	for kind, stages := range map[store.Kind]string{
		store.Multi: sorting + ", look up rows, write rows, lcp: pair, lcp: look up, lcp: write",
		store.BBWT:  "prepare",
		store.EBWT:  "prepare, look up rows, write rows",
	} {
		want := naive.Transform(naive.Kind(kind), records, 0)
		for _, team := range []int{16, 64} {
			m := &muster{team: team, missing: map[string]chan struct{}{}}
			for stage := range strings.SplitSeq(stages, ", ") {
				m.missing[stage] = make(chan struct{})
			}
			job := jobFor(t, t.TempDir(), kind, records...)
			job.Threads, job.Budget, job.Meter, job.FS = team, extmem.NewBudget(512<<20), workers.NewMeter(m.progress), &testenv.FaultyFS{Before: m.before}
			job.Tuning = Tuning{Block: 256, Window: 256, Stretches: 2 * team, Distinct: 100, Part: 1000, Fan: 2 * team, Room: 1 << 30, Chunk: 512, Base: 300}
			err := withSorter(t.Context(), job, func(s *sorter) {
				for !s.Done {
					s.step()
				}
				workers.Check(checkFiles(s, want))
			})
			if err != nil || len(m.missing) > 0 {
				t.Fatalf("%s on %d workers, in the stage %q: %s; no team in %v", kind, team, m.stage, testenv.Explain(err), m.missing)
			}
		}
	}
}

// countingFS counts the bytes that are read from one file.
type countingFS struct {
	extmem.OS
	path string
	mu   sync.Mutex
	read int64
}

type countingFile struct {
	extmem.File
	fs *countingFS
}

func (c *countingFS) OpenFile(path string, flag int) (extmem.File, error) {
	file, err := c.OS.OpenFile(path, flag)
	if err != nil || path != c.path {
		return file, err
	}
	return countingFile{file, c}, nil
}

func (f countingFile) ReadAt(data []byte, offset int64) (int, error) {
	f.fs.mu.Lock()
	f.fs.read += int64(len(data))
	f.fs.mu.Unlock()
	return f.File.ReadAt(data, offset)
}

func TestTheLCPArrayReadsAsMuchOnManyWorkersAsOnOne(t *testing.T) {
	text := bytes.Repeat(testenv.Fibonacci('a', 'b', 5000), 4)
	read := func(threads int) (n int64) {
		job := jobFor(t, t.TempDir(), store.BWT, text)
		fs := &countingFS{path: job.Text}
		job.Threads, job.Budget, job.FS, job.Tuning = threads, extmem.NewBudget(512<<20), fs, Tuning{Chunk: 1024, Stretches: 64}
		err := withSorter(t.Context(), job, func(s *sorter) {
			for s.nextStep() != "lcp: compare" {
				s.step()
			}
			n = -fs.read
			s.step()
			n += fs.read
		})
		if err != nil {
			t.Fatal(testenv.Explain(err))
		}
		return n
	}
	if one, many := read(1), read(64); one != many || one == 0 {
		t.Errorf("one worker reads %d bytes, and 64 read %d", one, many)
	}
}
