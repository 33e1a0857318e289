package naive

import (
	"fmt"
	"strings"
	"testing"
)

func collectionOf(records string) Collection[byte] {
	c := Collection[byte]{Masked: func(symbol byte) bool { return symbol == 'N' }}
	for record := range strings.SplitSeq(records, " ") {
		c.Records = append(c.Records, []byte(record))
	}
	return c
}

func TestAnalysesOnWorkedExamples(t *testing.T) {
	repeats := func(records string) (list []string) {
		for _, r := range Repeats(collectionOf(records)) {
			list = append(list, fmt.Sprintf("%s %v %d", r.Word, r.Places, r.Uncovered))
		}
		return list
	}
	c := collectionOf
	for _, test := range []struct{ name, got, want string }{
		{"repeats", fmt.Sprint(repeats("banana")), "[ana [{0 1} {0 3}] 2 a [{0 1} {0 3} {0 5}] 0]"},
		{"a near-supermaximal repeat", fmt.Sprint(repeats("ab ab ca")), "[ab [{0 0} {1 0}] 2 a [{0 0} {1 0} {2 1}] 1]"},
		{"masked repeats", fmt.Sprint(repeats("aNNaNN")), "[a [{0 0} {0 3}] 2]"},
		{"absent words", fmt.Sprintf("%s", AbsentWords(c("abaab"))), "[bb aaa bab aaba]"},
		{"absent words of records", fmt.Sprintf("%s", AbsentWords(c("ab bNa"))), "[aa ba bb]"},
		{"complexity", fmt.Sprint(Complexity(c("banana"))), "[1 3 3 3 3 2 1]"},
		{"masked complexity", fmt.Sprint(Complexity(c("abNab ba"))), "[1 2 2]"},
		{"2-mer product", Product(c("abab"), c("ab ba ab"), 2).String(), "5"},
		{"substring product", Product(c("aa"), c("aaa"), 0).String(), "8"},
		{"matches", fmt.Sprint(Matches(c("xaby"), c("abab z"))), "[{{0 1} {0 0} 2 1 2} {{0 1} {0 2} 2 1 2}]"},
		{"common matches", fmt.Sprint(CommonMatches(c("abcxd"), c("dd abc"), c("xbcd"))), "[{2 [{0 1} {1 1} {0 1}]}]"},
		{"reverse complement", fmt.Sprintf("%s", ReverseComplement(c("AACgRU ")).Records), "[NYcGTT ]"},
	} {
		if test.got != test.want {
			t.Errorf("%s: got %s, want %s", test.name, test.got, test.want)
		}
	}
}
