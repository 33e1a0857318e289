package input

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/internal/shapes"
)

var fragments = slices.Concat(
	strings.Fields(`a b x e p i _ é 世 if return break func 0 1 9 09 0x 0b1 f 1e5 . .. ... 'a' ' \ \n " "s" "\t" , ; ( ) [ ] { } ~`),
	strings.Fields(`+ - * / % & | ^ < > = ! : // /* */ line # ?`),
	[]string{"`", " ", " ", "\t", "\n", "\n", "\n", "\r", "\x00", "\xff", "\uFEFF", "//line a:0", "/*\n*/", "`\n`"},
)

func TestThePlainLexerAgreesWithGoScanner(t *testing.T) {
	plain, defined := tokeniser{encoder: shapes.NewEncoder(nil, true)}, tokeniser{encoder: shapes.NewEncoder(nil, true)}
	taken := 0
	agree := func(source string) bool {
		plain.forget()
		defined.forget()
		plain.start([]byte(source))
		defined.start([]byte(source))
		took, err := plain.scanPlain(), defined.scanAll()
		got, want := plain.encoder.Finish(), defined.encoder.Finish()
		if took {
			taken++
		}
		return !took || err == nil && slices.Equal(got, want) && bytes.Equal(plain.words, defined.words) && bytes.Equal(plain.places, defined.places)
	}
	for _, a := range fragments {
		for _, b := range fragments {
			for _, c := range fragments {
				if source := a + b + c + " z"; !agree(source) {
					t.Fatalf("they differ on %q", source)
				}
			}
		}
	}
	if all := len(fragments) * len(fragments) * len(fragments); taken < all/4 {
		t.Errorf("the plain lexer took only %d of %d sources", taken, all)
	}
	rapid.Check(t, func(t *rapid.T) {
		if source := strings.Join(rapid.SliceOfN(rapid.SampledFrom(fragments), 0, 12).Draw(t, "source"), ""); !agree(source) {
			t.Fatalf("they differ on %q", source)
		}
	})
}
