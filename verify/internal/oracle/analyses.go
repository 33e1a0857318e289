package oracle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/bwtforge/bwtforge/analyze"
	"github.com/bwtforge/bwtforge/verify/naive"
	"github.com/bwtforge/bwtforge/workers"
)

type collection = naive.Collection[uint32]

// A comparison holds analyses against their definitions. Its methods abort at the first difference.
type comparison struct {
	ctx         context.Context
	texts       []*analyze.Text
	plain       []collection
	otherStrand collection // of the second
	minLength   int64
	done        []string
}

// Analyses names those that CompareAnalyses knows, as the commands do. The last two need a second source.
var Analyses = []string{"repeats", "absent", "complexity", "kernel", "mems", "mums"}

func (c *comparison) run(name string) {
	ofOne := map[string]func(*analyze.Text, collection){"repeats": c.repeats, "absent": c.absentWords, "complexity": c.complexity}
	switch {
	case ofOne[name] != nil:
		for i, text := range c.texts {
			ofOne[name](text, c.plain[i])
		}
	case name == "kernel":
		c.kernel("substring kernel", 0)
		c.kernel("k-mer kernel", c.minLength)
	case len(c.texts) < 2:
	case name == "mems":
		c.matches(analyze.Anywhere)
	case name == "mums":
		c.matches(analyze.UniqueInReference, analyze.UniqueInBoth)
		c.commonMatches()
	}
}

// agree compares two lists. err is that of the analysis.
func agree[T any](c *comparison, what string, text *analyze.Text, err error, got, want []T, equal func(a, b T) bool) {
	workers.Check(err)
	sameListBy(text.Name()+": "+what, got, want, equal)
	if !slices.Contains(c.done, what) {
		c.done = append(c.done, what)
	}
}

func placeOf(p naive.Place) analyze.Place {
	return analyze.Place{Record: int64(p.Record), Offset: int64(p.Offset)}
}

// A listedRepeat is a repeat with some of its places.
type listedRepeat struct {
	Word   []uint32
	Count  int64
	Places []analyze.Place
}

func (c *comparison) repeats(text *analyze.Text, plain collection) {
	maximal := naive.Repeats(plain)
	for _, kind := range []analyze.RepeatType{analyze.Maximal, analyze.NearSupermaximal, analyze.Supermaximal} {
		var want []listedRepeat
		for _, r := range maximal {
			needed := map[analyze.RepeatType]int{analyze.NearSupermaximal: 1, analyze.Supermaximal: len(r.Places)}[kind]
			if int64(len(r.Word)) >= c.minLength && r.Uncovered >= needed {
				listed := listedRepeat{r.Word, int64(len(r.Places)), make([]analyze.Place, len(r.Places))}
				for i, p := range r.Places {
					listed.Places[i] = placeOf(p)
				}
				want = append(want, listed)
			}
		}
		for _, all := range []bool{false, true} {
			var got []listedRepeat
			var last string
			err := analyze.Repeats(c.ctx, text, analyze.RepeatOptions{MinLength: c.minLength, Type: kind, All: all, Words: true}, func(r analyze.Repeat) error {
				if last != string(r.Word) {
					last, got = string(r.Word), append(got, listedRepeat{Word: symbolsOf(r.Word, text.SymbolWidth()), Count: r.Count})
				}
				got[len(got)-1].Places = append(got[len(got)-1].Places, r.Place)
				return nil
			})
			agree(c, string(kind)+" repeats", text, err, got, want, func(got, want listedRepeat) bool {
				return slices.Equal(got.Word, want.Word) && got.Count == want.Count &&
					(all && slices.Equal(got.Places, want.Places) || !all && len(got.Places) == 1 && slices.Contains(want.Places, got.Places[0]))
			})
		}
	}
}

func (c *comparison) absentWords(text *analyze.Text, plain collection) {
	all := naive.AbsentWords(plain)
	for _, o := range []analyze.AbsentOptions{{}, {MinLength: c.minLength, MaxLength: c.minLength + 1}} {
		var got [][]uint32
		err := analyze.AbsentWords(c.ctx, text, o, func(word []byte) error {
			got = append(got, symbolsOf(word, text.SymbolWidth()))
			return nil
		})
		if o.MaxLength > 0 {
			all = slices.DeleteFunc(all, func(word []uint32) bool { return int64(len(word)) < o.MinLength || int64(len(word)) > o.MaxLength })
		}
		agree(c, "absent words", text, err, got, all, slices.Equal)
	}
}

func (c *comparison) complexity(text *analyze.Text, plain collection) {
	want := append(naive.Complexity(plain), 0, 0)
	longest := int64(len(want) - 1)
	k := min(c.minLength, longest)
	for _, ks := range []analyze.Range{{First: 1, Last: longest}, {First: k, Last: min(k+2, longest)}} {
		var got []int64
		err := analyze.KMers(c.ctx, text, ks, func(_, count int64) error {
			got = append(got, count)
			return nil
		})
		agree(c, "k-mer complexity", text, err, got, want[ks.First:ks.Last+1], identical)
	}
	var sum int64
	for _, count := range want[1:] {
		sum += count
	}
	got, err := analyze.Substrings(c.ctx, text)
	agree(c, "substring complexity", text, err, []string{got.String()}, []string{fmt.Sprint(sum)}, identical)
}

func (c *comparison) kernel(what string, k int64) {
	var kernel *analyze.Kernel
	var err error
	if k == 0 {
		kernel, err = analyze.SubstringKernel(c.ctx, c.texts)
	} else {
		kernel, err = analyze.KMerKernel(c.ctx, c.texts, k)
	}
	undefined := slices.ContainsFunc(c.plain, func(p collection) bool { return naive.Product(p, p, int(k)).Sign() == 0 })
	if refused := errors.Is(err, analyze.ErrNoKMers); refused || undefined && err == nil {
		agree(c, what, c.texts[0], nil, []bool{refused}, []bool{undefined}, identical)
		return
	}
	workers.Check(err)
	for i, text := range c.texts {
		var got, want []string
		for j := range i + 1 {
			got, want = append(got, kernel.Product(i, j).String()), append(want, naive.Product(c.plain[i], c.plain[j], int(k)).String())
		}
		agree(c, what, text, nil, got, want, identical)
	}
}

func (c *comparison) matches(kinds ...analyze.Uniqueness) {
	strands, o := [][]naive.Match{naive.Matches(c.plain[0], c.plain[1])}, analyze.MatchOptions{MinLength: c.minLength}
	if c.texts[1].SymbolWidth() == 1 {
		strands, o.Strands = append(strands, naive.Matches(c.plain[0], c.otherStrand)), analyze.BothStrands
	}
	for _, o.Unique = range kinds {
		what := []string{analyze.Anywhere: "MEMs", analyze.UniqueInReference: "matches unique in the reference", analyze.UniqueInBoth: "MUMs"}[o.Unique]
		var got, want []analyze.Match
		for strand, matches := range strands {
			from := len(want)
			for _, m := range matches {
				if int64(m.Length) >= o.MinLength && (o.Unique == analyze.Anywhere || m.InReference == 1 && (o.Unique == analyze.UniqueInReference || m.InQuery == 1)) {
					want = append(want, analyze.Match{Reference: placeOf(m.Reference), Query: placeOf(m.Query), Length: int64(m.Length), Reverse: strand == 1})
				}
			}
			if o.Unique == analyze.UniqueInBoth {
				slices.SortFunc(want[from:], func(a, b analyze.Match) int {
					return cmp.Or(cmp.Compare(a.Reference.Record, b.Reference.Record), cmp.Compare(a.Reference.Offset, b.Reference.Offset))
				})
			}
		}
		slices.SortStableFunc(want, func(a, b analyze.Match) int { return cmp.Compare(a.Query.Record, b.Query.Record) })
		err := analyze.Matches(c.ctx, c.texts[0], c.texts[1], o, func(m analyze.Match) error {
			got = append(got, m)
			return nil
		})
		agree(c, what, c.texts[1], err, got, want, identical)
	}
}

func (c *comparison) commonMatches() {
	var got, want []analyze.CommonMatch
	for _, m := range naive.CommonMatches(c.plain...) {
		match := analyze.CommonMatch{Length: int64(m.Length)}
		for _, p := range m.Places {
			match.Places = append(match.Places, placeOf(p))
		}
		if match.Length >= c.minLength {
			want = append(want, match)
		}
	}
	err := analyze.CommonMatches(c.ctx, c.texts, c.minLength, func(m analyze.CommonMatch) error {
		got = append(got, analyze.CommonMatch{Length: m.Length, Places: slices.Clone(m.Places)})
		return nil
	})
	agree(c, "MUMs of all", c.texts[0], err, got, want, func(a, b analyze.CommonMatch) bool { return a.Length == b.Length && slices.Equal(a.Places, b.Places) })
}
