package rindex

import (
	"cmp"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index/internal/lyndon"
	"github.com/bwtforge/bwtforge/internal/lfwalk"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// A cycle is a composed Lyndon factor or a circular record: so many copies of a primitive word.
// The copies' last symbols are in the rows from endRow on.
type cycle struct {
	lyndon.Factor
	endRow int64
}

// findCycles lists the cycles of a circular kind by endRow, and makes a piece of each one's end.
func (b *builder) findCycles(meter workers.Meter) {
	if b.Build.Kind == store.BBWT {
		b.findFactors(meter)
	} else {
		b.findRecords()
	}
	slices.SortFunc(b.cycles, func(x, y cycle) int { return cmp.Compare(x.endRow, y.endRow) })
	next := int64(0)
	for _, c := range b.cycles {
		if c.endRow < next || c.endRow+c.Copies > b.runs.pieceOf(c.endRow).hi {
			workers.Abort(b.damaged())
		}
		next = c.endRow + c.Copies
	}
	b.cutAtEnds()
}

func (b *builder) findFactors(meter workers.Meter) {
	job := lyndon.Job{Rows: b.rows, Distinct: b.Build.DistinctLyndonFactors, Threads: b.Threads, Lanes: lanes, Budget: b.Budget, Meter: meter}
	b.cycles = extmem.MustAlloc[cycle](b.Budget, job.Distinct)
	var err error
	if b.sa != nil {
		b.factors, err = lyndon.FromArray(b.ctx, b.Build, b.Budget, b.Threads, b.back)
	} else {
		t := b.newTable(b.Budget.Available() - job.Memory())
		defer t.free(b.Budget)
		b.factors, err = lyndon.Find(b.ctx, t, job)
	}
	workers.Check(err)
	for i, factor := range b.factors {
		b.cycles[i] = cycle{factor, b.back(factor.Row)}
	}
}

func (b *builder) cycleFromSA(row, start, length int64) cycle {
	c := cycle{lyndon.Factor{Row: row, Start: start}, b.back(row)}
	b.setPeriod(&c, readEntry(b.sa, c.endRow, b.Build.Width)-start+1, length)
	return c
}

func (b *builder) setPeriod(c *cycle, period, length int64) {
	if period < 1 || length%period != 0 {
		workers.Abort(b.damaged())
	}
	c.Period, c.Copies = period, length/period
}

func (b *builder) findRecords() {
	b.cycles = extmem.MustAlloc[cycle](b.Budget, b.Build.Records)[:0]
	workers.Check(lfwalk.EachStart(b.Build, func(r store.Record, start uint64) error {
		switch row := int64(start); {
		case r.Length == 0:
		case start >= uint64(b.rows):
			return b.damaged()
		case b.sa != nil:
			b.cycles = append(b.cycles, b.cycleFromSA(row, r.Start, r.Length))
		default:
			b.cycles = append(b.cycles, cycle{lyndon.Factor{Row: row, Copies: 1, Start: r.Start, Period: r.Length}, b.back(row)})
		}
		return b.ctx.Err()
	}))
	if b.sa == nil {
		t := b.newTable(b.Budget.Available())
		defer t.free(b.Budget)
		workers.Check(workers.Ranges(b.ctx, b.Threads, len(b.cycles), lanes, func(_, lo, hi int) error {
			return b.findRoots(t, b.cycles[lo:hi])
		}))
	}
}

// findRoots shortens the periods of at most lanes records from their lengths to their roots. The
// rows of a second copy lie right below those of the first, in the same pieces, so the walk round
// most records can stop after a few steps.
func (b *builder) findRoots(t *table, records []cycle) error {
	var rows [lanes]int64
	var pieces [lanes]piece
	var walks [lanes]*cycle
	for i := range records {
		rows[i], walks[i] = records[i].Row, &records[i]
	}
	for busy, steps := len(records), int64(1); busy > 0; steps++ {
		if steps%4096 == 0 && b.ctx.Err() != nil {
			return b.ctx.Err()
		}
		t.find(pieces[:], rows[:busy])
		for lane := busy - 1; lane >= 0; lane-- {
			c := walks[lane]
			if rows[lane]+1 < pieces[lane].hi && 2*steps <= c.Period {
				if _, rows[lane] = t.forward(pieces[lane], rows[lane]); rows[lane] != c.Row {
					continue
				}
				b.setPeriod(c, steps, c.Period)
			}
			busy--
			rows[lane], walks[lane] = rows[busy], walks[busy]
		}
	}
	return nil
}

// cutAtEnds cuts the runs before and after the rows in which a cycle ends. φ is not linear across
// the end of a cycle, and after this it changes course only at heads.
func (b *builder) cutAtEnds() {
	old := b.runs
	cuts := extmem.MustAlloc[int64](b.Budget, 2*int64(len(b.cycles)))[:0]
	defer extmem.Free(b.Budget, cuts)
	for _, c := range b.cycles {
		p := old.pieceOf(c.endRow)
		if c.endRow > p.lo && (len(cuts) == 0 || cuts[len(cuts)-1] != c.endRow) {
			cuts = append(cuts, c.endRow)
		}
		if c.endRow+c.Copies < p.hi {
			cuts = append(cuts, c.endRow+c.Copies)
		}
	}
	b.holdRuns(old.pieces()+int64(len(cuts)), old.keys.Limit(), func(put func(key, length int64)) {
		rest := cuts
		for number := range old.pieces() {
			p := old.piece(number)
			for ; len(rest) > 0 && rest[0] < p.hi; rest = rest[1:] {
				put(p.key, rest[0]-p.lo)
				p.key, p.lo = p.key+rest[0]-p.lo, rest[0]
			}
			put(p.key, p.hi-p.lo)
		}
	})
}
