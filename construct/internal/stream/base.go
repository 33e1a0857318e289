package stream

import (
	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/sais"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// sortInMemory sorts a level that fits.
func sortInMemory[N name](s *sorter, depth int) *order {
	if extmem.SizeOf[N]() == 4 {
		return sortAs[N, int32](s, depth)
	}
	return sortAs[N, int64](s, depth)
}

func sortAs[N name, I sais.Index](s *sorter, depth int) *order {
	l := s.Levels[depth]
	n, result := int(l.Size), &order{Wide: l.Wide}
	s.run(s.meterOf(depth).all, stageName(depth, "sort in memory"), 1, func(g stage) {
		text := sais.Text[N]{Symbols: alloc[N](s, n), Starts: alloc[uint64](s, bitset.Words(n))}
		rows := alloc[I](s, n)
		defer extmem.Free(s.Budget, text.Symbols)
		defer extmem.Free(s.Budget, text.Starts)
		defer extmem.Free(s.Budget, rows)
		nameSource[N](l).read(g.drive, text.Symbols, text.Starts, 0)
		text.Starts.Add(n)
		text.Alphabet = closeGaps[N, I](s, text.Symbols)
		workers.Check(sais.Sort(g.ctx, text, rows, sais.Options{Threads: s.plan.workers, Budget: s.Budget}))
		w := extmem.NewWriter[I](g.drive)
		w.Write(rows)
		result.Low = w.Close()
	})
	return result
}

// closeGaps replaces each name by its rank among the distinct ones, and returns their number.
func closeGaps[N name, I sais.Index](s *sorter, text []N) int {
	used := bitset.Set(alloc[uint64](s, bitset.Words(len(text))))
	before := alloc[I](s, len(used))
	defer extmem.Free(s.Budget, used)
	defer extmem.Free(s.Budget, before)
	for _, name := range text {
		used.Add(int(name))
	}
	ranked := bitset.NewRanked(used, before)
	for i, name := range text {
		text[i] = N(ranked.Rank(int(name)))
	}
	return int(ranked.Rank(len(text)))
}
