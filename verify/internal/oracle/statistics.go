package oracle

import (
	"context"
	"fmt"
	"slices"

	"github.com/bwtforge/bwtforge/analyze"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/verify/naive"
	"github.com/bwtforge/bwtforge/workers"
)

func (m Model) collection() collection {
	return collection{Records: m.texts(), Masked: func(symbol uint32) bool { return m.DNA && symbol == 'N' }}
}

// statistics collects what an analysis of the build in dir gives for each record.
func statistics(ctx context.Context, dir string, resources extmem.Resources, run func(*analyze.Text, func(*analyze.Statistics) error) error) (all [][]int64) {
	set := workers.Must(analyze.Open(ctx, []string{dir}, analyze.Options{Resources: resources}))
	defer set.Close()
	workers.Check(run(set.Texts[0], func(s *analyze.Statistics) error {
		var record []int64
		defer func() { all = append(all, record) }()
		return s.Each(func(lengths []int64) error {
			record = append(record, lengths...)
			return nil
		})
	}))
	return all
}

// CompareMatchingStatistics holds those of a query in the build in dir against their definition.
// The query is written into the directory resources.TempDir.
func (m Model) CompareMatchingStatistics(ctx context.Context, dir string, resources extmem.Resources, query []uint32, tau int) {
	path := m.With([]Record{{"query", query}}).Write(resources.TempDir)[0]
	got := statistics(ctx, dir, resources, func(text *analyze.Text, visit func(*analyze.Statistics) error) error {
		return analyze.MatchingStatistics(ctx, text, path, analyze.QueryOptions{Tau: int64(tau), Format: m.Format}, visit)
	})
	sameList("the matching statistics of "+m.Quote(query), slices.Concat(got...), naive.MatchingStatistics(m.collection(), query, tau))
}

// CompareDistinguishingStatistics holds those of the build in dir against their definition.
func (m Model) CompareDistinguishingStatistics(ctx context.Context, dir string, resources extmem.Resources, tau int) {
	got := statistics(ctx, dir, resources, func(text *analyze.Text, visit func(*analyze.Statistics) error) error {
		return analyze.DistinguishingStatistics(ctx, text, int64(tau), visit)
	})
	plain := m.collection()
	same("the number of records with distinguishing statistics", len(got), len(plain.Records))
	for record, lengths := range got {
		sameList(fmt.Sprint("the distinguishing statistics of record ", record), lengths, naive.DistinguishingStatistics(plain, record, tau))
	}
}
