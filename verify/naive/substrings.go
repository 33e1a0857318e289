package naive

import (
	"maps"
	"math/big"
	"slices"
)

// A Collection is what the analyses are defined on. No string spans two of its records.
// The analyses look at every occurrence of every substring, which takes quadratic time or more.
type Collection[S Symbol] struct {
	Records [][]S
	// Masked, if set, tells the symbols that match nothing, not even themselves.
	Masked func(S) bool
}

// A Place is an offset in a record, both from 0.
type Place struct{ Record, Offset int }

// at returns the symbol at a distance from a place, or false if it is masked or outside the record.
func (c Collection[S]) at(p Place, distance int) (S, bool) {
	record, i := c.Records[p.Record], p.Offset+distance
	if i < 0 || i >= len(record) {
		return 0, false
	}
	return record[i], c.Masked == nil || !c.Masked(record[i])
}

func (c Collection[S]) word(p Place, length int) []S { return c.Records[p.Record][p.Offset:][:length] }

// places returns the occurrences of the empty string.
func (c Collection[S]) places() (all []Place) {
	for number, record := range c.Records {
		for offset := range len(record) + 1 {
			all = append(all, Place{number, offset})
		}
	}
	return all
}

// bySymbol groups places by the symbol at a distance from them.
func (c Collection[S]) bySymbol(places []Place, distance int) map[S][]Place {
	groups := map[S][]Place{}
	for _, p := range places {
		if symbol, ok := c.at(p, distance); ok {
			groups[symbol] = append(groups[symbol], p)
		}
	}
	return groups
}

// agree reports whether all places have the same symbol at a distance.
func (c Collection[S]) agree(places []Place, distance int) bool {
	first, _ := c.at(places[0], distance)
	return !slices.ContainsFunc(places, func(p Place) bool {
		symbol, ok := c.at(p, distance)
		return !ok || symbol != first
	})
}

// eachSubstring shows visit the occurrences of each distinct substring, the empty one too,
// in lexicographic order.
func (c Collection[S]) eachSubstring(visit func(length int, places []Place)) {
	var extend func(length int, places []Place)
	extend = func(length int, places []Place) {
		for visit(length, places); len(places) > 0 && c.agree(places, length); visit(length, places) {
			length++
		}
		groups := c.bySymbol(places, length)
		for _, symbol := range slices.Sorted(maps.Keys(groups)) {
			extend(length+1, groups[symbol])
		}
	}
	extend(0, c.places())
}

// join returns the records of all collections as one, and the collection that each is from.
// The first one's mask holds for all.
func join[S Symbol](collections []Collection[S]) (all Collection[S], owners []int) {
	all.Masked = collections[0].Masked
	for i, c := range collections {
		all.Records = append(all.Records, c.Records...)
		owners = append(owners, slices.Repeat([]int{i}, len(c.Records))...)
	}
	return all, owners
}

// Complexity returns the number of distinct substrings of each length, from 0 to the longest.
func Complexity[S Symbol](c Collection[S]) (counts []int64) {
	c.eachSubstring(func(length int, _ []Place) {
		if length == len(counts) {
			counts = append(counts, 0)
		}
		counts[length]++
	})
	return counts
}

// Product returns the sum, over the strings of length k, of their number of occurrences in a times
// that in b. With k = 0 it is over all strings but the empty one. A kernel is
// Product(a, b) / √(Product(a, a) · Product(b, b)).
func Product[S Symbol](a, b Collection[S], k int) *big.Int {
	all, owners := join([]Collection[S]{a, b})
	sum, term := new(big.Int), new(big.Int)
	all.eachSubstring(func(length int, places []Place) {
		if length > 0 && (k == 0 || length == k) {
			var counts [2]int64
			for _, p := range places {
				counts[owners[p.Record]]++
			}
			sum.Add(sum, term.SetInt64(counts[0]*counts[1]))
		}
	})
	return sum
}

// AbsentWords returns the words aWb that do not occur although aW and Wb do, for symbols a and b:
// by length, then in lexicographic order.
func AbsentWords[S Symbol](c Collection[S]) (words [][]S) {
	c.eachSubstring(func(length int, places []Place) {
		if len(places) < 2 { // then aW and Wb are the same occurrence
			return
		}
		after := c.bySymbol(places, length)
		for a, preceded := range c.bySymbol(places, -1) {
			both := c.bySymbol(preceded, length)
			for b := range after {
				if both[b] == nil {
					words = append(words, slices.Concat([]S{a}, c.word(places[0], length), []S{b}))
				}
			}
		}
	})
	slices.SortFunc(words, func(a, b []S) int {
		if len(a) != len(b) {
			return len(a) - len(b)
		}
		return slices.Compare(a, b)
	})
	return words
}
