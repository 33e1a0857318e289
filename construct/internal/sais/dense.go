package sais

// Inducing with few, large buckets. The part of a bucket that is filled but not yet scanned is
// known, so the team takes blocks of it: each member gathers from its share and counts the symbols,
// and the counts tell it where its results go. Short stretches are left to the first member.

import (
	"sort"

	"github.com/bwtforge/bwtforge/construct/internal/lms"
	"github.com/bwtforge/bwtforge/workers"
)

// fewestGathered rows are worth a batch; fewer are taken one by one.
const fewestGathered = 16

type denseScan[S lms.Symbol, I Index] struct {
	*level[S, I]
	scan[I]
	meter workers.Meter
	heads []I // where the next result of each bucket goes
	// A bucket is scanned up to its head while that moves on, and then from rest to its far end.
	rest []int

	// The first member's cursor, and the block that it has found for the team.
	bucket, row int
	inRest      bool
	block       int
	counts      [][]I
}

func (l *level[S, I]) induceDense(meter workers.Meter) {
	first := l.buckets.first
	heads := make([]I, l.Alphabet)
	for symbol := range heads {
		heads[symbol] = I(first[symbol])
	}
	rest := l.spreadSeeds()
	if l.Separated {
		rest[0] = 0
	}
	l.startUpward(heads)
	(&denseScan[S, I]{level: l, scan: upward[I](), meter: meter.Part(0, 0.5), heads: heads, rest: rest}).run()

	l.placeSingles(heads)
	for symbol := range heads {
		rest[symbol], heads[symbol] = int(heads[symbol])-1, I(first[symbol+1]-1)
	}
	(&denseScan[S, I]{
		level: l, scan: downward[I](), meter: meter.Part(0.5, 1), heads: heads, rest: rest,
		bucket: l.Alphabet - 1, row: len(l.sa) - 1,
	}).run()
	l.finishDownward()
}

// spreadSeeds moves the seeds to the ends of their buckets, and returns where they start in each.
func (l *level[S, I]) spreadSeeds() []int {
	seeds := l.sa[:l.seeds()]
	from := make([]int, l.Alphabet+1)
	for symbol := range from {
		from[symbol] = sort.Search(len(seeds), func(i int) bool { return int(l.Symbols[seeds[i]]) >= symbol })
	}
	if l.cycles != nil {
		l.each(len(seeds), func(_, lo, hi int) { l.wrapSeeds(seeds[lo:hi]) })
	}
	to := make([]int, l.Alphabet)
	for symbol := l.Alphabet - 1; symbol >= 0; symbol-- {
		part := seeds[from[symbol]:from[symbol+1]]
		to[symbol] = l.buckets.first[symbol+1] - len(part)
		if target := l.sa[to[symbol]:]; to[symbol] >= from[symbol+1] && len(part) > l.Tuning.Grain {
			l.each(len(part), func(_, lo, hi int) { copy(target[lo:], part[lo:hi]) })
		} else {
			copy(target, part)
		}
	}
	return to
}

func (d *denseScan[S, I]) run() {
	d.counts = make([][]I, d.teamSize(d.Threads, len(d.sa)))
	d.team(d.Threads, len(d.sa), func(m *workers.Member) {
		b, free := newBatch[I](d.job, min(d.Tuning.Share, len(d.sa)))
		defer free()
		counts, next := make([]I, d.Alphabet, d.Alphabet+16), make([]I, d.Alphabet, d.Alphabet+16)
		d.counts[m.ID] = counts
		for {
			if m.ID == 0 {
				d.findBlock(m, &b)
			}
			if m.Meet(); d.block == 0 {
				return
			}
			lo, hi := m.Share(d.block)
			d.gather(&b, d.scan, d.row+lo*d.step, hi-lo)
			countSymbols(counts, b.symbols)
			copy(next, d.heads)
			m.Meet()
			for _, earlier := range d.counts[:m.ID] {
				for symbol, count := range earlier {
					next[symbol] += count * I(d.step)
				}
			}
			place(d.sa, next, b.symbols, b.entries, I(d.step))
			if m.ID == m.Size-1 {
				copy(d.heads, next)
			}
			m.Meet()
		}
	})
}

func countSymbols[I Index](counts, symbols []I) {
	clear(counts)
	for _, symbol := range symbols {
		counts[symbol]++
	}
}

func place[I Index](sa, heads, symbols, entries []I, step I) {
	entries = entries[:len(symbols)]
	for i, symbol := range symbols {
		row := heads[symbol]
		heads[symbol] = row + step
		sa[row] = entries[i]
	}
}

// findBlock passes the last block, and works alone up to the next one that is worth sharing.
// It leaves 0 in d.block at the end of the scan.
func (d *denseScan[S, I]) findBlock(m *workers.Member, b *batch[I]) {
	d.row += d.block * d.step
	for steps := 1; ; steps++ {
		ready := d.ready()
		if steps&1023 == 0 || ready >= d.Tuning.Share {
			m.Poll()
			d.meter.Report(int64(progress(d.scan, d.row, len(d.sa))), int64(len(d.sa)))
		}
		switch {
		case ready == 0 || m.Size > 1 && ready > d.Tuning.Share/8:
			d.block = min(ready, m.Size*d.Tuning.Share)
			return
		case ready >= min(fewestGathered, d.Tuning.Share):
			ready = min(ready, d.Tuning.Share)
			d.gather(b, d.scan, d.row, ready)
			place(d.sa, d.heads, b.symbols, b.entries, I(d.step))
			d.row += ready * d.step
		default:
			d.stepAlone(ready)
		}
	}
}

// stepAlone takes rows one by one. It follows a run of one symbol, which is never more than a row ahead.
func (d *denseScan[S, I]) stepAlone(ready int) {
	row := d.row
	for budget := 1 << 10; ready > 0 && ready < 2*fewestGathered && budget > 0; budget-- {
		if symbol, entry := d.induceFrom(d.scan, row); symbol >= 0 {
			d.sa[d.heads[symbol]] = entry
			d.heads[symbol] += I(d.step)
			if int(symbol) == d.bucket && !d.inRest {
				ready++
			}
		}
		row, ready = row+d.step, ready-1
	}
	d.row = row
}

func progress[I Index](s scan[I], row, rows int) int {
	if s.step < 0 {
		return rows - row
	}
	return row
}

// ready moves the cursor to the next row to scan, and returns how many can be scanned from there.
func (d *denseScan[S, I]) ready() int {
	first := d.buckets.first
	for d.bucket < d.Alphabet && (d.bucket > 0 || d.bucket == 0 && (d.step > 0 || !d.Separated)) {
		limit := int(d.heads[d.bucket])
		if d.inRest {
			if limit = first[d.bucket+1]; d.step < 0 {
				limit = first[d.bucket] - 1
			}
		}
		if ready := (limit - d.row) * d.step; ready > 0 {
			return ready
		}
		if d.inRest = !d.inRest; d.inRest {
			d.row = d.rest[d.bucket]
		} else {
			d.bucket += d.step
		}
	}
	return 0
}
