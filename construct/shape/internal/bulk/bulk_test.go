package bulk

import (
	"context"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/shapes"
	"github.com/bwtforge/bwtforge/internal/shapes/dynamic"
	"github.com/bwtforge/bwtforge/internal/shapes/shapetest"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/workers"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func sorted(c shapetest.Case, tuning Tuning) (rows []shapes.Row, starts []int, err error) {
	job := Job{Rule: c.Rule, Statics: 256, Threads: 2, Budget: extmem.NewBudget(1 << 30), Tuning: tuning}
	defer job.Budget.Close()
	for _, record := range c.Records {
		distances := c.Distances(record, c.Linear)
		job.Text, job.Sizes = append(job.Text, distances...), append(job.Sizes, int32(len(distances)))
	}
	err = workers.Guard(func() error {
		table := workers.Must(Sort(context.Background(), job))
		table.EachRows(func(block []shapes.Row) { rows = append(rows, block...) })
		for i := range c.Records {
			starts = append(starts, table.Start(i))
		}
		return nil
	})
	return rows, starts, err
}

func TestSortGivesTheNaiveTable(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := shapetest.Draw(t, 8)
		want, wantStarts := c.Table()
		for _, tuning := range []Tuning{{}, {Bucket: 1}, {KeyBits: 12, Depth: 5}, {KeyBits: 20, Depth: reach}, {Bucket: 1, Team: 2}, {KeyBits: 12, Depth: 3, Team: 6}} {
			rows, starts, err := sorted(c, tuning)
			if err != nil || !slices.Equal(rows, want) || !slices.Equal(starts, wantStarts) {
				t.Fatalf("%+v, %+v: %s: rows\n%v, want\n%v\nstarts %v, want %v", c, tuning, testenv.Explain(err), rows, want, starts, wantStarts)
			}
		}
	})
}

// The two methods share no sorting, and these records fill many leaves of the dynamic sequences.
func TestLargeInputsAgreeWithTheDynamicIndex(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	text := func(n int, letters string) string {
		symbols := make([]byte, n)
		for i := range symbols {
			symbols[i] = letters[random.IntN(len(letters))]
		}
		return string(symbols)
	}
	var falling []byte
	for i := range 600 {
		falling = append(falling, byte(255-i%255))
	}
	long := text(30000, "ABCDEFGHabc")
	records := []string{
		long, long[:9000] + "A" + long[9000:], string(testenv.Fibonacci('A', 'B', 5000)), strings.Repeat("AB", 900) + "C",
		strings.Repeat("A", 1500), string(falling), string(falling[3:]), strings.Repeat(text(700, "ABCa"), 3),
	}
	for i := range 60 { // lists of distinct parameters, which share any number of ∞
		list := strings.Join(strings.Split("ABCDEFGHIJKLMNOPQRSTUVWXYZ"[:6+i%21], ""), "a")
		records = append(records, text(3, "ABCDEFGHIJKLMNOPQRSTUVWXYZ")+list+text(4, "ABCDEFGHIJKLMNOPQRSTUVWXYZb"))
	}
	for _, c := range []shapetest.Case{{Rule: shapes.Cartesian, Records: records}, {Linear: true, Records: records}} {
		x := dynamic.New(c.Rule)
		x.Add(c.Signature(text(20000, "ABCXYZxyz")+long[:500], c.Linear))
		for _, record := range records {
			x.Add(c.Signature(record, c.Linear))
		}
		x.Remove(0)
		var want []shapes.Row
		x.EachRows(func(block []shapes.Row) { want = append(want, block...) })
		for _, team := range []int{0, 3} {
			rows, starts, err := sorted(c, Tuning{Team: team})
			if err != nil || !slices.Equal(rows, want) {
				t.Fatalf("rule %d, team %d: the rows differ (%s)", c.Rule, team, testenv.Explain(err))
			}
			for i, start := range starts {
				if x.Start(i+1) != start {
					t.Errorf("rule %d: record %d starts at %d and at %d", c.Rule, i, start, x.Start(i+1))
				}
			}
		}
	}
}
