package corpus

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func generate(t *testing.T, o Options) string {
	t.Helper()
	var out strings.Builder
	if err := Generate(t.Context(), &out, o); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func textFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "text")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func randomDNA(t *testing.T, length int) string {
	t.Helper()
	bases := []byte(generate(t, Options{Kind: Random, Length: length}))
	for i, c := range bases {
		bases[i] = "ACGT"[c%4]
	}
	return string(bases)
}

func TestTextsFollowTheirDefinitions(t *testing.T) {
	word := "a"
	for len(word) < 1_000_000 {
		word = strings.NewReplacer("a", "ab", "b", "a").Replace(word)
	}
	for _, length := range []int{1, 13, blockSize, blockSize + 1, 1_000_000} {
		if generate(t, Options{Kind: Fibonacci, Length: length}) != word[:length] {
			t.Errorf("the Fibonacci word of length %d is wrong", length)
		}
		if generate(t, Options{Kind: Repeated, Length: length}) != strings.Repeat("a", length) {
			t.Errorf("the run of length %d is wrong", length)
		}
	}
}

func TestRandomBytesAreUniformAndSeeded(t *testing.T) {
	o := Options{Kind: Random, Length: 256_001, Seed: 7}
	text := generate(t, o)
	if len(text) != o.Length || text != generate(t, o) {
		t.Fatalf("got %d bytes, or two runs differ", len(text))
	}
	for c := range 256 {
		if n := strings.Count(text, string([]byte{byte(c)})); n < 850 || n > 1150 {
			t.Errorf("byte %d occurs %d times, want about 1000", c, n)
		}
	}
	if o.Seed++; text == generate(t, o) {
		t.Error("the seed changes nothing")
	}
}

func TestCopiesAreNear(t *testing.T) {
	genome := randomDNA(t, 6000)
	lines := strings.Fields(generate(t, Options{Kind: Copies, From: textFile(t, genome), Length: 5000, Count: 3, Seed: 4}))
	if len(lines) != 6 || lines[4] != ">s4.3" || lines[1] == lines[3] {
		t.Fatalf("got %d lines, want three different records", len(lines))
	}
	for i := 1; i < len(lines); i += 2 {
		changes := 0
		for at := range 5000 {
			if lines[i][at] != genome[at] {
				changes++
			}
		}
		if changes != 5 {
			t.Errorf("%s has %d changes, want 5", lines[i-1], changes)
		}
	}
}

func TestRecordsArePiecesOfTheText(t *testing.T) {
	genome := randomDNA(t, 1000)
	lines := strings.Fields(generate(t, Options{Kind: Records, From: textFile(t, genome), Length: 50, Count: 10}))
	if len(lines) != 20 {
		t.Fatalf("got %d lines, want 20", len(lines))
	}
	for i := 1; i < len(lines); i += 2 {
		if len(lines[i]) != 50 || !strings.Contains(genome, lines[i]) {
			t.Errorf("%q is not 50 bytes of the text", lines[i])
		}
	}
}

func TestPatternsArePlainAndRare(t *testing.T) {
	text := randomDNA(t, 500) + strings.Repeat("A", 500) + "\n>x  y\x00\xff@z" + randomDNA(t, 30)
	out := generate(t, Options{Kind: Patterns, From: textFile(t, text), Length: 6, Count: 2000, MaxOccurrences: 3})
	patterns := strings.Split(strings.TrimSuffix(out, "\n"), "\n")
	if len(patterns) != 2000 {
		t.Fatalf("got %d patterns, want 2000", len(patterns))
	}
	for _, p := range patterns {
		if n := strings.Count(text, p); len(strings.TrimSpace(p)) != 6 || n < 1 || n > 3 || p[0] == '@' || p[0] == '>' || strings.Contains(p, "\x00") {
			t.Errorf("%q, with %d occurrences, is no plain and rare pattern", p, n)
		}
	}
}

func TestWordsAreNumberedByFrequency(t *testing.T) {
	got := generate(t, Options{Kind: Words, From: textFile(t, "to be, or\x00not\n to beyond"), Length: 20})
	if want := "\x01\x00\x00\x00\x02\x00\x04\x00\x03\x00\x01\x00\x00\x00"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	var many []byte
	for i := range 65_537 {
		many = fmt.Appendf(many, "%05d ", i)
	}
	got = generate(t, Options{Kind: Words, From: textFile(t, string(many)), Length: len(many)})
	if end := got[2*65_534:]; end != "\xfe\xff\xff\xff\xff\xff" {
		t.Errorf("the rarest words are %q, want them to share 65535", end)
	}
}

func TestBadOptionsAreRefused(t *testing.T) {
	run := textFile(t, "aaaaaaaa")
	for want, o := range map[string]Options{
		"no generator":       {Kind: "zebra", Length: 1},
		"needs a length":     {Kind: Random},
		"needs a count":      {Kind: Copies, Length: 1, From: run},
		"needs a text":       {Kind: Records, Length: 1, Count: 1},
		"absent":             {Kind: Records, Length: 1, Count: 1, From: "absent"},
		"has 8 bytes":        {Kind: Records, Length: 9, Count: 1, From: run},
		"raise the limit":    {Kind: Patterns, Length: 2, Count: 1, From: run, MaxOccurrences: 1},
		"too few printable ": {Kind: Patterns, Length: 2, Count: 1, From: textFile(t, "a\nb\n")},
	} {
		if err := Generate(t.Context(), new(strings.Builder), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestGenerateStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := Generate(ctx, new(strings.Builder), Options{Kind: Fibonacci, Length: 1 << 30}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the context's error", err)
	}
}
