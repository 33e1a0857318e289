package oracle

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/index"
	"github.com/bwtforge/bwtforge/verify/naive"
	"github.com/bwtforge/bwtforge/workers"
)

// Patterns draws pieces of the records that are not empty. Some go round a record's end, even several
// times, some into the next record, and some have a symbol changed.
func (m Model) Patterns(random *rand.Rand, count int) (patterns [][]uint32) {
	texts := slices.DeleteFunc(m.texts(), func(text []uint32) bool { return len(text) == 0 })
	if len(texts) == 0 {
		return [][]uint32{{'A'}}
	}
	all := slices.Concat(texts...)
	for range count {
		text := texts[random.IntN(len(texts))]
		if random.IntN(4) == 0 {
			text = all
		}
		pattern, start := make([]uint32, 1+random.IntN(2<<random.IntN(6))), random.IntN(len(text))
		for i := range pattern {
			pattern[i] = text[(start+i)%len(text)]
		}
		if random.IntN(4) == 0 {
			pattern[random.IntN(len(pattern))] = all[random.IntN(len(all))]
		}
		patterns = append(patterns, pattern)
	}
	return patterns
}

// A hit is an occurrence of a pattern.
type hit struct {
	Name           string
	Record, Offset int64
}

// offsets returns where a pattern starts in a text, or if circular in its endless repetition.
func offsets(text, pattern []uint32, circular bool) (found []int) {
	for start := range text {
		n := 0
		for n < len(pattern) && (circular || start+n < len(text)) && text[(start+n)%len(text)] == pattern[n] {
			n++
		}
		if n == len(pattern) {
			found = append(found, start)
		}
	}
	return found
}

// compareHits holds counts and hits against those that find gives in each record. The counts may be
// of the patterns several times over.
func (m Model) compareHits(patterns [][]uint32, counts []int64, hits [][]hit, find func(text, pattern []uint32) []int) {
	records := m.held()
	for i, pattern := range patterns {
		var want []hit
		for number, r := range records {
			for _, offset := range find(r.Symbols, pattern) {
				want = append(want, hit{r.Name, int64(number), int64(offset)})
			}
		}
		what := m.Quote(pattern)
		for ; i < len(counts); i += len(patterns) {
			same("the count of "+what, counts[i], int64(len(want)))
		}
		sameList("the places of "+what, hits[i%len(patterns)], want)
	}
}

// Quote writes symbols for people to read.
func (m Model) Quote(symbols []uint32) string {
	if m.SymbolWidth() > 1 || m.ByLine() && m.Kind.ByShape() {
		return fmt.Sprint(symbols)
	}
	return fmt.Sprintf("%+q", m.Spell(symbols))
}

// CompareSearches holds count, locate and extract against a scan of the records, with an index of the
// build in dir. It counts each pattern so many times in one call.
func (m Model) CompareSearches(ctx context.Context, dir string, o index.OpenOptions, random *rand.Rand, times int) {
	if m.Kind.ByShape() {
		m.compareShapeSearches(ctx, dir, o.Resources, random)
		return
	}
	x := workers.Must(index.Open(dir, o))
	defer x.Close()
	patterns := m.Patterns(random, 24)
	spelled, hits := mapped(patterns, m.Spell), make([][]hit, len(patterns))
	counts := workers.Must(x.Count(ctx, slices.Repeat(spelled, times)...))
	workers.Check(x.Locate(ctx, spelled, func(h index.Hit) error {
		hits[h.Pattern] = append(hits[h.Pattern], hit{string(h.Name), h.Record, h.Offset})
		return nil
	}))
	find := func(text, pattern []uint32) []int { return offsets(text, pattern, m.Kind == construct.KindEBWT) }
	if m.Kind == construct.KindBBWT && o.Circular {
		find = inFactors(naive.LyndonFactors(m.rankedTexts()[0]))
	}
	m.compareHits(patterns, counts, hits, find)
	for texts, i := m.texts(), 0; i < 8 && len(texts) > 0; i++ {
		record := random.IntN(len(texts))
		start, end := 0, len(texts[record])
		if i > 0 {
			start = random.IntN(end + 1)
			end = start + random.IntN(end-start+1)
		}
		var got bytes.Buffer
		workers.Check(x.Extract(ctx, &got, int64(record), int64(start), int64(end)))
		sameList(fmt.Sprintf("record %d from %d to %d", record, start, end), symbolsOf(got.Bytes(), m.SymbolWidth()), texts[record][start:end])
	}
}

// inFactors returns the search that goes round each of a text's factors, of which only the lengths count.
func inFactors(factors [][]uint32) func(text, pattern []uint32) []int {
	return func(text, pattern []uint32) (found []int) {
		start := 0
		for _, factor := range factors {
			for _, offset := range offsets(text[start:start+len(factor)], pattern, true) {
				found = append(found, start+offset)
			}
			start += len(factor)
		}
		return found
	}
}
