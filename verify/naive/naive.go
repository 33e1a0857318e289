// Package naive computes the transforms straight from their definitions: it lists all suffixes
// or rotations, and sorts them by comparison. It is the reference that all else is tested against.
//
// It takes about 40 bytes a symbol, and time n log n times the length of a typical common prefix,
// which is quadratic on periodic input.
package naive

import (
	"cmp"
	"slices"
)

// Symbol is a byte or a token. Symbols compare as numbers.
type Symbol interface{ uint8 | uint16 | uint32 }

// Kind names a transform.
type Kind string

// The kinds.
const (
	// BWT sorts the suffixes of a text that ends in a terminator.
	BWT Kind = "bwt"
	// BBWT sorts the rotations of a text's Lyndon factors.
	BBWT Kind = "bbwt"
	// Multi sorts the suffixes of records that each end in a terminator of their own.
	Multi Kind = "multi"
	// EBWT sorts the rotations of circular records.
	EBWT Kind = "ebwt"
)

// Result holds what a build directory holds. SA, LCP and DA have an entry for each symbol of BWT.
type Result[S Symbol] struct {
	BWT []S
	// SA holds positions in the records laid end to end, for Multi with their terminators.
	// For the kind BWT it leaves out the terminator's own suffix.
	SA []int64
	// LCP is nil for BBWT and EBWT. Terminators match nothing.
	LCP []int64
	// DA holds each row's record number.
	DA []int64
	// Starts is for EBWT: the row of each record's position 0, and 0 for an empty record.
	Starts []int64
	// Primary is for BWT: the row of the terminator that the field BWT leaves out.
	Primary int64
}

// Transform returns the transform of the records; for BWT and BBWT they are joined into one text.
// The terminator is how Multi writes the end of a record. It panics on an unknown kind.
func Transform[S Symbol](kind Kind, records [][]S, terminator S) Result[S] {
	switch kind {
	case BWT:
		return textBWT(slices.Concat(records...))
	case BBWT:
		result := sortRotations(LyndonFactors(slices.Concat(records...)))
		clear(result.DA)
		result.Starts = nil
		return result
	case Multi:
		return sortSuffixes(records, terminator)
	case EBWT:
		return sortRotations(records)
	}
	panic("naive: unknown kind " + string(kind))
}

// LyndonFactors cuts text into Lyndon words that never rise. The factors share text's memory.
func LyndonFactors[S Symbol](text []S) [][]S {
	var factors [][]S
	start := 0
	// A factor starts wherever the suffix is smaller than all longer ones.
	for i := 1; i <= len(text); i++ {
		if compare(text[i:], text[start:]) < 0 {
			factors, start = append(factors, text[start:i:i]), i
		}
	}
	return factors
}

// A place is where a suffix or rotation starts.
type place struct{ record, offset int }

// places lists the places of all records in order, and each record's first position.
// Each record has extra places after its last symbol.
func places[S Symbol](records [][]S, extra int) (all []place, firsts []int64) {
	total := 0
	for _, record := range records {
		total += len(record) + extra
	}
	all = make([]place, 0, total)
	for number, record := range records {
		firsts = append(firsts, int64(len(all)))
		for offset := range len(record) + extra {
			all = append(all, place{number, offset})
		}
	}
	return all, firsts
}

func byPosition(a, b place) int {
	return cmp.Or(cmp.Compare(a.record, b.record), cmp.Compare(a.offset, b.offset))
}

func arrays[S Symbol](rows []place, firsts []int64) Result[S] {
	result := Result[S]{BWT: make([]S, len(rows)), SA: make([]int64, len(rows)), DA: make([]int64, len(rows))}
	for row, at := range rows {
		result.SA[row], result.DA[row] = firsts[at.record]+int64(at.offset), int64(at.record)
	}
	return result
}

func textBWT[S Symbol](text []S) Result[S] {
	result := sortSuffixes([][]S{text}, 0)
	primary := slices.Index(result.SA, 0)
	return Result[S]{
		BWT: slices.Delete(result.BWT, primary, primary+1),
		SA:  result.SA[1:], LCP: result.LCP[1:], DA: result.DA[1:],
		Primary: int64(primary),
	}
}

func sortSuffixes[S Symbol](records [][]S, terminator S) Result[S] {
	suffix := func(at place) []S { return records[at.record][at.offset:] }
	rows, firsts := places(records, 1)
	slices.SortFunc(rows, func(a, b place) int {
		if order := compare(suffix(a), suffix(b)); order != 0 {
			return order
		}
		return byPosition(a, b)
	})
	result := arrays[S](rows, firsts)
	result.LCP = make([]int64, len(rows))
	for row, at := range rows {
		result.BWT[row] = terminator
		if at.offset > 0 {
			result.BWT[row] = records[at.record][at.offset-1]
		}
		if row > 0 {
			result.LCP[row] = int64(commonPrefix(suffix(rows[row-1]), suffix(at)))
		}
	}
	return result
}

func sortRotations[S Symbol](cycles [][]S) Result[S] {
	rows, firsts := places(cycles, 0)
	slices.SortFunc(rows, func(a, b place) int {
		if order := compareEndless(cycles[a.record], a.offset, cycles[b.record], b.offset); order != 0 {
			return order
		}
		return byPosition(a, b)
	})
	result := arrays[S](rows, firsts)
	result.Starts = make([]int64, len(cycles))
	for row, at := range rows {
		cycle := cycles[at.record]
		result.BWT[row] = cycle[(at.offset+len(cycle)-1)%len(cycle)]
		if at.offset == 0 {
			result.Starts[at.record] = int64(row)
		}
	}
	return result
}

// compareEndless compares uuu... from offset i with vvv... from offset j. If they agree on
// len(u)+len(v) symbols, they agree for ever (Fine and Wilf).
func compareEndless[S Symbol](u []S, i int, v []S, j int) int {
	for left := len(u) + len(v); left > 0; {
		n := min(len(u)-i, len(v)-j)
		if order := compare(u[i:i+n], v[j:j+n]); order != 0 {
			return order
		}
		i, j, left = (i+n)%len(u), (j+n)%len(v), left-n
	}
	return 0
}

// compare orders two strings; a proper prefix comes first.
func compare[S Symbol](a, b []S) int {
	n := commonPrefix(a, b)
	if n < len(a) && n < len(b) {
		return cmp.Compare(a[n], b[n])
	}
	return cmp.Compare(len(a), len(b))
}

func commonPrefix[S Symbol](a, b []S) int {
	const stride = 64
	n, limit := 0, min(len(a), len(b))
	for n+stride <= limit && *(*[stride]S)(a[n:]) == *(*[stride]S)(b[n:]) {
		n += stride
	}
	for n < limit && a[n] == b[n] {
		n++
	}
	return n
}
