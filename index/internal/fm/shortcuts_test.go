package fm_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/index/internal/fm"
	"github.com/bwtforge/bwtforge/index/internal/scan"
	"github.com/bwtforge/bwtforge/internal/store"
)

// A batch with a pattern for each position is searched with shortcuts.
func TestLargeBatchesEqualTheScan(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		kind, layout := rapid.SampledFrom(append([]store.Kind{store.BBWT, store.BBWT}, store.Kinds...)).Draw(t, "kind"), fm.Layout
		if kind == store.BBWT {
			layout = fm.Bijective
		}
		s := scan.NewSubject(t, layout, dir, scan.DrawInput(t, kind), 8)
		patterns, text := scan.Strings("ab", 4), slices.Concat(s.Records...)
		for start := range text {
			patterns = append(patterns, text[start:min(len(text), start+1+start%17)])
		}
		s.CheckSearch(t, s.File(t), patterns...)
	})
}
