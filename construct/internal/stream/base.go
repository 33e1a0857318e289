package stream

import (
	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/sais"
	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/workers"
)

// sortInMemory ranks the positions of a level that fits, by the in-memory sorter.
func (s *sorter) sortInMemory(depth int) {
	l := s.Levels[depth]
	s.crew.For(l.stretches()).Run(s.meterOf(depth).all, stageName(depth, "sort in memory"), viewTapes, func(g *shuffle.Stage) {
		n := int(l.Size)
		text := sais.Text[uint32]{Symbols: shuffle.Take[uint32](g, n), Starts: takeSet(g, n), Alphabet: int(l.Alphabet)}
		shuffle.EachWith(g, l.stretches(), func(int) *view { return s.newView(g, depth, scoutWindow, 2) }, func(v *view, stretch int) {
			for lo, hi := l.bounds(stretch); lo < hi; lo = v.next() {
				v.load(lo, hi)
				for i := margin; i < v.end; i++ {
					text.Symbols[v.position(i)] = uint32(v.symbol(i))
				}
				for i := v.starts.Next(margin, v.end); i < v.end; i = v.starts.Next(i+1, v.end) {
					text.Starts.AddShared(int(v.position(i)))
				}
			}
			v.close()
		})
		text.Starts.Add(n)
		s.Ranks = writeRanks(g, l, ranksOf(g, text))
	})
	s.Levels = s.Levels[:depth]
}

// baseMemory returns what sorting a level of n names in memory takes.
func baseMemory(n int64, threads int) int64 {
	return 8*n + 8*int64(bitset.Words(int(n))) + n/2 + sais.Overhead[int32](n, n, threads)
}

// ranksOf returns the rank of each position, in the memory of the text.
func ranksOf(g *shuffle.Stage, text sais.Text[uint32]) []uint32 {
	rows, ranks := shuffle.Take[int32](g, len(text.Symbols)), text.Symbols
	workers.Check(sais.Sort(g.Ctx, text, rows, sais.Options{Threads: min(g.Workers, baseThreads), Budget: g.Budget}))
	workers.Check(workers.Ranges(g.Ctx, g.Workers, len(rows), 1<<16, func(_, lo, hi int) error {
		for row := lo; row < hi; row++ {
			ranks[rows[row]] = uint32(row)
		}
		return nil
	}))
	return ranks
}

// baseThreads is as many as the in-memory sorter can keep busy on a short text of names.
const baseThreads = 4

func writeRanks(g *shuffle.Stage, l *level, ranks []uint32) *shuffle.Answers {
	firsts, width := make([]int64, l.stretches()), shuffle.Width(l.Size)
	for i := range firsts {
		firsts[i] = l.Stretches[i].Start
	}
	w := shuffle.NewResult[byte](g)
	shuffle.WriteNumbers(w, ranks, width)
	return shuffle.InOrder(g, shuffle.BinAnswers{Tape: w.Close(), Width: width}, firsts)
}
