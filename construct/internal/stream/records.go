package stream

// Once the rows are sorted, each is looked up by its position for what the sorter does not carry:
// its record, and for the kind ebwt its place in that record before turning.

import (
	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/layout"
	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

func (j *Job) needsRecords() bool { return j.DA || j.Manifest.Kind == store.EBWT }

// A fact is something about a position of the sorter's text, which lies in a record.
type fact func(r *record, position int64) uint64

// original is the position that it had in the input.
func original(r *record, position int64) uint64 {
	return uint64(r.start + r.Original(position-r.start))
}

// owner is twice the number of its record, plus 1 if it was that record's first in the input.
func owner(r *record, position int64) uint64 {
	return uint64(2*r.number) + uint64(bitset.Bit(r.Original(position-r.start) == 0))
}

func (s *sorter) describeRows() {
	meter, records := s.Meter.Part(s.sortedShare(), s.describedShare()), s.openRecords()
	withFacts := s.factsFromTapes
	if s.plan.recordsFit(records.count) {
		withFacts = s.factsFromMemory
	}
	if s.Manifest.Kind == store.EBWT && s.SA {
		withFacts(meter.Part(0, 0.3), records, original, func(c column) { s.writeColumn(meter.Part(0.3, 0.5), "write rows", c, store.SAFile) })
		meter = meter.Part(0.5, 1)
	}
	withFacts(meter.Part(0, 0.6), records, owner, func(c column) { s.writeOwners(meter.Part(0.6, 1), c) })
	s.Top, s.Described = &top{}, true
}

// factsFromTapes calls use with the fact of each row, whatever the number of records.
func (s *sorter) factsFromTapes(meter workers.Meter, records *recordFile, f fact, use func(column)) {
	s.lookUp(meter, "look up rows", table{s.plan.chunk(s.Manifest.Rows), func(d *extmem.Drive, values []uint64, first int64) {
		position, limit := first, first+int64(len(values))
		records.each(d, records.find(d, first), records.count, s.Top.Turns, func(r record) bool {
			for ; position < min(r.end, limit); position++ {
				values[position-first] = f(&r, position)
			}
			return position < limit
		})
	}}, use)
}

// recordCost is the memory that factsFromMemory takes for each record.
const recordCost = 56

// factsFromMemory is factsFromTapes for records that fit in memory.
func (s *sorter) factsFromMemory(meter workers.Meter, records *recordFile, f fact, use func(column)) {
	count, tasks := records.count, s.plan.stretches(records.count)
	all, numbers := extmem.MustAlloc[record](s.Budget, count), extmem.MustAlloc[int64](s.Budget, 2*count+1024)
	defer extmem.Free(s.Budget, all)
	defer extmem.Free(s.Budget, numbers)
	bounds, coarse := numbers[:count+1], numbers[count+1:]
	s.crew.For(tasks).Run(meter, "look up rows", 1, func(g *shuffle.Stage) {
		g.Each(tasks, func(_, task int) {
			records.each(g.Drive, cutOf(count, task, tasks), cutOf(count, task+1, tasks), s.Top.Turns, func(r record) bool {
				all[r.number], bounds[r.number+1] = r, r.end
				return true
			})
		})
	})
	router, c := layout.NewRouter(bounds, coarse), s.positions()
	readPositions := c.newReader
	c.newReader = func(g *shuffle.Stage) columnReader {
		read := readPositions(g)
		return func(stretch int, visit func(int64, []uint64)) {
			read(stretch, func(row int64, values []uint64) {
				for i, position := range values {
					values[i] = f(&all[router.Find(int64(position))], int64(position))
				}
				visit(row, values)
			})
		}
	}
	use(c)
}

// writeColumn writes a column as a file.
func (s *sorter) writeColumn(meter workers.Meter, stage string, c column, name string) {
	file := s.output(name)
	s.crew.For(c.stretches).Run(meter, stage, c.tapes, func(g *shuffle.Stage) {
		scanColumn(g, c, func(int) func(int64, []uint64) { return s.newEntryWriter(g, file) })
	})
	s.closeOutputs(file)
}

// writeOwners writes the document array if it is wanted, and for the kind ebwt each record's first row.
func (s *sorter) writeOwners(meter workers.Meter, owners column) {
	m := s.Manifest
	var documents *output
	if s.DA {
		documents = s.output(store.DAFile)
	}
	format, deal := pairsOf(s.plan.chunk(m.Records), shuffle.Width(m.Rows)), &shuffle.Deal{}
	if m.Kind == store.EBWT {
		deal.Limit = int(ceilDiv(m.Records, format.chunk))
	}
	var firsts []shuffle.Bin
	s.crew.For(owners.stretches).Run(meter.Part(0, 0.9), "write rows", owners.tapes+deal.Limit, func(g *shuffle.Stage) {
		deal.Open(g)
		scanColumn(g, owners, func(worker int) func(int64, []uint64) {
			write, dealer := s.newEntryWriter(g, documents), newPairDealer(g, deal.Dealer(worker), format.chunk, format.valueWidth)
			numbers, rows := shuffle.Take[uint64](g, s.rowsAtOnce()), shuffle.Take[uint64](g, s.rowsAtOnce())
			return func(firstRow int64, values []uint64) {
				n := 0
				for i, value := range values {
					values[i], numbers[n], rows[n] = value/2, value/2, uint64(firstRow)+uint64(i)
					n += int(value & 1)
				}
				if write(firstRow, values); m.Kind == store.EBWT {
					dealer.deal(numbers[:n], rows[:n])
				}
			}
		})
		firsts = deal.Close()
	})
	if s.closeOutputs(documents); m.Kind == store.EBWT {
		s.writeStarts(meter.Part(0.9, 1), firsts, format)
	}
}

// writeStarts consumes pairs of a record and its first row. An empty record has none, and gets 0.
func (s *sorter) writeStarts(meter workers.Meter, firsts []shuffle.Bin, format pairFormat) {
	file, count := s.output(store.StartsFile), s.Manifest.Records
	s.crew.For(len(firsts)).Run(meter, "write rows", 1, func(g *shuffle.Stage) {
		shuffle.EachWith(g, len(firsts), func(int) *[]uint64 {
			return new(shuffle.Take[uint64](g, int(min(format.chunk, count))))
		}, func(buffer *[]uint64, chunk int) {
			first := int64(chunk) * format.chunk
			starts := (*buffer)[:min(format.chunk, count-first)]
			clear(starts)
			format.read(g.Drive, &firsts[chunk], extmem.Consume, func(numbers, rows []uint64) {
				for i, number := range numbers {
					starts[number] = rows[i]
				}
			})
			file.writeAt(extmem.Cast[byte](starts), first)
		})
	})
	s.closeOutputs(file)
}
