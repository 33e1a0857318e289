// Package shapes holds what the parameterized and the Cartesian transform share (Osterkamp and
// Köppl): their encodings, and the backward step.
//
// A record is a cycle, and has two encodings with a symbol for each position:
//
//	distances  back to the same parameter, or to the nearest value that is not larger: ⟨V⟩r
//	signature  the distinct parameters up to the next occurrence, or the later values that refer
//	           to this one: ⟦V⟧, of which one symbol is π
//
// A rotation reads a distance that points before its own start as ∞. Rotations are sorted by
// what they read; F and L hold signatures, and LCP∞ counts the ∞ that two neighbours share.
// A linear record is a cycle that ends in the static symbol End.
package shapes

import "slices"

// A Symbol of an encoding is the number of a static symbol, or else Number plus a distance or
// a count. So static symbols sort first.
type Symbol = uint32

const (
	// End is the terminator $. Other static symbols count from 1.
	End Symbol = 0
	// Absent is a static symbol that no record holds.
	Absent Symbol = Number - 1
	// Number is the symbol of the number 0.
	Number Symbol = 1 << 31
	// MaxRows bounds the rows of a transform, so that every distance and position fits a symbol.
	MaxRows = 1<<31 - 1<<10
)

// A Row is a row of a transform: F, L and LCP∞.
type Row struct {
	First, Last Symbol
	Common      uint32
}

// A Rule says what matches.
type Rule uint8

// The rules.
const (
	Parameterized Rule = iota
	Cartesian
)

// Common returns LCP∞ of two rotations with the signatures u and v, given that of the two
// rotations that start one symbol later. With u = v it also counts the ∞ in a growing pattern.
func (r Rule) Common(later uint32, u, v Symbol) uint32 {
	least := min(u, v)
	count := least - Number
	switch {
	case least < Number && u == v && r == Parameterized:
		return later
	case least < Number:
		return 0
	case r == Cartesian && u == v && count < later:
		return later - count + 1
	case r == Cartesian:
		return 1
	case count > later:
		return later + 1
	case u == v:
		return later
	}
	return count
}

// Open reports whether a pattern with so many ∞ is too short to show all of the signature s of the
// symbol before it. If so, every signature from least on matches.
func (r Rule) Open(infinities uint32, s Symbol) (least Symbol, open bool) {
	if least = Number + infinities; r == Parameterized {
		least++
	}
	return least, s >= least
}

// Infinities sets counts[i] to the number of ∞ in the endless rotation i of a signature.
func (r Rule) Infinities(counts []uint32, signature []Symbol) {
	var count uint32
	if r == Parameterized { // some parameter waits for all others
		count = max(slices.Max(signature), Number) - Number
	}
	for range 2 { // the first lap passes the least value, before which all is settled
		for i, s := range slices.Backward(signature) {
			count = r.Common(count, s, s)
			counts[i] = count
		}
	}
}

// Period returns the length of the primitive root of a cycle. Both encodings have the same.
func Period(cycle []Symbol) int {
	period := len(cycle)
	for rest, factor := period, 2; rest > 1; factor++ {
		if factor*factor > rest {
			factor = rest
		}
		for ; rest%factor == 0; rest /= factor {
			if shorter := period / factor; slices.Equal(cycle[:period-shorter], cycle[shorter:period]) {
				period = shorter
			}
		}
	}
	return period
}
