package selftest

import (
	"fmt"
	"slices"

	"github.com/bwtforge/bwtforge/analyze"
	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/index"
	"github.com/bwtforge/bwtforge/verify/internal/oracle"
	"github.com/bwtforge/bwtforge/workers"
)

func (t *trial) addIndex(dir string, of index.Type) {
	workers.Check(index.Create(t.ctx, dir, index.Options{Resources: t.resources(), Type: of, Sample: pick(t, "sample", 32, 1, 2, 3, 7, 100), NoSync: true}))
}

func (t *trial) checkIndex(kind construct.Kind, of index.Type) {
	m := t.spell(kind, 1, false)[0]
	dir, random := t.build(m, "build"), t.random("queries")
	t.addIndex(dir, of)
	o := index.OpenOptions{Resources: t.resources(), Type: of, Circular: kind == construct.KindBBWT && t.flag("circular")}
	times := 1
	if t.large && of == index.FM { // so many searches start from a table
		times = pick(t, "each pattern times", 1, 1500)
	}
	m.CompareSearches(t.ctx, dir, o, random, times)
	switch of {
	case index.CST:
		m.CompareTree(dir, o, random)
	case index.Bidirectional:
		m.CompareBidirectional(t.ctx, dir, o, random)
	}
}

// sources builds so many sources for an analysis, which may have an index of one of some types.
func (t *trial) sources(count int, types ...index.Type) (models []oracle.Model, dirs []string) {
	models = t.spell(pick(t, "kind", construct.KindMulti, construct.KindBWT), count, true)
	for i, m := range models {
		dirs = append(dirs, t.build(m, fmt.Sprint("source", i)))
		if of := pick(t, "index", slices.Concat([]index.Type{"none"}, types)...); of != "none" {
			t.addIndex(dirs[i], of)
		}
	}
	return models, dirs
}

func (t *trial) checkAnalysis(name string) {
	count := 1
	switch name {
	case "kernel", "mums":
		count = pick(t, "sources", 2, 2, 3)
	case "mems":
		count = 2
	}
	_, dirs := t.sources(count, index.FM)
	o := analyze.Options{Resources: t.resources(), OnlyACGT: pick(t, "only ACGT", false, false, false, false, true)}
	workers.Must(oracle.CompareAnalyses(t.ctx, []string{name}, dirs, pick[int64](t, "least length", 1, 1, 2, 3, 6), o))
}

func (t *trial) tau() int { return pick(t, "tau", 1, 1, 2, 3, 9) }

func (t *trial) checkMatchingStatistics() {
	models, dirs := t.sources(1, index.CST)
	query := slices.Concat(models[0].Patterns(t.random("queries"), pick(t, "pieces of the query", 1, 3, 12))...)
	models[0].CompareMatchingStatistics(t.ctx, dirs[0], t.resources(), query, t.tau())
}

func (t *trial) checkDistinguishingStatistics() {
	models, dirs := t.sources(1, index.FM, index.CST)
	models[0].CompareDistinguishingStatistics(t.ctx, dirs[0], t.resources(), t.tau())
}
