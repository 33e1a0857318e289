package sais

import (
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/lms"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
	"github.com/bwtforge/bwtforge/workers"
)

// A reduction is the text of names whose sorting puts the seeds in order.
// It has no names if they are in order already.
type reduction[I Index] struct {
	names    []I // at the end of the suffix array
	rows     []I // where its suffix array goes
	alphabet int
	buckets  buckets
	// open, if not nil, marks the rows of the seeds that take part; the others are in place.
	open bitset.Set
}

// nameBySorting sorts the LMS positions into the first rows, and names them.
//
// A seed with a unique name is in its final row. It matters to the next level only if it ends the
// comparison of others, that is, if it follows a tied one or starts a cycle. The rest are left out.
func (l *level[S, I]) nameBySorting() reduction[I] {
	n, m := len(l.sa), l.seeds()
	rows, names := l.sa[:m], l.sa[n-m:]
	l.sortWindows(rows, names, n, func(lo, hi int, buffer []I) []I { return bitset.List(l.lms, lo, hi, buffer) })
	heads, open := l.newSet(m), l.newSet(m)
	defer l.freeSet(heads)
	if l.markTies(rows, heads, open) == 0 {
		l.freeSet(open)
		return reduction[I]{}
	}
	l.writeHeads(rows, names, heads, open)

	next := reduction[I]{names: names, rows: rows}
	marks := l.newSet(m)
	if kept, ok := l.leaveOutSettled(names, open); ok {
		next = reduction[I]{names: l.sa[n-kept:], rows: l.sa[m : m+kept], open: open}
		marks.Squeeze(heads, open)
		for w := range heads {
			heads[w] &= open[w]
		}
	} else {
		l.freeSet(open)
		copy(marks, heads)
	}
	l.withRanks(heads, func(ranked bitset.Ranked[I]) {
		next.alphabet = int(ranked.Rank(m))
		l.each(len(next.names), func(_, lo, hi int) {
			for i, head := range next.names[lo:hi] {
				next.names[lo+i] = ranked.Rank(int(unmarked(head)))
			}
		})
	})
	next.buckets = bucketsAt(l.job, len(next.names), next.alphabet, marks)
	return next
}

func (l *level[S, I]) withRanks(set bitset.Set, use func(bitset.Ranked[I])) {
	before := alloc[I](l.job, len(set))
	use(bitset.NewRanked(set, before))
	extmem.Free(l.Budget, before)
}

// markTies marks the first row of each name in heads, and the rows of shared names in open.
// It returns the number of the latter.
func (l *level[S, I]) markTies(rows []I, heads, open bitset.Set) int {
	sums := l.job.offsets(len(rows), func(lo, hi int) int {
		for at := lo; at < hi; at += 64 {
			var ties uint64
			part := rows[at:min(hi, at+64)]
			for i, entry := range part {
				ties |= uint64(entry) >> 63 << (i & 63)
			}
			heads[at>>6], open[at>>6] = ^ties&(^uint64(0)>>(64-len(part))), ties|ties>>1
			if at+64 < len(rows) && rows[at+64] < 0 {
				open[at>>6] |= 1 << 63
			}
		}
		return open.Count(lo, hi)
	})
	return sums[len(sums)-1]
}

// writeHeads gives each LMS position, in text order, the first row of its name, complemented if
// the name is shared. It takes the marks off the rows.
func (l *level[S, I]) writeHeads(rows, names []I, heads, open bitset.Set) {
	grain := l.Tuning.Grain
	entering := make([]I, (len(rows)+grain-1)/grain) // the head of each piece's first row
	for piece := 1; piece < len(entering); piece++ {
		entering[piece] = max(entering[piece-1], I(heads.Prev(piece*grain, (piece-1)*grain)))
	}
	l.withRanks(l.lms, func(ranked bitset.Ranked[I]) {
		l.each(len(rows), func(_, lo, hi int) {
			var places [64]I
			head := entering[lo/grain]
			for ; lo < hi; lo += len(places) {
				part := rows[lo:min(hi, lo+len(places))]
				later := rows[lo+len(part) : min(hi, lo+2*len(places))]
				for i, entry := range later {
					places[i] = unmarked(entry) >> 6
				}
				ranked.Prefetch(places[:len(later)])
				for i, entry := range part {
					places[i] = ranked.Rank(int(unmarked(entry)))
				}
				prefetch.At(names, places[:len(part)])
				for i, entry := range part {
					row := lo + i
					head = max(head, I(row)&^sign(entry))
					names[places[i]] = head ^ -I(open[row>>6]>>(row&63)&1)
					part[i] = unmarked(entry)
				}
			}
		})
	})
}

// leaveOutSettled moves the names that the next level needs to the end, drops the others from
// l.lms, and adds the rows of all that it keeps to open. It changes nothing if that would not pay,
// or if the next level would have no room beside the rows.
func (l *level[S, I]) leaveOutSettled(names []I, open bitset.Set) (kept int, ok bool) {
	n, m, grain := len(l.sa), len(names), l.Tuning.Grain
	if open.Count(0, m) > m/4*3 {
		return 0, false
	}
	keep := l.newSet(n)
	offsets := l.job.offsets(n, func(lo, hi int) int {
		i := l.offsets[lo/grain]
		var previous I
		if i > 0 {
			previous = names[i-1]
		}
		for w := lo >> 6; w<<6 < hi; w++ {
			var needed uint64
			for word := l.lms[w]; word != 0; word &= word - 1 {
				needed |= word & -word & uint64(sign(names[i]|previous))
				previous = names[i]
				i++
			}
			if l.Starts != nil {
				needed |= l.lms[w] & l.Starts[w]
			}
			keep[w] = needed
		}
		return keep.Count(lo, hi)
	})
	if kept = offsets[len(offsets)-1]; m+2*kept > n {
		l.freeSet(keep)
		return 0, false
	}
	l.each(n, func(_, lo, hi int) {
		part, i, to := names[l.offsets[lo/grain]:], 0, 0
		for w := lo >> 6; w<<6 < hi; w++ {
			for word := keep[w]; word != 0; word &= word - 1 {
				name := part[i+bits.OnesCount64(l.lms[w]&(word&-word-1))]
				if name >= 0 {
					open.AddShared(int(name))
				}
				part[to] = name
				to++
			}
			i += bits.OnesCount64(l.lms[w])
		}
	})
	for piece := len(offsets) - 2; piece >= 0; piece-- {
		copy(names[m-kept+offsets[piece]:][:offsets[piece+1]-offsets[piece]], names[l.offsets[piece]:])
	}
	l.freeSet(l.lms)
	l.lms, l.offsets = keep, append(offsets[:len(offsets)-1], m)
	return kept, true
}

// sortSeeds sorts the next level, and leaves the sorted LMS positions in the first rows;
// or if there is a dictionary, 1 plus the name before each.
func (l *level[S, I]) sortSeeds(next reduction[I]) {
	if len(next.names) == 0 {
		return
	}
	if extmem.SizeOf[I]() == 4 {
		sortNames[uint32](l, next)
	} else {
		sortNames[uint64](l, next)
	}
	if l.dictionary != nil {
		return
	}
	l.stage("place seeds", 0.55, 0.6, func(workers.Meter) {
		positions := next.names
		l.each(len(l.sa), func(_, lo, hi int) {
			bitset.List(l.lms, lo, hi, positions[l.offsets[lo/l.Tuning.Grain]:])
		})
		l.each(len(next.rows), func(_, lo, hi int) {
			Lookup(next.rows[lo:hi], positions, next.rows[lo:hi], 0)
		})
		if next.open != nil {
			l.fillOpenRows(next)
		}
	})
}

func sortNames[N, S lms.Symbol, I Index](l *level[S, I], next reduction[I]) {
	n, m := len(l.sa), len(next.names)
	child := &level[N, I]{
		job: l.job, Text: Text[N]{Symbols: extmem.Cast[N](next.names), Alphabet: next.alphabet},
		sa: next.rows, spare: l.spare, buckets: next.buckets, depth: l.depth + 1, meter: l.meter.Part(0.2, 0.55),
		preceding: l.dictionary != nil,
	}
	used := l.seeds()
	if next.open != nil {
		used += m
	}
	if between := l.sa[used : n-m]; len(between) > len(child.spare) {
		child.spare = between
	}
	if l.Starts != nil {
		child.Starts = l.newSet(m)
		defer l.freeSet(child.Starts)
		child.Starts.Squeeze(l.Starts, l.lms)
		child.Starts.Add(m)
	}
	child.sort()
}

func (l *level[S, I]) fillOpenRows(next reduction[I]) {
	defer l.freeSet(next.open)
	m := l.seeds()
	offsets := l.job.offsets(m, next.open.Count)
	l.each(m, func(_, lo, hi int) {
		sorted := next.rows[offsets[lo/l.Tuning.Grain]:]
		for w := lo >> 6; w<<6 < hi; w++ {
			for word := next.open[w]; word != 0; word &= word - 1 {
				l.sa[w<<6+bits.TrailingZeros64(word)] = sorted[0]
				sorted = sorted[1:]
			}
		}
	})
}
