package stream

import (
	"context"
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/workers"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// jobFor writes records to dir, and returns a job that makes every array. The terminator is 0, so
// each symbol is its own code.
func jobFor[T store.Symbol](t testing.TB, dir string, kind store.Kind, records ...[]T) Job {
	if !kind.HasRecords() {
		records = [][]T{slices.Concat(records...)}
	}
	m := &store.Manifest{Kind: kind, SymbolWidth: extmem.SizeOf[T](), Width: 4, Records: int64(len(records))}
	var text []T
	var list []byte
	for _, record := range records {
		if text = append(text, record...); kind == store.Multi {
			text = append(text, 0)
		}
		m.Length, m.Rows = m.Length+int64(len(record)), int64(len(text))
		list = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(list, uint64(m.Length)), 0)
	}
	job := Job{
		Manifest: m, SA: true, LCP: kind.Terminated(), DA: true, Text: filepath.Join(dir, "text"), Records: filepath.Join(dir, "records"),
		ScratchDir: dir, WorkDir: dir, Threads: 2, Budget: extmem.NewBudget(64 << 20), FS: extmem.OS{},
	}
	for _, err := range []error{os.WriteFile(job.Text, extmem.Cast[byte](text), 0o666), os.WriteFile(job.Records, list, 0o666), discard(t.Context(), dir, dir)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	return job
}

// withSorter calls work with a sorter that has started a job, and returns how that ended.
func withSorter(ctx context.Context, job Job, work func(*sorter)) error {
	s := &sorter{Job: job, ctx: ctx}
	defer job.Budget.Close()
	_, err := s.end(workers.Guard(func() error {
		s.start()
		work(s)
		return nil
	}))
	return err
}

// nextStep names what a sorter will do next.
func (s *sorter) nextStep() string {
	depth := len(s.Levels) - 1
	switch {
	case s.Top == nil:
		return "prepare"
	case depth < 0 && s.needsRecords() && !s.Described:
		return "records"
	case depth < 0 && s.Reaches != nil:
		return "lcp: look up"
	case depth < 0 && s.LCP && !s.has(store.LCPFile):
		return "lcp: compare"
	case depth < 0:
		return "done"
	case s.Ranks == nil && depth > 0 && s.plan.fits(s.Levels[depth]):
		return "sort in memory"
	case s.Ranks == nil && s.Phrases == nil:
		return stageName(depth, "name")
	case depth > 0:
		return stageName(depth, "rank")
	case s.Phrases == nil && s.groupsRows():
		return "phrases"
	}
	return "rows"
}

func readEntries(dir, name string, width int) []int64 {
	data := workers.Must(os.ReadFile(filepath.Join(dir, name)))
	return store.DecodeEntries(make([]int64, len(data)/width), data, width)
}
