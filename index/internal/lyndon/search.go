package lyndon

import "slices"

// The search keeps the rows of the true occurrences as a list of ranges: the range of the circular
// search, less the false occurrences, plus the missed ones.
//
// A backward step is right in every row but a marked one, where it rewinds to the end of the same
// copy instead of going on to the copy before it in the text, which starts in the next marked row.
// The suffixes that start with a factor sort as the factors do, so the marked rows among the
// occurrences are consecutive marks, and each does the work of the one above it. That leaves two
// corrections for a step: the first of them is false, and the mark after the last is missed.
//
// The false occurrences in the copies of one factor are neighbours and move as one range, which
// takes the place of the paper's composed jump. A correction stays alive only if it arose at one of
// the pattern's O(log |P|) distinct pre-Lyndon suffixes, so that bounds the length of the list.

// A Range is the rows from Lo up to Hi.
type Range struct{ Lo, Hi int64 }

// A Stepper is a transform that can be searched backward.
type Stepper[S comparable] interface {
	// Step returns the rows whose rotations are symbol followed by a rotation in rows.
	Step(symbol S, rows Range) Range
}

// Search returns the rows of the pattern's occurrences in the text, as ascending ranges that are
// neither empty nor adjacent. It reuses buffer. Mirror gives their positions.
func Search[S comparable](f *Factors, transform Stepper[S], rows int64, pattern []S, buffer []Range) []Range {
	found := append(buffer[:0], Range{0, rows})
	for i := len(pattern) - 1; i >= 0 && len(found) > 0; i-- {
		if i < len(pattern)-1 {
			found = f.Cross(found)
		}
		for k, r := range found {
			found[k] = transform.Step(pattern[i], r)
		}
		found = Join(found)
	}
	return found
}

// Cross corrects the rows of a pattern's occurrences, so that a backward step from them
// crosses the borders of factors. The result may hold empty and adjacent ranges.
func (f *Factors) Cross(found []Range) []Range {
	first, last := -1, -1
	var falseRow int64
	for k, r := range found {
		if !f.MayStart(r.Lo, r.Hi) {
			continue
		}
		if mark := f.nextMark(r.Lo); mark < r.Hi {
			if last = k; first < 0 {
				first, falseRow = k, mark
			}
		}
	}
	if first < 0 {
		return found
	}
	if missed := f.nextMark(found[last].Hi); missed != noMark {
		at := last + 1
		for at < len(found) && found[at].Lo < missed {
			at++
		}
		found = slices.Insert(found, at, Range{missed, missed + 1})
	}
	if found[first].Lo < falseRow {
		found = slices.Insert(found, first, Range{found[first].Lo, falseRow})
		first++
	}
	found[first].Lo = falseRow + 1
	return found
}

// Join drops the empty ranges of an ascending list and joins the adjacent ones, in place.
func Join(found []Range) []Range {
	kept := 0
	for _, r := range found {
		switch {
		case r.Lo >= r.Hi:
		case kept > 0 && found[kept-1].Hi == r.Lo:
			found[kept-1].Hi = r.Hi
		default:
			found[kept] = r
			kept++
		}
	}
	return found[:kept]
}

// Count returns the number of rows in the ranges.
func Count(found []Range) (rows int64) {
	for _, r := range found {
		rows += r.Hi - r.Lo
	}
	return rows
}
