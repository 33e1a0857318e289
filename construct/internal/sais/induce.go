package sais

// What both ways of inducing share.
//
// A row holds its position p if p-1 is of type L or there is none, and ^p if p-1 is of type S. So the
// upward scan induces from the entries above 0, and the downward scan from those below -1, taking
// the marks off as it passes. A seed at the start of a cycle stands for the cycle's end: it is the
// only entry that wraps around, and so the scans are those of sorting suffixes.
//
// A scan works a block at a time: select the entries that induce, gather the symbols before them
// so that the cache misses overlap, and only then place the results.

import (
	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/lms"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
)

// A scan is a direction: step is 1 and flip is 0 upward, and both are -1 downward.
type scan[I Index] struct {
	step int
	flip I
}

func upward[I Index]() scan[I]   { return scan[I]{1, 0} }
func downward[I Index]() scan[I] { return scan[I]{-1, -1} }

// sign returns -1 for a negative value, and else 0.
func sign[I Index](value I) I { return I(int64(value) >> 63) }

func unmarked[I Index](entry I) I { return entry ^ sign(entry) }

// A batch holds what one worker has gathered from a block, in the order of the scan.
type batch[I Index] struct {
	rows, positions  []I // of the entries that induce
	symbols, entries []I // what they induce: into which bucket, and which entry
}

func newBatch[I Index](j *job, size int) (b batch[I], free func()) {
	stride := size + 80 // so that the four arrays do not share cache sets
	memory := alloc[I](j, 4*stride)
	part := func(i int) []I { return memory[i*stride:][: 0 : size+1] }
	return batch[I]{part(0), part(1), part(2), part(3)}, func() { extmem.Free(j.Budget, memory) }
}

// gather fills b from count rows, starting at row. It selects a few rows at a time, and asks for
// their text while it reads that of earlier ones.
func (l *level[S, I]) gather(b *batch[I], s scan[I], row, count int) {
	const selected, lag = 32, 48
	rows, positions, symbols, entries := b.rows[:count+1], b.positions[:count+1], b.symbols[:count], b.entries[:count]
	n, gathered := 0, 0
	for done := 0; done < count; done += selected {
		from := n
		n += selectEntries(l.sa, rows[n:], positions[n:], s, row+done*s.step, min(selected, count-done))
		prefetch.Fields(l.Symbols, positions[from:n], &positions[from], 1)
		ready := n - lag
		if done+selected >= count {
			ready = n
		}
		if ready <= gathered {
			continue
		}
		if l.preceding && s.flip != 0 {
			gatherLast(l.Symbols, positions[gathered:ready], symbols[gathered:], entries[gathered:], l.finalBonus())
		} else {
			gatherEntries(l.Symbols, positions[gathered:ready], symbols[gathered:], entries[gathered:], s.flip)
		}
		if l.preceding {
			replaceRows(l.sa, rows[gathered:ready], symbols[gathered:])
		}
		if l.cycles != nil && s.flip != 0 {
			l.markStarts(positions[gathered:ready], entries[gathered:])
		}
		gathered = ready
	}
	b.rows, b.positions, b.symbols, b.entries = rows[:n], positions[:n], symbols[:n], entries[:n]
}

// replaceRows gives rows that have induced their final value in a transform.
func replaceRows[I Index](sa, rows, symbols []I) {
	symbols = symbols[:len(rows)]
	for i, row := range rows {
		sa[row] = symbols[i] + 1
	}
}

// markStarts mends the entries that the downward scan has made for the starts of cycles.
func (l *level[S, I]) markStarts(positions, entries []I) {
	for i, position := range positions {
		if l.cycles.IsStart(int(position - 1)) {
			entries[i] = l.startEntry(position - 1)
		}
	}
}

func selectEntries[I Index](sa, rows, positions []I, s scan[I], row, count int) (n int) {
	positions = positions[:len(rows)]
	if s.flip == 0 {
		for i, entry := range sa[row : row+count] {
			rows[n], positions[n] = I(row+i), entry
			n += bitset.Bit(entry > 0)
		}
		return n
	}
	first := row - count + 1
	block := sa[first : row+1]
	for i := len(block) - 1; i >= 0; i-- {
		entry := block[i]
		rows[n], positions[n], block[i] = I(first+i), ^entry, unmarked(entry)
		n += bitset.Bit(entry < -1)
	}
	return n
}

func gatherEntries[S lms.Symbol, I Index](text []S, positions, symbols, entries []I, flip I) {
	symbols, entries = symbols[:len(positions)], entries[:len(positions)]
	for i, position := range positions {
		symbols[i], entries[i] = induced(text, position, flip)
	}
}

// induced returns the symbol and the entry of the position before the given one.
func induced[S lms.Symbol, I Index](text []S, position, flip I) (symbol, entry I) {
	symbol, before := I(text[position-1]), position-2
	return symbol, (position - 1) ^ sign(I(text[before&^sign(before)])-symbol+flip)
}

// gatherLast is gatherEntries for the downward scan of a transform: an entry that will induce
// nothing gets its final value at once: the symbol before it, plus bonus.
func gatherLast[S lms.Symbol, I Index](text []S, positions, symbols, entries []I, bonus I) {
	symbols, entries = symbols[:len(positions)], entries[:len(positions)]
	for i, position := range positions {
		symbol, before := I(text[position-1]), I(text[(position-2)&^sign(position-2)])
		isS := sign(before - symbol - 1)
		symbols[i], entries[i] = symbol, -position&isS|(before+bonus)&^isS
	}
}

// finalBonus turns the symbol before an LMS position into the value of its row.
func (l *level[S, I]) finalBonus() I {
	if l.dictionary != nil {
		return lmsRow - border
	}
	return 1
}

// induceFrom does for one row what gather does for many. The symbol is -1 if it induces nothing.
func (l *level[S, I]) induceFrom(s scan[I], row int) (symbol, entry I) {
	position := l.sa[row] ^ s.flip
	if s.flip != 0 {
		l.sa[row] = unmarked(position)
	}
	if position <= 0 {
		return -1, 0
	}
	symbol, entry = induced(l.Symbols, position, s.flip)
	if s.flip != 0 {
		if l.cycles != nil && l.cycles.IsStart(int(position-1)) {
			entry = l.startEntry(position - 1)
		} else if l.preceding && entry > 0 {
			entry = I(l.Symbols[entry-1]) + l.finalBonus()
		}
	}
	if l.preceding {
		l.sa[row] = symbol + 1
	}
	return symbol, entry
}

// startEntry returns the final value of the row at which a cycle starts.
func (l *level[S, I]) startEntry(start I) I {
	if l.preceding {
		return I(l.Symbols[l.cycles.End(int(start))-1]) + 1
	}
	return start
}

// wrapSeeds lets the seeds that start a cycle stand for its end.
func (l *level[S, I]) wrapSeeds(seeds []I) {
	if l.cycles == nil {
		return
	}
	for i, position := range seeds {
		if l.cycles.IsStart(int(position)) {
			seeds[i] = I(l.cycles.End(int(position)))
		}
	}
}

// startUpward places what no seed induces. heads holds each bucket's first row.
func (l *level[S, I]) startUpward(heads []I) {
	switch {
	case l.Separated:
		l.placeTerminators(func(position int) I {
			if position == 0 || l.Symbols[position-1] == 0 {
				return 0
			}
			return I(position)
		})
	case l.Starts == nil:
		symbol, entry := induced(l.Symbols, I(len(l.Symbols)), 0)
		l.sa[heads[symbol]] = entry
		heads[symbol]++
	}
}

// placeSingles puts the cycles of one symbol after the L rows of their buckets, where heads point.
func (l *level[S, I]) placeSingles(heads []I) {
	put := func(symbol S, entry I) {
		l.sa[heads[symbol]] = entry
		heads[symbol]++
	}
	if l.dictionary == nil {
		l.eachSingle(func(position int) { put(l.Symbols[position], l.startEntry(I(position))) })
		return
	}
	for symbol, count := range l.dictionary.singles {
		for range count {
			put(S(symbol), I(symbol)+1)
		}
	}
}

// finishDownward restores the terminators' rows, which the scan has written into but not read.
func (l *level[S, I]) finishDownward() {
	if !l.Separated {
		return
	}
	l.placeTerminators(func(position int) I {
		switch {
		case !l.preceding:
			return I(position)
		case position == 0:
			return 0
		}
		return I(l.Symbols[position-1]) + 1
	})
}

// placeTerminators fills the first bucket with an entry for each terminator, in text order.
func (l *level[S, I]) placeTerminators(entry func(position int) I) {
	offsets := l.job.offsets(len(l.Symbols), func(lo, hi int) int { return countZeros(l.Symbols[lo:hi]) })
	l.each(len(l.Symbols), func(_, lo, hi int) {
		piece := lo / l.Tuning.Grain
		for row := offsets[piece]; row < offsets[piece+1]; row++ {
			lo += indexZero(l.Symbols[lo:hi]) + 1
			l.sa[row] = entry(lo - 1)
		}
	})
}
