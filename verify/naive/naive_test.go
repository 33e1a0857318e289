package naive_test

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify/naive"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func ExampleTransform() {
	result := naive.Transform(naive.BWT, [][]byte{[]byte("banana")}, 0)
	fmt.Println(string(result.BWT), result.Primary, result.SA, result.LCP)
	// Output: annbaa 4 [5 3 1 0 4 2] [0 1 3 0 0 2]
}

func ExampleLyndonFactors() {
	fmt.Printf("%s\n", naive.LyndonFactors([]byte("cbbcacbbcadacbadacba")))
	// Output: [c bbc acbbcad acbad acb a]
}

func transform(kind naive.Kind, records string) naive.Result[byte] {
	return naive.Transform(kind, bytes.Split([]byte(records), []byte(" ")), '$')
}

func TestKnownTransforms(t *testing.T) {
	for _, c := range []struct {
		kind          naive.Kind
		records, want string
	}{
		{naive.BWT, "", ""},
		{naive.BBWT, "", ""},
		{naive.BBWT, "banana", "annbaa"},
		{naive.BBWT, "cbbcacbbcadacbadacba", "abddbcccccbbbaaabcaa"},
		{naive.BBWT, "acababdababcababbab", "bbcdbbbcabaaaaaabab"},
		{naive.Multi, "AGG AGC", "GC$$GGAA"},
		{naive.EBWT, "a c bac adacb acbbcad bbc", "abddbcccccbbbaaabcaa"},
		{naive.EBWT, "ab ab aba", "babbaaa"},
	} {
		if got := transform(c.kind, c.records).BWT; string(got) != c.want {
			t.Errorf("%s of %q is %q, want %q", c.kind, c.records, got, c.want)
		}
	}
}

func TestArrays(t *testing.T) {
	type list = []int64
	for _, c := range []struct {
		kind    naive.Kind
		records string
		want    naive.Result[byte]
	}{
		{naive.Multi, "ab  ab", naive.Result[byte]{BWT: []byte("b$b$$aa"),
			SA: list{2, 3, 6, 0, 4, 1, 5}, LCP: list{0, 0, 0, 0, 2, 0, 1}, DA: list{0, 1, 2, 0, 2, 0, 2}}},
		{naive.EBWT, "baba  ab", naive.Result[byte]{BWT: []byte("bbbaaa"),
			SA: list{1, 3, 4, 0, 2, 5}, DA: list{0, 0, 2, 0, 0, 2}, Starts: list{3, 0, 2}}},
		{naive.BBWT, "banana", naive.Result[byte]{BWT: []byte("annbaa"), SA: list{5, 1, 3, 0, 2, 4}, DA: make(list, 6)}},
	} {
		if got := transform(c.kind, c.records); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s of %q is %+v, want %+v", c.kind, c.records, got, c.want)
		}
	}
}

func TestFactorsAreLyndonWordsThatNeverRise(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		unit := rapid.SliceOfN(rapid.Uint16Range(255, 257), 0, 30).Draw(t, "unit")
		text := slices.Repeat(unit, rapid.IntRange(1, 8).Draw(t, "copies"))
		factors := naive.LyndonFactors(text)
		if !slices.Equal(slices.Concat(factors...), text) {
			t.Fatalf("the factors %v do not make the text", factors)
		}
		for i, factor := range factors {
			if len(factor) == 0 || i > 0 && slices.Compare(factors[i-1], factor) < 0 {
				t.Fatalf("factor %d of %v is empty or rises", i, factors)
			}
			for cut := 1; cut < len(factor); cut++ {
				if slices.Compare(factor, slices.Concat(factor[cut:], factor[:cut])) >= 0 {
					t.Fatalf("%v is not smaller than all its rotations", factor)
				}
			}
		}
	})
}
