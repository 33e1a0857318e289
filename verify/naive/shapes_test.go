package naive

import (
	"fmt"
	"strings"
	"testing"
)

func numbers(text string) (all [][]float64) {
	for word := range strings.FieldsSeq(text) {
		var record []float64
		for _, c := range word {
			record = append(record, float64(c))
		}
		all = append(all, record)
	}
	return all
}

var byCase = Shapes{IsParameter: func(symbol float64) bool { return 'A' <= symbol && symbol <= 'Z' }}

func (m Mark) String() string {
	if m == EndMark {
		return "$"
	} else if m < 0 {
		return string(rune(m - StaticMark(0)))
	}
	return fmt.Sprint(int64(m))
}

func TestShapeTablesOfThePapers(t *testing.T) {
	for _, c := range []struct {
		shapes                           Shapes
		records, array, first, last, lcp string
	}{
		{byCase, "Bab ABBA CAbBB", "[2 3 10 1 9 5 7 11 8 4 6 12]", "abb131113223", "1a3b322b3111", "001011221222"},
		{byCase, "Bab ABBA CAbBB BBCCb", "", "abbb1231111132223", "1a23b132b22b31111", "00120121122212222"},
		{byCase, "AC AbC Aab ABBA", "[7 8 4 6 3 10 12 5 9 11 1 2]", "", "1a2b222b1122", ""},
		{Shapes{}, "512 5363 4478", "[8 9 2 5 7 10 3 11 1 4 6]", "12222110000", "01000221122", "01111121222"},
		{Shapes{}, "512 5363 4478 73152", "", "1222232110000000", "0100000221122032", "0111111121222222"},
		{
			Shapes{IsParameter: byCase.IsParameter, Linear: true}, "BabBabABBAABBACAbBBCAbBB",
			"[25 2 5 3 22 17 6 24 1 4 21 16 23 8 10 18 12 20 15 7 9 11 14 19 13]", "$aabbbb112231111133222233", "", "",
		},
	} {
		records := numbers(c.records)
		var array []int
		var first, last, lcp string
		for _, row := range c.shapes.Table(records) {
			position := row.Offset + 1
			for _, record := range records[:row.Record] {
				position += len(record)
			}
			array, first, last, lcp = append(array, position), first+row.First.String(), last+row.Last.String(), lcp+fmt.Sprint(row.Common)
		}
		for _, pair := range [][2]string{{fmt.Sprint(array), c.array}, {first, c.first}, {last, c.last}, {lcp, c.lcp}} {
			if pair[1] != "" && pair[0] != pair[1] {
				t.Errorf("%s: got %s, want %s", c.records, pair[0], pair[1])
			}
		}
	}
}

func TestShapeStatisticsOfThePaper(t *testing.T) {
	got := byCase.Statistics(numbers("Bab ABBA CAbBB"), numbers("CBAAbC$b")[0], false)
	if want := "[{3 11 12} {3 9 11} {2 5 8} {3 4 5} {2 1 3} {1 3 12} {0 0 12} {1 1 3}]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}
