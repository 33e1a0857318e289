package oracle

import (
	"errors"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/analyze"
	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/workers"
)

// Each comparison is given the definitions of another text than the one that is analysed.
func TestEachComparisonSeesADifference(t *testing.T) {
	set, err := analyze.Open(t.Context(), []string{"-"}, analyze.Options{Input: construct.Input{Stdin: strings.NewReader("GATTACATTA")}})
	if err != nil {
		t.Fatal(err)
	}
	defer set.Close()
	text, other := set.Texts[0], collection{Records: [][]uint32{symbolsOf([]byte("GATTACATTAC"), 1)}}
	c := comparison{ctx: t.Context(), texts: []*analyze.Text{text, text}, plain: []collection{other, other}, minLength: 2}
	for name, compare := range map[string]func(){
		"repeats":    func() { c.repeats(text, other) },
		"absent":     func() { c.absentWords(text, other) },
		"complexity": func() { c.complexity(text, other) },
		"kernel":     func() { c.kernel("kernel", 2) },
		"no k-mers":  func() { c.kernel("kernel", 11) },
		"matches":    func() { c.matches(analyze.Anywhere) },
		"common":     c.commonMatches,
	} {
		if err := workers.Guard(func() error { compare(); return nil }); !errors.Is(err, ErrDisagrees) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
