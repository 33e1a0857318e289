// Package shapetest draws collections for tests of the epBWT and the cBWT, and gives their right
// answers from package naive.
package shapetest

import (
	"slices"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/internal/shapes"
	"github.com/bwtforge/bwtforge/verify/naive"
)

// A Case is a collection of records. If parameterized, A to Z are its parameters.
type Case struct {
	Rule    shapes.Rule
	Linear  bool
	Records []string
}

// Draw returns up to most records: random, periodic, monotone, and relatives of each other.
func Draw(t *rapid.T, most int) Case {
	c := Case{Rule: shapes.Rule(rapid.IntRange(0, 1).Draw(t, "rule")), Linear: rapid.Bool().Draw(t, "linear")}
	for range rapid.IntRange(1, most).Draw(t, "records") {
		c.Records = append(c.Records, c.Text(t))
	}
	return c
}

// Text draws a record or a pattern, often from the records so far.
func (c Case) Text(t *rapid.T) string {
	letters := rapid.SampledFrom([]string{"A", "AB", "ABC", "ABa", "ABCDab", "ABCDEFGHIJ", "ab"}).Draw(t, "letters")
	text := rapid.SliceOfN(rapid.SampledFrom([]byte(letters)), 0, 14).Draw(t, "text")
	if len(c.Records) > 0 && rapid.Bool().Draw(t, "related") {
		other := rapid.SampledFrom(c.Records).Draw(t, "other")
		shift := rapid.IntRange(0, len(other)).Draw(t, "shift")
		text = []byte(other[shift:] + other[:shift])
	}
	switch rapid.IntRange(0, 6).Draw(t, "change") {
	case 0:
		text = slices.Repeat(text, min(rapid.IntRange(2, 4).Draw(t, "power"), 1+40/(len(text)+1)))
	case 1:
		text = append(slices.Repeat(text[:min(len(text), 4)], 6), letters[len(letters)-1])
	case 2:
		slices.Sort(text)
		slices.Reverse(text)
	case 3:
		text = text[:rapid.IntRange(0, len(text)).Draw(t, "cut")]
	}
	return string(text)
}

func isParameter(symbol float64) bool { return 'A' <= symbol && symbol <= 'Z' }

// Naive returns the definition that suits the case.
func (c Case) Naive() naive.Shapes {
	if c.Rule == shapes.Cartesian {
		return naive.Shapes{Linear: c.Linear}
	}
	return naive.Shapes{Linear: c.Linear, IsParameter: isParameter}
}

// Numbers returns the bytes of texts as package naive wants them.
func Numbers(texts ...string) [][]float64 {
	all := make([][]float64, len(texts))
	for i, text := range texts {
		for _, b := range []byte(text) {
			all[i] = append(all[i], float64(b))
		}
	}
	return all
}

// Table returns the right rows, with each static symbol as its byte, and each record's first row.
func (c Case) Table() (rows []shapes.Row, starts []int) {
	symbol := func(mark naive.Mark) shapes.Symbol {
		if mark == naive.EndMark {
			return shapes.End
		} else if mark < 0 {
			return shapes.Symbol(mark - naive.StaticMark(0))
		}
		return shapes.Number + shapes.Symbol(mark)
	}
	starts = make([]int, len(c.Records))
	for i, row := range c.Naive().Table(Numbers(c.Records...)) {
		if rows = append(rows, shapes.Row{First: symbol(row.First), Last: symbol(row.Last), Common: uint32(row.Common)}); row.Offset == 0 {
			starts[row.Record] = i
		}
	}
	return rows, starts
}

// Distances encodes a text, with each static symbol as its byte.
func (c Case) Distances(text string, linear bool) []shapes.Symbol {
	e, seen := shapes.NewEncoder(nil, linear), []byte{}
	for _, b := range []byte(text) {
		switch {
		case c.Rule == shapes.Cartesian:
			e.Value(shapes.FloatValue(float64(b)))
		case isParameter(float64(b)):
			if !slices.Contains(seen, b) {
				seen = append(seen, b)
			}
			e.Parameter(slices.Index(seen, b))
		default:
			e.Static(shapes.Symbol(b))
		}
	}
	return e.Finish()
}

// Signature returns the signature that goes with Distances.
func (c Case) Signature(text string, linear bool) []shapes.Symbol {
	cycle := c.Distances(text, linear)
	shapes.NewSigner(nil, c.Rule).Sign(cycle)
	return cycle
}

// Count returns the right number of matches of a pattern that is not empty.
func (c Case) Count(pattern string) (count int) {
	for _, record := range Numbers(c.Records...) {
		count += len(c.Naive().Matches(record, Numbers(pattern)[0]))
	}
	return count
}
