package naive

import (
	"cmp"
	"slices"
	"strings"
)

// A Match is a pair of equal substrings that cannot be extended on either side.
type Match struct {
	Reference, Query Place
	Length           int
	// InReference counts the string's occurrences in all of the reference, and InQuery those in
	// its record of the query. A match is unique if both are 1.
	InReference, InQuery int
}

// Matches returns the maximal exact matches, by their place in the query, then in the reference.
// The reference's mask holds for both.
func Matches[S Symbol](reference, query Collection[S]) (matches []Match) {
	all, _ := join([]Collection[S]{reference, query})
	first := len(reference.Records) // of the query in all
	inReference := reference.places()
	for _, q := range query.places() {
		counted := map[int]Match{} // by length
		for _, r := range inReference {
			pair, length := []Place{r, {first + q.Record, q.Offset}}, 0
			if all.agree(pair, -1) {
				continue
			}
			for all.agree(pair, length) {
				length++
			}
			if length == 0 {
				continue
			}
			match, known := counted[length]
			if !known {
				word := query.word(q, length)
				match = Match{Query: q, Length: length, InReference: count(word, reference.Records...), InQuery: count(word, query.Records[q.Record])}
				counted[length] = match
			}
			match.Reference = r
			matches = append(matches, match)
		}
	}
	return matches
}

func count[S Symbol](word []S, records ...[]S) (n int) {
	for _, record := range records {
		for ; len(record) >= len(word); record = record[1:] {
			if slices.Equal(record[:len(word)], word) {
				n++
			}
		}
	}
	return n
}

func (p Place) compare(q Place) int { return cmp.Or(p.Record-q.Record, p.Offset-q.Offset) }

// A CommonMatch is a string that occurs once in each of some collections, and cannot be extended in all.
type CommonMatch struct {
	Length int
	Places []Place // one for each collection
}

// CommonMatches returns the maximal unique matches of all collections, by their place in the first.
// The first one's mask holds for all.
func CommonMatches[S Symbol](collections ...Collection[S]) (matches []CommonMatch) {
	all, owners := join(collections)
	all.eachSubstring(func(length int, places []Place) {
		if length == 0 || len(places) != len(collections) || all.agree(places, -1) || all.agree(places, length) {
			return
		}
		match := CommonMatch{Length: length}
		for i, p := range places {
			if owners[p.Record] != i {
				return
			}
			match.Places = append(match.Places, Place{p.Record - slices.Index(owners, i), p.Offset})
		}
		matches = append(matches, match)
	})
	slices.SortFunc(matches, func(a, b CommonMatch) int { return a.Places[0].compare(b.Places[0]) })
	return matches
}

// ReverseComplement returns the other strand of each record. IUPAC codes are complemented in their
// own case, and any other symbol becomes N.
func ReverseComplement[S Symbol](c Collection[S]) Collection[S] {
	const codes, complements = "ACGTRYKMBVDHSWNacgtrykmbvdhswn", "TGCAYRMKVBHDSWNtgcayrmkvbhdswn"
	other := Collection[S]{Masked: c.Masked}
	for _, record := range c.Records {
		turned := slices.Repeat([]S{'N'}, len(record))
		for offset, symbol := range record {
			if i := strings.IndexRune(codes, rune(symbol)); i >= 0 {
				turned[len(record)-1-offset] = S(complements[i])
			}
		}
		other.Records = append(other.Records, turned)
	}
	return other
}
