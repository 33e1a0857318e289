package construct

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/internal/testenv"
)

func TestExamplesOfThePapersAndTheManual(t *testing.T) {
	for _, c := range []struct {
		kind          Kind
		records, want string
	}{
		{KindBWT, "banana", "annbaa"},
		{KindBBWT, "banana", "annbaa"},
		{KindMulti, "AGG AGC", "GC$$GGAA"},
		{KindBBWT, "cbbcacbbcadacbadacba", "abddbcccccbbbaaabcaa"},
		{KindEBWT, "a c bac adacb acbbcad bbc", "abddbcccccbbbaaabcaa"},
		{KindEBWT, "ab ab aba", "babbaaa"},
		{KindBBWT, "acababdababcababbab", "bbcdbbbcabaaaaaabab"},
	} {
		var records [][]byte
		for record := range strings.FieldsSeq(c.records) {
			records = append(records, []byte(record))
		}
		spec := specOf(c.kind, records...)
		spec.Arrays = nil
		for _, method := range []Method{MethodMemory, MethodStream} {
			var got strings.Builder
			o := optionsFor(spec)
			o.Method, o.TempDir = method, t.TempDir()
			if _, err := BuildTo(t.Context(), mustMake(t, spec).Inputs, &got, o); err != nil || got.String() != c.want {
				t.Errorf("%s of %s by %s: got %q, %v; want %q", c.kind, c.records, method, &got, err, c.want)
			}
			checkLeftovers(t, o.TempDir, nil)
		}
	}
}

func TestTable6OfTheBijectivePaper(t *testing.T) {
	table, err := os.ReadFile(testenv.SharedData(t, "table6.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	rows := strings.Split(strings.TrimSpace(string(table)), "\n")[1:]
	if len(rows) != 29 {
		t.Fatalf("the table has %d rows", len(rows))
	}
	if testing.Short() {
		rows = rows[:1]
	}
	out := filepath.Join(t.TempDir(), "out")
	for _, row := range rows {
		name, _, _ := strings.Cut(row, "\t")
		for _, method := range []Method{MethodMemory, MethodStream} {
			build := func(kind Kind) *Result {
				o := Options{Kind: kind, Method: method, Input: Input{Format: FormatRaw}, Force: true, NoSync: true}
				o.Memory = 32 << 20
				result, err := Build(t.Context(), []string{testenv.SharedData(t, name)}, out, o)
				if err != nil {
					t.Fatal(testenv.Explain(err))
				}
				return result
			}
			b, plain := build(KindBBWT), build(KindBWT)
			got := fmt.Sprintf("%s\t%d\t%d\t%d\t%d\t%d\t%d", name, b.Length, b.Alphabet, b.LyndonFactors, b.DistinctLyndonFactors, b.Runs, plain.Runs)
			if got != row {
				t.Errorf("by %s: got %q, want %q", method, got, row)
			}
		}
	}
}
