package dynamic

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/internal/shapes"
	"github.com/bwtforge/bwtforge/internal/shapes/shapetest"
	"github.com/bwtforge/bwtforge/internal/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func TestAddsAndRemovesGiveTheNaiveTable(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := shapetest.Draw(t, 3)
		x := New(c.Rule)
		rows, starts := c.Table()
		x.LoadRows(rows)
		var numbers []int
		for i, record := range c.Records {
			x.LoadRecord(starts[i], len(c.Distances(record, c.Linear)))
			numbers = append(numbers, i)
		}
		for range 12 {
			if i := rapid.IntRange(-5, len(numbers)-1).Draw(t, "remove"); i >= 0 {
				x.Remove(numbers[i])
				numbers, c.Records = slices.Delete(numbers, i, i+1), slices.Delete(c.Records, i, i+1)
			} else {
				record := c.Text(t)
				numbers, c.Records = append(numbers, x.Add(c.Signature(record, c.Linear))), append(c.Records, record)
			}
			var got []shapes.Row
			x.EachRows(func(rows []shapes.Row) { got = append(got, rows...) })
			if rows, starts = c.Table(); !slices.Equal(got, rows) {
				t.Fatalf("%+v: rows\n%v, want\n%v", c, got, rows)
			}
			for i, number := range numbers {
				if x.Start(number) != starts[i] {
					t.Fatalf("%+v: record %d starts at %d, want %d", c, i, x.Start(number), starts[i])
				}
			}
			if pattern := c.Text(t); pattern != "" {
				if got, want := x.Search(c.Signature(pattern, false)).Len(), c.Count(pattern); got != want {
					t.Fatalf("%+v: %q counted %d times, want %d", c, pattern, got, want)
				}
			}
		}
	})
}
