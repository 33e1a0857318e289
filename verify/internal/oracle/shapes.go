package oracle

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index/shape"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/verify/naive"
	"github.com/bwtforge/bwtforge/workers"
)

func (m Model) shapes() naive.Shapes {
	definition := naive.Shapes{Linear: m.Linear}
	if m.Kind == store.EPBWT {
		definition.IsParameter = func(symbol float64) bool { return 'A' <= symbol && symbol <= 'Z' }
	}
	return definition
}

func values(symbols []uint32) []float64 {
	return mapped(symbols, func(symbol uint32) float64 { return float64(symbol) })
}

// spellMark writes a mark as a table does. Static bytes are lower-case letters.
func (m Model) spellMark(mark naive.Mark) string {
	switch static := int64(mark - naive.StaticMark(0)); {
	case mark == naive.EndMark:
		return "$"
	case mark >= 0:
		return fmt.Sprint(int64(mark))
	case m.SymbolWidth() > 1:
		return fmt.Sprint(`\`, static)
	default:
		return string(rune(static))
	}
}

func (m Model) compareTable(ctx context.Context, dir string, resources extmem.Resources) {
	firsts := []int64{0}
	for i, r := range m.Records {
		if firsts = append(firsts, firsts[i]+int64(len(r.Symbols))); m.Linear {
			firsts[i+1]++
		}
	}
	var want []string
	var positions, records []int64
	for _, row := range m.shapes().Table(mapped(m.texts(), values)) {
		want = append(want, fmt.Sprintf("%s %d %s %s %d", m.Records[row.Record].Name, row.Offset, m.spellMark(row.First), m.spellMark(row.Last), row.Common))
		positions, records = append(positions, firsts[row.Record]+int64(row.Offset)), append(records, int64(row.Record))
	}
	var table strings.Builder
	workers.Check(shape.WriteTable(ctx, dir, &table, resources))
	got := mapped(slices.Collect(strings.Lines(table.String())), func(line string) string { return strings.Join(strings.Fields(line), " ") })
	sameList("the table of record, offset, F, L and LCP∞", got, want)
	m.compareArray(dir, store.SAFile, m.SA, positions)
	m.compareArray(dir, store.DAFile, m.DA, records)
}

// compareRenamed holds the inverse of an epBWT against the records, up to renaming.
func (m Model) compareRenamed(ctx context.Context, dir string, resources extmem.Resources) {
	var out bytes.Buffer
	workers.Check(shape.Invert(ctx, dir, &out, resources))
	for _, r := range m.Records {
		var data []byte
		if m.Format == construct.FormatFASTA {
			same("a header of the inverse", string(workers.Must(out.ReadBytes('\n'))), ">"+r.Name+"\n")
		}
		if m.InOneFile() {
			data = bytes.TrimSuffix(workers.Must(out.ReadBytes('\n')), []byte("\n"))
		} else {
			data = out.Next(len(r.Symbols) * m.SymbolWidth())
		}
		got := symbolsOf(data, m.SymbolWidth())
		sameList("the encoding of the inverse of record "+r.Name, m.shapes().Encode(values(got)), m.shapes().Encode(values(r.Symbols)))
	}
	same("the number of bytes after the last record of the inverse", out.Len(), 0)
}

func (m Model) compareShapeSearches(ctx context.Context, dir string, resources extmem.Resources, random *rand.Rand) {
	x := workers.Must(shape.Open(dir, shape.OpenOptions{Resources: resources}))
	defer x.Close()
	patterns := m.Patterns(random, 12)
	parsed, hits := mapped(patterns, func(pattern []uint32) shape.Pattern {
		if m.Kind == store.CBWT || m.SymbolWidth() > 1 {
			return workers.Must(x.Parse(numbers(pattern)))
		}
		return workers.Must(x.Parse(m.Spell(pattern)))
	}), make([][]hit, len(patterns))
	workers.Check(x.Locate(ctx, parsed, func(h shape.Hit) error {
		hits[h.Pattern] = append(hits[h.Pattern], hit{string(h.Name), h.Record, h.Offset})
		return nil
	}))
	m.compareHits(patterns, workers.Must(x.Count(ctx, parsed...)), hits, func(text, pattern []uint32) []int {
		return m.shapes().Matches(values(text), values(pattern))
	})
	for i, circular := range []bool{false, true} {
		i %= len(patterns)
		got := mapped(workers.Must(x.Statistics(ctx, parsed[i], circular)), func(s shape.Match) naive.ShapeMatch {
			return naive.ShapeMatch{Length: int(s.Length), Lo: int(s.Lo), Hi: int(s.Hi)}
		})
		what := fmt.Sprintf("the matching statistics of %s (circular: %t)", m.Quote(patterns[i]), circular)
		sameList(what, got, m.shapes().Statistics(mapped(m.texts(), values), values(patterns[i]), circular))
	}
}
