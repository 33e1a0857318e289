package lyndon

// On a small alphabet most patterns meet the start of a factor in their first steps, and the false
// and missed occurrences die a step or two later. The factors' last letters tell that beforehand.

// EndingLetters is the number of letters that an Ending holds.
const EndingLetters = 4

// An Ending is the lowest bytes of the last letters of a word, last first. It has as many as the
// word, up to EndingLetters. Its upper half is the mask of those.
type Ending uint64

// With returns the ending with the letter that lies so many places before the word's last.
func (e Ending) With(place int, letter uint32) Ending {
	return e | (0xFF<<32|Ending(byte(letter)))<<(8*place&31)
}

// differs is true only if neither word is a suffix of the other.
func (e Ending) differs(other Ending) bool { return (e^other)&(e&other>>32) != 0 }

// Harmless reports whether a search may go on from the rows from lo up to hi without Cross. That is
// so if both corrections would die within their factors and within the rest of the pattern, which
// ends in rest. endings are those of the factors.
func (f *Factors) Harmless(lo, hi int64, endings []Ending, rest Ending) bool {
	first := f.from(lo)
	if first == len(f.list) || f.list[first].Row >= hi {
		return true
	}
	missed := f.from(hi)
	return endings[first].differs(rest) && (missed == len(f.list) || endings[missed].differs(rest))
}
