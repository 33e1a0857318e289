package compact

import (
	"io"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// drawJob returns a job whose input is packed. The byte 0 is the terminator.
func drawJob(t *rapid.T, budget *extmem.Budget) Job {
	pick := func(label string, values ...int) int { return rapid.SampledFrom(values).Draw(t, label) }
	m := &store.Manifest{Kind: rapid.SampledFrom(store.Kinds).Draw(t, "kind"), SymbolWidth: pick("symbol width", 1, 1, 2, 4), Width: 4, Records: 1}
	job := Job{
		Manifest: m, Input: NewPacker(m, budget, budget.Available()), Threads: pick("threads", 1, 2, 9), Budget: budget,
		Files: Files{BWT: io.Discard}, Memory: int64(pick("memory", 0, 1<<30)),
		Tuning: Tuning{Grain: 1 << 10, Batch: pick("batch", 0, 1000), Block: pick("block", 0, 0, 32), Wide: pick("wide", 0, 0, 1) == 1},
	}
	if job.SA = pick("arrays", 0, 0, 1) == 1; m.Kind == store.EBWT {
		job.Files.Starts = io.Discard
	}
	if job.LCP = job.SA && m.Kind.Terminated(); m.Kind.HasRecords() {
		m.Records = int64(pick("records", 1, 3, 100, 10_000))
	}
	length, letters, period := pick("bytes", 40_000, 20_000)/m.SymbolWidth/int(m.Records), pick("letters", 1, 4, 255), pick("period", 1<<30, 1001)
	random := rand.New(rand.NewPCG(1, 2))
	var text []byte
	for range m.Records {
		for range length * m.SymbolWidth {
			if len(text)%period == 0 {
				random = rand.New(rand.NewPCG(1, 2))
			}
			text = append(text, byte(1+random.IntN(letters)))
		}
		if m.Kind == store.Multi {
			text = append(text, make([]byte, m.SymbolWidth)...)
		}
		if err := job.Input.AddRecord(int64(length)); err != nil {
			t.Fatal(err)
		}
	}
	m.Length, m.Rows = m.Records*int64(length), int64(len(text)/m.SymbolWidth)
	if err := job.Input.Write(text); err != nil {
		t.Fatal(err)
	}
	return job
}

func TestAJobKeepsToItsNeeds(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		budget := extmem.NewBudget(4 << 30)
		defer budget.Close()
		all, job := budget.Available(), drawJob(r, budget)
		job.Memory = Needs(job)
		if err := budget.Reserve(all - job.Memory); err != nil {
			r.Fatal(err)
		}
		if err := Run(t.Context(), job); err != nil {
			r.Fatalf("%+v in %d bytes: %s", job.Manifest, job.Memory, testenv.Explain(err))
		}
	})
}

// The plan keeps the promise of a few bits for each symbol at sizes that no test can build.
func TestNeedsOfLongTexts(t *testing.T) {
	for letters, perSymbol := range map[int]float64{4: 1, 6: 1.13, 99: 3.5, 256: 3.5} {
		for n := int64(1 << 20); n < store.MaxRows; n += n / 2 {
			m := &store.Manifest{Kind: store.BWT, SymbolWidth: 1, Length: n, Rows: n, Records: 1}
			packer := NewPacker(m, nil, 0)
			for symbol := range letters {
				packer.seen[symbol] = true
			}
			if err := packer.AddRecord(n); err != nil {
				t.Fatal(err)
			}
			packer.held = n * int64(widthOf(uint64(letters-1))) / 8
			limit := extmem.LimitFor(Needs(Job{Manifest: m, Input: packer, Threads: 2, Memory: 1 << 50}))
			if allowed := perSymbol*float64(n) + 32<<20; float64(limit) > allowed {
				t.Errorf("%d symbols of %d letters need %d bytes, above %.0f", n, letters, limit, allowed)
			}
		}
	}
}
