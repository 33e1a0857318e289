package sais

// Inducing with many, small buckets. The team takes a block of rows whatever buckets it spans:
//
//  1. each member gathers from its share, and sorts the results by who owns their bucket;
//  2. the first member places the near results, whose buckets reach into the block. One that lands
//     in the block was not there to be gathered from, so what it induces is added now, as a late result;
//  3. each owner places its results in the order of the scan. No two owners touch one bucket.

import (
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/lms"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/workers"
)

const (
	maxOwners = 8
	// maxSparseBlock bounds the memory for results, of which each owner may get all.
	maxSparseBlock = 1 << 15
)

// A result is an entry on its way to a bucket. turn is the place in the block that induced it.
type result[I Index] struct{ symbol, entry, turn I }

type sparseScan[S lms.Symbol, I Index] struct {
	*level[S, I]
	scan[I]
	heads  []I
	owners int
	share  int

	results [][maxOwners + 1][]result[I] // by member and owner; the last list holds the near ones
	late    [maxOwners][]result[I]
	waiting []result[I] // by turn, where pending is set
	pending bitset.Set
}

// A block is count rows from row on. Buckets up to near, in the order of the scan, reach into it.
type block[I Index] struct {
	row, count int
	near       I
}

func (l *level[S, I]) induceSparse(meter workers.Meter) {
	heads := l.spare
	if len(heads) < l.Alphabet {
		heads = alloc[I](l.job, l.Alphabet)
		defer extmem.Free(l.Budget, heads)
	}
	heads = heads[:l.Alphabet]
	n, marks := len(l.sa), l.buckets.marks
	before := l.job.offsets(n, marks.Count)
	setFirstRows := func() {
		l.each(n, func(_, lo, hi int) { bitset.List(marks, lo, hi, heads[before[lo/l.Tuning.Grain]:]) })
	}
	setLastRows := func() {
		l.each(n, func(_, lo, hi int) {
			part := bitset.List(marks, max(lo, 1), hi, heads[max(before[lo/l.Tuning.Grain], 1)-1:])
			for i := range part {
				part[i]--
			}
		})
		heads[len(heads)-1] = I(n - 1)
	}

	setLastRows()
	l.scatterSeeds(heads)
	setFirstRows()
	l.startUpward(heads)
	l.scanSparse(upward[I](), heads, 0, n, meter.Part(0, 0.5))
	l.placeSingles(heads)
	setLastRows()
	rows := n
	if l.Separated {
		rows -= marks.Next(1, n)
	}
	l.scanSparse(downward[I](), heads, n-1, rows, meter.Part(0.5, 1))
	l.finishDownward()
}

// scatterSeeds moves the seeds to the ends of their buckets, and empties all other rows.
// It takes them last first, a block at a time, so no seed lands on one that is still to be read.
func (l *level[S, I]) scatterSeeds(lastRows []I) {
	m := l.seeds()
	fill(l.job, l.sa[m:], 0)
	batches := make([]batch[I], l.teamSize(l.Threads, m))
	l.team(l.Threads, m, func(member *workers.Member) {
		share := min(l.Tuning.Share, m)
		mine, free := newBatch[I](l.job, share)
		defer free()
		for end := m; end > 0; end -= share * member.Size {
			seeds := l.sa[max(0, end-share*member.Size):end]
			lo, hi := member.Share(len(seeds))
			mine.entries, mine.symbols = append(mine.entries[:0], seeds[lo:hi]...), mine.symbols[:hi-lo]
			clear(seeds[lo:hi])
			Lookup(mine.symbols, l.Symbols, mine.entries, 0)
			l.wrapSeeds(mine.entries)
			batches[member.ID] = mine
			member.Meet()
			l.placeSeeds(lastRows, batches, member.ID)
			member.Meet()
			if lo == 0 && hi > 0 {
				lastRows[mine.symbols[0]] -= I(leading(batches[member.ID:], mine.symbols[0]))
			}
			member.Meet()
		}
	})
}

// placeSeeds places one member's seeds. Only the bucket of the block's first seed can go on in the
// next block; its last row is moved afterwards.
func (l *level[S, I]) placeSeeds(lastRows []I, batches []batch[I], member int) {
	mine := batches[member]
	if len(mine.symbols) == 0 {
		return
	}
	previous := mine.symbols[len(mine.symbols)-1]
	taken := I(leading(batches[member+1:], previous))
	for i := len(mine.symbols) - 1; i >= 0; i-- {
		symbol := mine.symbols[i]
		taken &= -I(bitset.Bit(symbol == previous))
		l.sa[lastRows[symbol]-taken] = mine.entries[i]
		previous, taken = symbol, taken+1
	}
}

// leading counts the seeds at the start of batches that begin with symbol.
func leading[I Index](batches []batch[I], symbol I) (n int) {
	for _, b := range batches {
		for _, other := range b.symbols {
			if other != symbol {
				return n
			}
			n++
		}
	}
	return n
}

func (l *level[S, I]) scanSparse(direction scan[I], heads []I, row, rows int, meter workers.Meter) {
	size := l.teamSize(l.Threads, rows)
	s := &sparseScan[S, I]{
		level: l, scan: direction, heads: heads, owners: min(size, maxOwners),
		share:   max(1, min(l.Tuning.Share, maxSparseBlock/size, rows)),
		results: make([][maxOwners + 1][]result[I], size),
	}
	blockSize, lists := size*s.share, s.owners+1
	memory := alloc[result[I]](l.job, 2*lists*blockSize)
	defer extmem.Free(l.Budget, memory)
	for list := range lists {
		for member := range size {
			s.results[member][list] = memory[list*blockSize+member*s.share:][:0:s.share]
		}
		if list < s.owners {
			s.late[list] = memory[(lists+list)*blockSize:][:0:blockSize]
		}
	}
	s.waiting, s.pending = memory[len(memory)-blockSize:], make(bitset.Set, bitset.Words(blockSize))

	l.team(size, rows, func(m *workers.Member) {
		mine, free := newBatch[I](l.job, s.share)
		defer free()
		for b, done := (block[I]{row: row}), 0; done < rows; done += b.count {
			b = s.nextBlock(b, min(blockSize, rows-done), done == 0)
			lo, hi := m.Share(b.count)
			l.gather(&mine, s.scan, b.row+lo*s.step, hi-lo)
			s.sortByOwner(&mine, b, &s.results[m.ID])
			if m.Meet(); m.ID == 0 {
				s.placeNear(b)
				meter.Report(int64(done), int64(rows))
			}
			if m.Meet(); m.ID < s.owners {
				s.placeOwned(m.ID, mine.rows[:s.share])
			}
			m.Meet()
		}
	})
}

// nextBlock finds the bucket of the block's last row by counting the bucket borders passed.
func (s *sparseScan[S, I]) nextBlock(last block[I], count int, isFirst bool) block[I] {
	b := block[I]{row: last.row + last.count*s.step, count: count, near: last.near}
	if s.step > 0 {
		b.near += I(s.buckets.marks.Count(max(b.row, 1), b.row+count))
		return b
	}
	if isFirst {
		b.near = I(s.Alphabet - 1)
	}
	b.near -= I(s.buckets.marks.Count(b.row-count+2, b.row+2))
	return b
}

// listOf returns the owner of a bucket, or the number of owners if the bucket is near.
// Neighbouring buckets have one owner, since their heads share a cache line.
func listOf[I Index](symbol, near, flip I, owners int) int {
	list := int(uint64(uint32(symbol>>5)*0x9E3779B1) * uint64(owners) >> 32)
	if symbol^flip <= near^flip {
		list = owners
	}
	return list
}

func (s *sparseScan[S, I]) sortByOwner(from *batch[I], b block[I], to *[maxOwners + 1][]result[I]) {
	var used [maxOwners + 1]int
	lists := *to
	for list := range lists {
		lists[list] = lists[list][:cap(lists[list])]
	}
	flip, owners, origin := s.flip, s.owners, I(b.row)
	entries, rows := from.entries[:len(from.symbols)], from.rows[:len(from.symbols)]
	for i, symbol := range from.symbols {
		list := listOf(symbol, b.near, flip, owners)
		lists[list][used[list]] = result[I]{symbol, entries[i], (rows[i] - origin) ^ flip - flip}
		used[list]++
	}
	for list := range lists {
		to[list] = lists[list][:used[list]]
	}
}

func (s *sparseScan[S, I]) placeNear(b block[I]) {
	for owner := range s.owners {
		s.late[owner] = s.late[owner][:0]
	}
	for member := range s.results {
		for _, r := range s.results[member][s.owners] {
			s.waiting[r.turn] = r
			s.pending.Add(int(r.turn))
		}
	}
	for w := 0; w<<6 < b.count; w++ {
		for s.pending[w] != 0 {
			r := s.waiting[w<<6+bits.TrailingZeros64(s.pending[w])]
			s.pending[w] &= s.pending[w] - 1
			if list := listOf(r.symbol, b.near, s.flip, s.owners); list < s.owners {
				s.late[list] = append(s.late[list], r)
				continue
			}
			row := int(s.heads[r.symbol])
			s.heads[r.symbol] += I(s.step)
			s.sa[row] = r.entry
			if turn := (row - b.row) * s.step; turn < b.count {
				if symbol, entry := s.induceFrom(s.scan, row); symbol >= 0 {
					s.waiting[turn] = result[I]{symbol, entry, I(turn)}
					s.pending.Add(turn)
				}
			}
		}
	}
}

// placeOwned merges one owner's results with its late ones. rows is a buffer for a share.
func (s *sparseScan[S, I]) placeOwned(owner int, rows []I) {
	late, heads, step := s.late[owner], s.heads, I(s.step)
	placeLate := func() {
		s.sa[heads[late[0].symbol]] = late[0].entry
		heads[late[0].symbol] += step
		late = late[1:]
	}
	for member := range s.results {
		results := s.results[member][owner]
		rows := rows[:len(results)]
		for lo := 0; lo < len(results); lo += prefetch.Step {
			if from, to := prefetch.Due(lo, len(results)); from < to {
				prefetch.Fields(heads, results[from:to], &results[from].symbol, 0)
			}
			for i := lo; i < min(lo+prefetch.Step, len(results)); i++ {
				r := results[i]
				for len(late) > 0 && late[0].turn < r.turn {
					placeLate()
				}
				rows[i] = heads[r.symbol]
				heads[r.symbol] = rows[i] + step
			}
		}
		for lo := 0; lo < len(rows); lo += prefetch.Step {
			hi := prefetch.Ahead(s.sa, rows, lo)
			for i, row := range rows[lo:hi] {
				s.sa[row] = results[lo+i].entry
			}
		}
	}
	for len(late) > 0 {
		placeLate()
	}
}
