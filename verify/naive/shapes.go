package naive

import (
	"math"
	"slices"
)

// A Mark is a symbol of an encoding: a static symbol, a distance or a count, or Infinity.
// Marks compare as numbers, and static ones are negative.
type Mark int64

// The least and the greatest mark.
const (
	// EndMark is the terminator $ of a linear record.
	EndMark Mark = math.MinInt64
	// Infinity marks a symbol that has nothing before it to refer to.
	Infinity Mark = math.MaxInt64
)

// StaticMark returns the mark of a static symbol.
func StaticMark(symbol uint32) Mark { return Mark(symbol) - 1<<32 }

// Shapes defines matching by shape (Osterkamp and Köppl). Symbols are numbers.
// A table takes time and memory for all rotations, each at three times the longest record.
type Shapes struct {
	// IsParameter tells parameters from static symbols. If it is nil, matching is Cartesian.
	IsParameter func(symbol float64) bool
	// Linear puts a terminator after each record, so that no match goes round its end.
	Linear bool
}

var terminator = math.Inf(-1)

func (s Shapes) static(symbol float64) (Mark, bool) {
	if symbol == terminator {
		return EndMark, true
	}
	return StaticMark(uint32(symbol)), s.IsParameter != nil && !s.IsParameter(symbol)
}

// Encode returns the prev-encoding of a text, or its parent distance encoding: ⟨V⟩ in the papers.
func (s Shapes) Encode(text []float64) []Mark {
	marks := make([]Mark, len(text))
	for i, symbol := range text {
		if mark, static := s.static(symbol); static {
			marks[i] = mark
			continue
		}
		marks[i] = Infinity
		for j := i - 1; j >= 0 && marks[i] == Infinity; j-- {
			if text[j] == symbol || s.IsParameter == nil && text[j] < symbol {
				marks[i] = Mark(i - j)
			}
		}
	}
	return marks
}

func infinities(marks []Mark) (n int64) {
	for _, mark := range marks {
		if mark == Infinity {
			n++
		}
	}
	return n
}

// unroll returns so many symbols of the endless repetition of a cycle, from an offset on.
func unroll(cycle []float64, offset, length int) []float64 {
	text := make([]float64, length)
	for i := range text {
		text[i] = cycle[(offset+i)%len(cycle)]
	}
	return text
}

// signature returns π of the rotation at an offset.
func (s Shapes) signature(cycle []float64, offset int) Mark {
	if mark, static := s.static(cycle[offset]); static {
		return mark
	}
	whole := unroll(cycle, offset, len(cycle)+1)
	rest := whole[1:]
	if s.IsParameter != nil {
		return Mark(infinities(s.Encode(rest[:slices.Index(rest, whole[0])+1])))
	}
	return Mark(infinities(s.Encode(rest)) - infinities(s.Encode(whole)[1:]))
}

func (s Shapes) cycle(record []float64) []float64 {
	if s.Linear {
		return append(slices.Clone(record), terminator)
	}
	return record
}

// A ShapeRow is a row of an epBWT or a cBWT.
type ShapeRow struct {
	Record, Offset int
	// First and Last are F and L, and Common is LCP∞.
	First, Last Mark
	Common      int64
}

// Table sorts the rotations of the records in ω-preorder, equal ones by position.
func (s Shapes) Table(records [][]float64) []ShapeRow {
	type rotation struct {
		ShapeRow
		marks []Mark
	}
	longest := 0
	for _, record := range records {
		longest = max(longest, len(s.cycle(record)))
	}
	var all []rotation
	for number, record := range records {
		cycle := s.cycle(record)
		for offset := range cycle {
			before := (offset + len(cycle) - 1) % len(cycle)
			row := ShapeRow{Record: number, Offset: offset, First: s.signature(cycle, offset), Last: s.signature(cycle, before)}
			all = append(all, rotation{row, s.Encode(unroll(cycle, offset, 3*longest))})
		}
	}
	slices.SortStableFunc(all, func(a, b rotation) int { return slices.Compare(a.marks, b.marks) })
	rows := make([]ShapeRow, len(all))
	for i, r := range all {
		if rows[i] = r.ShapeRow; i > 0 {
			rows[i].Common = infinities(r.marks[:commonMarks(all[i-1].marks, r.marks)])
		}
	}
	return rows
}

func commonMarks(a, b []Mark) (n int) {
	for n < min(len(a), len(b)) && a[n] == b[n] {
		n++
	}
	return n
}

// Matches returns the offsets in a record at which a pattern that is not empty matches.
func (s Shapes) Matches(record, pattern []float64) (offsets []int) {
	cycle, wanted := s.cycle(record), s.Encode(pattern)
	for offset := range record {
		if slices.Equal(s.Encode(unroll(cycle, offset, len(pattern))), wanted) {
			offsets = append(offsets, offset)
		}
	}
	return offsets
}

// A ShapeMatch is the longest match of a query from one offset on, and its rows from Lo up to Hi.
type ShapeMatch struct{ Length, Lo, Hi int }

// Statistics returns the matching statistics of a query. A circular query is read round its end,
// for as many symbols as it has.
func (s Shapes) Statistics(records [][]float64, query []float64, circular bool) []ShapeMatch {
	var texts [][]Mark
	for _, row := range s.Table(records) {
		texts = append(texts, s.Encode(unroll(s.cycle(records[row.Record]), row.Offset, len(query))))
	}
	matches := make([]ShapeMatch, len(query))
	for i := range query {
		wanted := s.Encode(query[i:])
		if circular {
			wanted = s.Encode(unroll(query, i, len(query)))
		}
		for row, text := range texts {
			if length := commonMarks(text, wanted); length > matches[i].Length {
				matches[i] = ShapeMatch{length, row, row + 1}
			} else if length == matches[i].Length {
				matches[i].Hi = row + 1
			}
		}
	}
	return matches
}
