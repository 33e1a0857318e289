package stream

// A phrase's name is the number of smaller phrases, which is also the first row of its bucket at
// the next level. Naming takes three parallel stages:
//
//  1. parse: each stretch of the text becomes runs, and a tape of numbers within them;
//  2. merge: each part of the keys is merged, and its names are dealt back to the runs;
//  3. rename: each stretch's numbers become names.

import (
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// A producer hands the keys of one of so many stretches to runs.
type producer func(d *extmem.Drive, stretch, stretches int, runs *runWriter)

// A parsed stretch waits for its names.
type parsed struct {
	numbers, places *extmem.Tape
	runs            []run
	counts          []int64
}

type naming struct {
	level    *level
	distinct int64
}

// nameKeys returns the text of the names of count keys. They are those of the level at depth,
// or of the tokens if that is negative.
func (s *sorter) nameKeys(count int64, depth int, meter workers.Meter, produce producer) naming {
	stageOf := func(what string) string {
		if depth < 0 {
			return "tokens: " + what
		}
		return stageName(depth, what)
	}
	threads := s.plan.workers
	stretches, split := make([]parsed, threads), &splitters{parts: threads}
	distinct := int(min(int64(s.plan.Distinct), count+1))
	s.run(meter.Part(0, 0.6), stageOf("parse"), 4*threads, func(g stage) {
		g.each(threads, threads, func(_, i int) {
			w := &runWriter{
				meter: g.meter, drive: g.drive, splitters: split, slots: alloc[slot](s, 2*distinct), homes: make([]uint32, piece),
				numbers: extmem.NewWriter[uint32](g.drive), places: extmem.NewWriter[uint32](g.drive), counts: make([]int64, split.parts),
			}
			defer extmem.Free(s.Budget, w.slots)
			produce(g.drive, i, threads, w)
			w.flush()
			stretches[i] = parsed{w.numbers.Close(), w.places.Close(), w.runs, w.counts}
		})
	})
	next := &level{Size: count, Wide: s.plan.Wide || count > narrowSize}
	if next.Wide {
		return finishNames[uint64](s, next, stretches, distinct, meter, stageOf)
	}
	return finishNames[uint32](s, next, stretches, distinct, meter, stageOf)
}

func finishNames[N name](s *sorter, next *level, stretches []parsed, runSize int, meter workers.Meter, stageOf func(string) string) naming {
	threads, result := s.plan.workers, naming{level: next}
	var runs []run
	firstNames, distinct := make([]int64, threads+1), make([]int64, threads)
	for _, p := range stretches {
		runs = append(runs, p.runs...)
		for part, count := range p.counts {
			firstNames[part+1] += count
		}
	}
	for part := range threads {
		firstNames[part+1] += firstNames[part]
	}
	fan := max(2, min(s.plan.mergeFan(), len(runs)))
	s.run(meter.Part(0.6, 0.9), stageOf("merge"), threads*(fan+2), func(g stage) {
		g.each(threads, threads, func(_, part int) {
			tapes := make([]*extmem.Tape, len(runs))
			for i, r := range runs {
				tapes[i] = r.parts[part]
			}
			m := &merger[N]{drive: g.drive, fan: fan, next: N(firstNames[part]), report: func(next N) {
				g.meter.Report(int64(next)-firstNames[part], firstNames[part+1]-firstNames[part])
			}}
			for i, names := range m.name(tapes) {
				runs[i].parts[part] = names
			}
			distinct[part] = m.distinct
		})
	})
	for _, n := range distinct {
		result.distinct += n
	}

	next.Names = make(spool, len(stretches))
	s.run(meter.Part(0.9, 1), stageOf("rename"), 4*threads, func(g stage) {
		g.each(threads, len(stretches), func(_, i int) {
			table := alloc[N](s, runSize)
			defer extmem.Free(s.Budget, table)
			next.Names[i] = rename(g, stretches[i], table)
		})
	})
	return result
}

// rename returns the names of a stretch's phrases.
func rename[N name](g stage, p parsed, table []N) *extmem.Tape {
	numbers, places := extmem.NewReader[uint32](g.drive, p.numbers, extmem.Consume), extmem.NewReader[uint32](g.drive, p.places, extmem.Consume)
	defer numbers.Close()
	defer places.Close()
	text := extmem.NewWriter[N](g.drive)
	for done, r := range p.runs {
		for _, part := range r.parts {
			for names := range extmem.NewReader[N](g.drive, part, extmem.Consume).Blocks() {
				for len(names) > 0 && places.Fill() {
					n := min(len(names), len(places.Block))
					for i, place := range places.Block[:n] {
						table[place] = names[i]
					}
					names, places.Block = names[n:], places.Block[n:]
				}
			}
		}
		for left := r.phrases; left > 0 && numbers.Fill(); {
			names := text.Room(1)
			n := int(min(left, int64(len(names)), int64(len(numbers.Block))))
			translate(names, table, numbers.Block[:n])
			numbers.Block, text.Used, left = numbers.Block[n:], text.Used+n, left-int64(n)
		}
		g.meter.Report(int64(done), int64(len(p.runs)))
	}
	return text.Close()
}

func translate[N name](names, table []N, numbers []uint32) {
	names = names[:len(numbers)]
	for i, number := range numbers {
		names[i] = table[number&(1<<31-1)] | N(number>>31)<<(8*extmem.SizeOf[N]()-1)
	}
}
