package oracle

import (
	"bytes"
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index/invert"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/verify/naive"
	"github.com/bwtforge/bwtforge/workers"
)

// CompareBuild holds the transform in dir, its arrays and its counts against naive sorting.
func (m Model) CompareBuild(ctx context.Context, dir string, resources extmem.Resources) {
	info, texts := workers.Must(construct.ReadInfo(dir)), m.rankedTexts()
	symbols := slices.Concat(texts...)
	same("the kind", info.Kind, m.Kind)
	same("the number of records", info.Records, int64(len(texts)))
	same("the length", info.Length, int64(len(symbols)))
	if m.Kind.ByShape() {
		m.compareTable(ctx, dir, resources)
		return
	}
	want := naive.Transform(naive.Kind(m.Kind), texts, m.rank(m.Terminator))
	sameList("the transform", entries[uint32](dir, store.BWTFile, m.SymbolWidth()), mapped(want.BWT, m.rank))
	m.compareArray(dir, store.SAFile, m.SA, want.SA)
	m.compareArray(dir, store.LCPFile, m.LCP, want.LCP)
	m.compareArray(dir, store.DAFile, m.DA, want.DA)
	switch m.Kind {
	case construct.KindEBWT:
		sameList("the rows at which the records start", entries[int64](dir, store.StartsFile, 8), want.Starts)
	case construct.KindBBWT:
		factors := naive.LyndonFactors(symbols)
		same("the number of Lyndon factors", info.LyndonFactors, int64(len(factors)))
		same("the number of distinct Lyndon factors", info.DistinctLyndonFactors, int64(len(slices.CompactFunc(factors, slices.Equal))))
	}
	slices.Sort(symbols)
	same("the primary row", info.Primary, want.Primary)
	same("the size of the alphabet", info.Alphabet, int64(len(slices.Compact(symbols))))
	same("the number of runs", info.Runs, int64(len(slices.Compact(want.BWT))))
}

func entries[E store.Entry](dir, name string, width int) []E {
	data := workers.Must(os.ReadFile(filepath.Join(dir, name)))
	same("what is left after the last entry of "+name, len(data)%width, 0)
	return store.DecodeEntries(make([]E, len(data)/width), data, width)
}

func (m Model) compareArray(dir, name string, wanted bool, want []int64) {
	_, err := os.Stat(filepath.Join(dir, name))
	if same("whether there is the array "+name, err == nil, wanted); wanted {
		sameList("the array "+name, entries[int64](dir, name, cmp.Or(m.Width, 4)), want)
	}
}

// CompareInverse holds what the build in dir inverts to against the records. It must not be a cBWT.
func (m Model) CompareInverse(ctx context.Context, dir string, o invert.Options) {
	if m.Kind.ByShape() {
		m.compareRenamed(ctx, dir, o.Resources)
		return
	}
	var got []Record
	workers.Check(invert.Records(ctx, dir, func(r invert.Record) error {
		var data bytes.Buffer
		_, err := r.WriteTo(&data)
		got = append(got, Record{string(r.Name), symbolsOf(data.Bytes(), m.SymbolWidth())})
		return err
	}, o))
	want, name := m.held(), func(r Record) string { return r.Name }
	sameList("the records' names", mapped(got, name), mapped(want, name))
	for i, r := range want {
		sameList("the inverse of record "+r.Name, got[i].Symbols, r.Symbols)
	}
}
