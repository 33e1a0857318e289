package seqio

import (
	"errors"
	"io"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
)

func TestPatternFiles(t *testing.T) {
	for _, c := range []struct {
		build Options
		text  string
		want  []string
	}{
		{Options{Format: Raw}, byteOrderMark + " a b \r\n\r\n  \r\nC", []string{" a b ", "  ", "C"}},
		{Options{Format: FASTA}, " acx \n  \nC", []string{"ACX", "C"}},
		{Options{Format: FASTQ, KeepCase: true}, "aC", []string{"aC"}},
		{Options{Format: Lines, DNA: true}, "acx$", []string{"ACN$"}},
		{Options{Format: Raw}, ">\nab\n>q r\nc\nd\n", []string{":ab", "q:cd"}},
		{Options{Format: FASTA}, gzipped("@p\nac\n+\nII\n", ""), []string{"p:AC"}},
		{Options{Format: Raw}, "", nil},
	} {
		var got []string
		err := EachPattern(t.Context(), writeFile(t, "patterns", c.text), c.build, func(name, pattern []byte) error {
			if c.build.Fold(pattern); name != nil {
				pattern = []byte(string(name) + ":" + string(pattern))
			}
			got = append(got, string(pattern))
			return nil
		})
		wantRecords(t, got, err, c.want...)
	}
}

func TestPatternsKeepToTheMemory(t *testing.T) {
	err := EachPattern(t.Context(), "-", Options{Stdin: io.MultiReader(strings.NewReader("a\n"), endless('a')), Memory: 4 << 20},
		func(_, _ []byte) error { return nil })
	if _, ok := errors.AsType[*extmem.MemoryError](err); !ok {
		t.Errorf("got %v, want a lack of memory", err)
	}
	wantError(t, err, "record 2")
}

func TestEscaping(t *testing.T) {
	const text, want = "a\tb\n\r\\ <é>\x1b\x7f\xff\u0085\ufffd", `a\tb\n\r\\ <é>\x1b\x7f\xff\xc2\x85` + "\ufffd"
	if got := string(AppendEscaped([]byte("> "), []byte(text))); got != "> "+want {
		t.Errorf("got %s, want %s", got, want)
	}
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.SliceOf(rapid.Byte()).Draw(t, "text")
		field := string(AppendEscaped(nil, text))
		back, err := strconv.Unquote(`"` + strings.ReplaceAll(field, `"`, `\"`) + `"`)
		if err != nil || back != string(text) || !utf8.ValidString(field) || strings.ContainsAny(field, "\t\r\n\x00\x1b") {
			t.Fatalf("%q is written as %q", text, field)
		}
	})
}
