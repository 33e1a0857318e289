package naive

import "slices"

// A Repeat is a string that occurs twice or more, and loses an occurrence if it is extended on either side.
type Repeat[S Symbol] struct {
	Word   []S
	Places []Place // ascending
	// Uncovered counts the occurrences that lie in none of another maximal repeat. A repeat is
	// near-supermaximal if some are so, and supermaximal if all are.
	Uncovered int
}

// Repeats returns the maximal repeats: the longest first, and equally long ones in lexicographic order.
func Repeats[S Symbol](c Collection[S]) (repeats []Repeat[S]) {
	longest := map[Place]int{} // of the repeats that start there
	c.eachSubstring(func(length int, places []Place) {
		if length > 0 && len(places) > 1 && !c.agree(places, -1) && !c.agree(places, length) {
			repeats = append(repeats, Repeat[S]{Word: c.word(places[0], length), Places: places})
			for _, p := range places {
				longest[p] = max(longest[p], length)
			}
		}
	})
	reach := map[Place]int{} // the furthest end of the repeats that start earlier in the record
	for _, p := range c.places() {
		reach[Place{p.Record, p.Offset + 1}] = max(reach[p], p.Offset+longest[p])
	}
	for i, r := range repeats {
		for _, p := range r.Places {
			if longest[p] == len(r.Word) && reach[p] < p.Offset+len(r.Word) {
				repeats[i].Uncovered++
			}
		}
	}
	slices.SortStableFunc(repeats, func(a, b Repeat[S]) int { return len(b.Word) - len(a.Word) })
	return repeats
}
