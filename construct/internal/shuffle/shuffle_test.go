package shuffle

import (
	"encoding/binary"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/workers"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// withCrew runs work with a crew on a scratch space in dir, and checks that its memory comes back.
func withCrew(t testing.TB, dir string, team, block int, work func(Crew)) {
	scratch, err := extmem.OpenScratch(extmem.OS{}, filepath.Join(dir, "tapes"), extmem.ScratchOptions{BlockSize: block, Stripes: 2, Unlinked: true})
	if err != nil {
		t.Fatal(err)
	}
	defer scratch.Close()
	budget := extmem.NewBudget(1 << 30)
	defer budget.Close()
	err = workers.Guard(func() error {
		work(Crew{Ctx: t.Context(), Scratch: scratch, Budget: budget, Workers: team})
		return nil
	})
	if err != nil || budget.Available() != extmem.Usable(1<<30) {
		t.Fatalf("%s; %d bytes are available", testenv.Explain(err), budget.Available())
	}
}

// echo deals each value to the bin of its remainder, in a record of 8 to 55 bytes, and answers it with itself.
func echo(crew Crew, stretches [][]uint64, bins, perPass int) *Answers {
	answers, size := NewAnswers(len(stretches), bins), func(value uint64) int { return 8 + int(value>>20%48) }
	for first := 0; first < bins; first += perPass {
		deal := &Deal{First: first, Limit: min(bins, first+perPass), Answers: answers}
		crew.Run(workers.Meter{}, "deal", perPass+2, func(g *Stage) {
			deal.Open(g)
			g.Each(len(stretches), func(worker, stretch int) {
				dealer, b := deal.Dealer(worker), NewBatch(g)
				dealer.Stretch(stretch, func() {
					for _, value := range stretches[stretch] {
						if !b.Fits(size(value)) {
							dealer.Put(b)
						}
						b.Bins[b.Count] = uint16(value % uint64(bins))
						binary.LittleEndian.PutUint64(b.Add(size(value)), value)
					}
					dealer.Put(b)
				})
			})
			dealt := deal.Close()
			g.Each(len(dealt), func(_, i int) {
				w, values := NewResult[byte](g), []uint64{}
				dealt[i].Blocks(g.Drive, extmem.Consume, func(records []byte) {
					for ; len(records) > 0; records = records[size(values[len(values)-1]+uint64(first+i)):] {
						values = append(values, binary.LittleEndian.Uint64(records)-uint64(first+i))
					}
				})
				WriteNumbers(w, values, 5)
				answers.Bins[first+i] = BinAnswers{Tape: w.Close(), Width: 5, Base: uint64(first + i)}
			})
		})
	}
	return answers
}

func randomStretches(random *rand.Rand, count, longest int) [][]uint64 {
	stretches := make([][]uint64, count)
	for i := range stretches {
		for range random.IntN(longest + 1) {
			stretches[i] = append(stretches[i], random.Uint64N(1<<40))
		}
	}
	return stretches
}

func TestAnswersComeBackInTheOrderOfTheRecords(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(r *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 0))
		stretches := randomStretches(random, rapid.IntRange(1, 20).Draw(r, "stretches"), rapid.SampledFrom([]int{0, 3, 700}).Draw(r, "longest"))
		bins := rapid.SampledFrom([]int{1, 2, 7, ShortRoute, ShortRoute + 1}).Draw(r, "bins")
		perPass, team := (bins+2)/rapid.IntRange(1, 3).Draw(r, "passes"), rapid.SampledFrom([]int{1, 3, 16}).Draw(r, "team")
		got, skipped := make([][]uint64, len(stretches)), rapid.IntRange(0, 2).Draw(r, "thirds skipped")
		withCrew(t, dir, team, rapid.SampledFrom([]int{96, 1024}).Draw(r, "block"), func(crew Crew) {
			answers := echo(crew, stretches, bins, perPass)
			crew.Run(workers.Meter{}, "collect", bins+1, func(g *Stage) {
				EachWith(g, len(stretches), func(int) *Collector { return answers.NewCollector(g.Drive) }, func(c *Collector, i int) {
					skip := len(stretches[i]) * skipped / 3
					c.Start(i)
					c.Skip(int64(skip))
					got[i] = append(slices.Clone(stretches[i][:skip]), make([]uint64, len(stretches[i])-skip)...)
					c.Read(got[i][skip:])
				})
			})
		})
		if !slices.EqualFunc(got, stretches, slices.Equal) {
			r.Fatalf("got %v, want %v", got, stretches)
		}
	})
}

func TestKernelsEqualTheirTwins(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 0))
		const first, bins, room = 5, 3, 400
		b := &Batch{Data: make([]byte, BatchBytes), Offsets: make([]uint32, 100), Bins: make([]uint16, 100)}
		for i := range b.Data {
			b.Data[i] = byte(random.Uint32())
		}
		var listed, steps []uint16
		for i := range random.IntN(99) {
			b.Bins[i], listed, steps = uint16(first+random.IntN(bins)), append(listed, uint16(i)), append(steps, uint16(random.IntN(bins)))
			b.Add(1 + random.IntN(Slack+1))
		}
		var cursors [2][bins]cursor
		var heads [2][bins]head
		for i := range bins {
			cursors[0][i].block, cursors[1][i].block = make([]byte, room), make([]byte, room)
			heads[0][i] = head{block: b.Data[i:], limit: 40 * i, width: 1 + 2*i, mask: 1<<(8+16*i) - 1, base: uint64(i)}
		}
		heads[0][0].limit = 30
		heads[1] = heads[0]
		got, want := make([]uint64, len(steps)), make([]uint64, len(steps))
		if scatter(cursors[0][:], first, b, listed) != scatterInGo(cursors[1][:], first, b, listed) ||
			follow(heads[0][:], steps, got) != followInGo(heads[1][:], steps, want) || !slices.Equal(got, want) {
			r.Fatalf("they stop at different places, or answer %v and %v", got, want)
		}
		for i, c := range cursors[0] {
			if twin := cursors[1][i]; c.used != twin.used || c.records != twin.records || !slices.Equal(c.block, twin.block) || heads[0][i].at != heads[1][i].at {
				r.Fatalf("bin %d differs", i)
			}
		}
	})
}
