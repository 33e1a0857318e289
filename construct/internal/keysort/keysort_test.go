package keysort

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/workers"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// An entry is a record as the definition sees it.
type entry struct {
	key  []byte
	tie  uint64
	rows int
}

func (e entry) padded() []byte {
	return append(slices.Clip(e.key), bytes.Repeat([]byte{0xFF}, MaxKey-len(e.key))...)
}

func compareKeys(a, b entry) int { return bytes.Compare(a.padded(), b.padded()) }

func compareEntries(a, b entry) int { return cmp.Or(compareKeys(a, b), cmp.Compare(a.tie, b.tie)) }

func (e entry) put(b *shuffle.Batch, f Format, flush func()) {
	size := f.Head + len(e.key) + e.rows*f.Row
	if f.Grouped {
		size++
	}
	if !b.Fits(size) {
		flush()
	}
	record := b.Add(size)
	PutHead(record, len(e.key), e.tie)
	record[f.Head+copy(record[f.Head:], e.key)] = byte(e.rows)
}

// randomEntries returns entries of which many share a key, or the start of one. All ties differ, unless they are flags.
func randomEntries(random *rand.Rand, n, distinct int, flags, grouped bool) []entry {
	keys := [][]byte{{0}}
	for len(keys) < distinct {
		key := keys[random.IntN(len(keys))]
		key = slices.Clone(key[:random.IntN(len(key)+1)])
		for more := 1 + random.IntN(9); more > 0 && len(key) < MaxKey; more-- {
			key = append(key, "\x00\x01a\xFE\xFF"[random.IntN(5)])
		}
		keys = append(keys, key)
	}
	entries := make([]entry, n)
	for i, tie := range random.Perm(n) {
		entries[i] = entry{keys[random.IntN(1+random.IntN(distinct))], uint64(tie) * (1<<40/uint64(n) - 1), 1}
		if flags {
			entries[i].tie = uint64(random.IntN(8) / 7)
		}
		if grouped {
			entries[i].rows += random.IntN(20)
		}
	}
	return entries
}

// sortEntries runs a job on entries, of which it samples one in step. It returns their answers.
func sortEntries(t testing.TB, dir string, job Job, entries []entry, step int) (answers []uint64) {
	scratch, err := extmem.OpenScratch(extmem.OS{}, filepath.Join(dir, "tapes"), extmem.ScratchOptions{BlockSize: 256, Unlinked: true})
	if err != nil {
		t.Fatal(err)
	}
	defer scratch.Close()
	job.Crew.Ctx, job.Crew.Scratch, job.Crew.Budget = t.Context(), scratch, extmem.NewBudget(1<<30)
	defer job.Crew.Budget.Close()
	start := func(stretch int) int { return len(entries) * stretch / job.Stretches }
	job.NewProducer = func(_ *shuffle.Stage, out *Outlet) func(int) {
		return func(stretch int) {
			for _, e := range entries[start(stretch):start(stretch+1)] {
				e.put(out.Batch, job.Format, out.Flush)
			}
		}
	}
	err = workers.Guard(func() error {
		var s *Sorting
		job.Crew.Run(workers.Meter{}, "sample", 0, func(g *shuffle.Stage) {
			sample, _ := job.NewSample(g, int64(len(entries)), 20)
			for i, b := 0, shuffle.NewBatch(g); i < len(entries); i += step {
				entries[i].put(b, job.Format, nil)
				sample.Add(b)
			}
			s = job.Plan(sample, Census{Rows: int64(len(entries)), Records: int64(len(entries))})
		})
		for !s.Finished() {
			job.Pass(s, workers.Meter{})
		}
		if s.Answers != nil {
			answers = make([]uint64, len(entries))
			job.Crew.Run(workers.Meter{}, "collect", len(s.Bytes)+1, func(g *shuffle.Stage) {
				g.Each(job.Stretches, func(_, stretch int) {
					c := s.Answers.NewCollector(g.Drive)
					c.Start(stretch)
					c.Read(answers[start(stretch):start(stretch+1)])
					c.Close()
				})
			})
		}
		return nil
	})
	if err != nil {
		t.Fatal(testenv.Explain(err))
	}
	return answers
}

// drawCase draws limits under which bins overflow, and are dealt again.
func drawCase(r *rapid.T, goal Goal) (job Job, entries []entry, step int) {
	pick, random := testenv.Pick(r), rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 0))
	job = Job{Format: Format{Head: HeadFor(1 << 40)}, Goal: goal, Stretches: pick("stretches", 1, 5, 64)}
	job.Limits = Limits{
		Part: int64(pick("part", 1<<20, 3000, 200)), Refan: pick("refan", 3, 20), Fan: pick("fan", 2, 300), Bins: pick("bins", 1, 9, 600),
		Room: int64(pick("room", 1<<30, 1000)), Sample: 1 << 20,
	}
	if job.Crew.Workers = pick("workers", 1, 2, 16); goal == Names {
		job.Head = 1
	} else if goal == Visits {
		job.Row, job.Grouped = pick("row", 1, 5), pick("grouped", 0, 1) == 1
	}
	entries = randomEntries(random, pick("records", 0, 1, 40, 2500), pick("keys", 1, 3, 2000), goal == Names, job.Grouped)
	return job, entries, pick("step", 1, 7, 1000)
}

func TestRanksCountTheSmallerRecords(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(r *rapid.T) {
		job, entries, step := drawCase(r, Ranks)
		sorted := slices.SortedFunc(slices.Values(entries), compareEntries)
		for i, rank := range sortEntries(t, dir, job, entries, step) {
			if compareEntries(sorted[rank], entries[i]) != 0 {
				r.Fatalf("%v has the rank %d of %v", entries[i], rank, sorted[rank])
			}
		}
	})
}

func TestNamesCountTheSmallerKeys(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(r *rapid.T) {
		job, entries, step := drawCase(r, Names)
		keys := slices.CompactFunc(slices.SortedFunc(slices.Values(entries), compareKeys), func(a, b entry) bool { return compareKeys(a, b) == 0 })
		counts := map[string]uint64{}
		for _, e := range entries {
			counts[string(e.padded())] += 1 + e.tie
		}
		for i, answer := range sortEntries(t, dir, job, entries, step) {
			if e := entries[i]; compareKeys(keys[answer/2], e) != 0 || (answer%2 == 1) != (counts[string(e.padded())] == 1) {
				r.Fatalf("%v, which counts %d, has the answer %d of %v", e, counts[string(e.padded())], answer, keys[answer/2])
			}
		}
	})
}

func TestPartsAreVisitedWithTheirFirstRows(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(r *rapid.T) {
		job, entries, step := drawCase(r, Visits)
		var mu sync.Mutex
		got, row := map[int64]entry{}, int64(0)
		job.NewVisitor = func(*shuffle.Stage) func(*Part) {
			return func(p *Part) {
				mu.Lock()
				defer mu.Unlock()
				row := p.FirstRow
				p.Records(func(record []byte) {
					rows, _ := p.Rows(record)
					got[row], row = entry{slices.Clone(p.Key(record)), p.Tie(record), rows}, row+int64(rows)
				})
			}
		}
		sortEntries(t, dir, job, entries, step)
		for _, want := range slices.SortedFunc(slices.Values(entries), compareEntries) {
			if e := got[row]; len(got) != len(entries) || compareEntries(e, want) != 0 || e.rows != want.rows {
				r.Fatalf("%d records; row %d has %v, want %v", len(got), row, e, want)
			}
			row += int64(want.rows)
		}
	})
}

// partOf returns a part that holds entries.
func partOf(entries []entry) *Part {
	p := &Part{Format: Format{Head: HeadFor(1 << 40)}}
	p.lay(make([]byte, partSize(int64(len(entries)), int64(len(entries))*40)), len(entries), false)
	at := 0
	for _, e := range entries {
		PutHead(p.data[at:], len(e.key), e.tie)
		at += p.Head + copy(p.data[at+p.Head:], e.key)
	}
	p.index(0, at, 0)
	return p
}

func TestKernelsEqualTheirTwins(t *testing.T) {
	if !hasVectors {
		t.Skip("only the twins run here")
	}
	rapid.Check(t, func(r *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 0))
		p := partOf(randomEntries(random, rapid.IntRange(2, 3*blockItems).Draw(r, "records"), rapid.IntRange(1, 900).Draw(r, "keys"), false, false))
		for i, number := range random.Perm(p.Len()) {
			p.items[i] = uint64(number)
		}
		got, want, depth := p.items, slices.Clone(p.items), windowBytes*random.IntN(7)
		if loadWindows(got, p.data, p.offsets, p.Head, depth) != loadWindowsInGo(want, p.data, p.offsets, p.Head, depth) || !slices.Equal(got, want) {
			r.Fatal("the windows differ")
		}
		few := min(len(got), 2+random.IntN(fewItems-1))
		if sortFewInVectors(got[:few]) != sortFewInGo(want[:few]) || !slices.Equal(got, want) {
			r.Fatalf("a few are sorted as %x and as %x", got[:few], want[:few])
		}
		limit := got[random.IntN(len(got))]
		lesser, twin := p.partition(got, limit), partitionInGo(want, limit)
		slices.Sort(got[:lesser])
		slices.Sort(got[lesser:])
		if slices.Sort(want); lesser != twin || !slices.Equal(got, want) {
			r.Fatalf("%d are lesser, or %d, or not all are there", lesser, twin)
		}

		p.sort()
		var splitters []Mark
		for rank := 0; rank < p.Len(); rank += 1 + random.IntN(1+p.Len()/(1+depth*depth)) {
			splitters = append(splitters, p.MarkOf(p.Record(rank)))
		}
		tree, offsets := newClassifier(p.Format, splitters).tree, p.offsets[:min(p.Len(), shuffle.BatchRecords)]
		var bins, equal [2][shuffle.BatchRecords + 1]uint16
		n := searchInVectors(tree, p.data, offsets, p.Head, bins[0][:], &equal[0])
		if n != searchInGo(tree, p.data, offsets, p.Head, bins[1][:], &equal[1]) || bins[0] != bins[1] || !slices.Equal(equal[0][:n], equal[1][:n]) {
			r.Fatalf("the bins are %v and %v", bins[0], bins[1])
		}
	})
}

func BenchmarkPart(b *testing.B) {
	const records = 200_000
	p := partOf(randomEntries(rand.New(rand.NewPCG(1, 2)), records, records/2, false, false))
	for b.Loop() {
		p.sort()
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/records, "ns/record")
}
