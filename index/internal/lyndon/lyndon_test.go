package lyndon

import (
	"bytes"
	"errors"
	"math/bits"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index/internal/scan"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify/naive"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// plain is a bijective BWT that keeps each symbol's rows, and counts its rank steps.
type plain struct {
	naive.Result[byte]
	factors *Factors
	rowsOf  [256][]int64
	smaller [256]int64
	ranks   int
}

func newPlain(text []byte) *plain {
	p := &plain{Result: naive.Transform(naive.BBWT, [][]byte{text}, 0)}
	for row, symbol := range p.BWT {
		p.rowsOf[symbol] = append(p.rowsOf[symbol], int64(row))
	}
	for symbol := 1; symbol < 256; symbol++ {
		p.smaller[symbol] = p.smaller[symbol-1] + int64(len(p.rowsOf[symbol-1]))
	}
	var list []Factor
	var last []byte
	start := 0
	for _, word := range naive.LyndonFactors(text) {
		if !bytes.Equal(word, last) {
			list = append(list, Factor{Row: int64(slices.Index(p.SA, int64(start))), Start: int64(start), Period: int64(len(word))})
		}
		list[len(list)-1].Copies++
		start, last = start+len(word), word
	}
	slices.Reverse(list)
	p.factors = NewFactors(list, int64(len(text)))
	return p
}

func (p *plain) back(symbol byte, row int64) int64 {
	rank, _ := slices.BinarySearch(p.rowsOf[symbol], row)
	return p.smaller[symbol] + int64(rank)
}

func (p *plain) Step(symbol byte, rows Range) Range {
	p.ranks += 2
	return Range{p.back(symbol, rows.Lo), p.back(symbol, rows.Hi)}
}

func (p *plain) Move(rows []int64, symbols []uint32) {
	for i, row := range rows {
		rows[i], symbols[i] = p.back(p.BWT[row], row), uint32(p.BWT[row])
	}
}

type failer interface {
	Fatalf(format string, args ...any)
}

// check compares a search with the scan, and its rank steps with 2 |P| (2 + log |P|).
func (p *plain) check(t failer, text, pattern []byte) {
	p.ranks = 0
	var got []int64
	for _, r := range Search(p.factors, p, int64(len(text)), pattern, nil) {
		for row := r.Lo; row < r.Hi; row++ {
			got = append(got, p.factors.Mirror(p.SA[row]))
		}
	}
	slices.Sort(got)
	if want := scan.Linear(text, pattern); !slices.Equal(got, want) {
		t.Fatalf("%q in %q: found at %v, want %v", pattern, text, got, want)
	}
	if bound := 2 * len(pattern) * (1 + bits.Len(uint(len(pattern)))); p.ranks > bound {
		t.Fatalf("%q in %q: %d rank steps, want at most %d", pattern, text, p.ranks, bound)
	}
}

func TestSearchOfEveryShortString(t *testing.T) {
	for letters, length := range map[string]int{"ab": 9, "abc": 5} {
		patterns := scan.Strings(letters, length-1)
		for _, text := range scan.Strings(letters, length) {
			p := newPlain(text)
			for _, pattern := range append(patterns, text) {
				p.check(t, text, pattern)
			}
		}
	}
}

func TestSearchOfRepeatedFactors(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := scan.Text(t)
		p := newPlain(text)
		for range 40 {
			p.check(t, text, scan.Pattern(t, text))
		}
	})
}

func TestEqualFactorsCostNoMoreThanOthers(t *testing.T) {
	for _, word := range []string{"a", "ab", "aabab"} {
		for _, frame := range [][2]string{{"", ""}, {"c", ""}, {"b", "a"}, {"ac", "aab"}} {
			text := slices.Concat([]byte(frame[0]), bytes.Repeat([]byte(word), 300), []byte(frame[1]))
			p := newPlain(text)
			for _, pattern := range [][]byte{text, text[1:], text[:len(text)/2], text[len(text)/2:], slices.Concat([]byte(word), text)} {
				if p.check(t, text, pattern); p.ranks > 6*len(pattern) {
					t.Errorf("%d symbols of %q in %q: %d rank steps", len(pattern), word, frame, p.ranks)
				}
			}
		}
	}
}

// Every factor of these texts starts with all that follows it, which gives a pattern the most
// pre-Lyndon suffixes that it can have.
func TestNestedFactorsKeepToTheBound(t *testing.T) {
	for copies := 1; copies <= 3; copies++ {
		text := []byte("a")
		for letter := byte('b'); len(text) < 300; letter++ {
			text = slices.Concat(bytes.Repeat(append(slices.Clone(text), letter), copies), text)
		}
		for _, text := range [][]byte{text, slices.Concat(text, []byte("z"), text)} {
			p := newPlain(text)
			for cut := 0; cut < len(text); cut += 37 {
				p.check(t, text, text[cut:])
				p.check(t, text, text[:cut+1])
			}
		}
	}
}

func find(t *testing.T, p *plain, distinct int) ([]Factor, error) {
	budget := extmem.NewBudget(extmem.MinMemory)
	defer budget.Close()
	found, err := Find(t.Context(), p, Job{Rows: int64(len(p.BWT)), Distinct: int64(distinct), Threads: 2, Lanes: 3, Budget: budget})
	return slices.Clone(found), err
}

func TestFindGivesTheFactorization(t *testing.T) {
	check := func(f failer, text []byte) {
		p := newPlain(text)
		want := p.factors.list
		if got, err := find(t, p, len(want)); err != nil || !slices.Equal(got, want) {
			f.Fatalf("%q: found %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range append(scan.Strings("ab", 8), nil) {
		check(t, text)
	}
	rapid.Check(t, func(t *rapid.T) { check(t, scan.Text(t)) })
}

func TestFindRefusesAWrongCount(t *testing.T) {
	for _, distinct := range []int{0, 2, 4} {
		if _, err := find(t, newPlain([]byte("banana")), distinct); !errors.Is(err, ErrMismatch) {
			t.Errorf("%d factors: got %v", distinct, err)
		}
	}
}
