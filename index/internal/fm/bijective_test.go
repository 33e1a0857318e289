package fm_test

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/index/internal/fm"
	"github.com/bwtforge/bwtforge/index/internal/scan"
	"github.com/bwtforge/bwtforge/internal/store"
)

func bijectiveSubject(tb testing.TB, dir string, text []byte, sample int64) *scan.Subject {
	return scan.NewSubject(tb, fm.Bijective, dir, scan.Input{Kind: store.BBWT, Records: [][]byte{text}, SymbolWidth: 1}, sample)
}

func TestBijectiveEqualsTheScan(t *testing.T) {
	rapid.Check(t, scan.Property(fm.Bijective, t.TempDir(), store.BBWT))
}

func TestBijectiveOnEveryShortText(t *testing.T) {
	dir, patterns := t.TempDir(), scan.Strings("ab", 8) // more than there are lanes
	for i, text := range scan.Strings("ab", 6) {
		s := bijectiveSubject(t, dir, text, int64(1+i%4))
		data := s.File(t)
		s.CheckSearch(t, data, patterns...)
		s.CheckExtract(t, data, 0, i%2, len(text))
	}
}

func TestBijectiveOnEqualFactors(t *testing.T) {
	for _, word := range []string{"a", "aabab"} {
		run := bytes.Repeat([]byte(word), 400/len(word))
		for _, text := range [][]byte{run, slices.Concat([]byte("cb"), run, []byte("a"))} {
			s := bijectiveSubject(t, t.TempDir(), text, 16)
			s.CheckSearch(t, s.File(t), text, run, run[1:], run[:200], text[:100], text[300:], slices.Concat(run, []byte(word)))
		}
	}
}

func FuzzDamagedBijectiveIndex(f *testing.F) {
	s := bijectiveSubject(f, f.TempDir(), []byte("bbacababdababcababbababab"), 3)
	data := s.File(f)
	for at := range uint32(len(data) / 8) {
		f.Add(at, uint64(0x9E3779B97F4A7C15)>>(at%5*15))
	}
	f.Fuzz(func(t *testing.T, at uint32, word uint64) { s.Fuzz(t, data, at, word) })
}
