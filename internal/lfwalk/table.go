package lfwalk

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// A table holds each row's link beside its symbol, so that a step costs one cache miss.
// An entry is the link's low 32 bits, if wide its next 16, and the symbol.
type table[S store.Symbol] struct {
	entries []byte
	stride  int64
	wide    bool
}

func (t *table[S]) link(row int64) int64 {
	at := row * t.stride
	link := int64(binary.LittleEndian.Uint32(t.entries[at : at+4]))
	if t.wide {
		link |= int64(binary.LittleEndian.Uint16(t.entries[at+4:at+6])) << 32
	}
	return link
}

func (t *table[S]) setLink(row, link int64) {
	at := row * t.stride
	binary.LittleEndian.PutUint32(t.entries[at:at+4], uint32(link))
	if t.wide {
		binary.LittleEndian.PutUint16(t.entries[at+4:at+6], uint16(link>>32))
	}
}

func (t *table[S]) symbol(row int64) S {
	switch end := (row + 1) * t.stride; uint32(^S(0)) {
	case 0xFF:
		return S(t.entries[end-1])
	case 0xFFFF:
		return S(binary.LittleEndian.Uint16(t.entries[end-2 : end]))
	default:
		return S(binary.LittleEndian.Uint32(t.entries[end-4 : end]))
	}
}

func (t *table[S]) setSymbol(row int64, symbol S) {
	switch end := (row + 1) * t.stride; uint32(^S(0)) {
	case 0xFF:
		t.entries[end-1] = byte(symbol)
	case 0xFFFF:
		binary.LittleEndian.PutUint16(t.entries[end-2:end], uint16(symbol))
	default:
		binary.LittleEndian.PutUint32(t.entries[end-4:end], uint32(symbol))
	}
}

// linkGrain is how many rows are handled between two looks at the context.
const linkGrain = 1 << 20

// countingThreads keeps the workers' counters small beside the table.
func (l *layout) countingThreads() int {
	return int(min(int64(l.Threads), 1+l.Symbols/(64*l.buckets)))
}

// rowOf returns the row of an index into the file bwt.
func (l *layout) rowOf(index int64) int64 {
	if l.Kind == store.BWT && index >= l.Primary {
		return index + 1
	}
	return index
}

// eachShare gives each counting worker its share of the transform, a grain at a time.
func (w *Walk[S]) eachShare(ctx context.Context, work func(worker int, lo, hi int64)) error {
	threads := int64(w.countingThreads())
	return workers.Run(ctx, int(threads), func(ctx context.Context, worker int) error {
		end := w.Symbols * int64(worker+1) / threads
		for lo := w.Symbols * int64(worker) / threads; lo < end && ctx.Err() == nil; lo += linkGrain {
			work(worker, lo, min(end, lo+linkGrain))
		}
		return ctx.Err()
	})
}

// Link tabulates LF from Codes.
func (w *Walk[S]) Link(ctx context.Context) error {
	if w.Kind == store.BWT {
		w.table.setLink(w.Primary, w.terminal())
	}
	counters, err := extmem.Alloc[int64](w.budget, int(w.buckets)*w.countingThreads())
	if err != nil {
		return err
	}
	defer extmem.Free(w.budget, counters)
	ranked := w.buckets <= int64(^S(0)) && w.Symbols > 0 && int64(slices.Max(w.Codes())) >= w.buckets
	if ranked {
		if err := w.rankCodes(ctx, counters); err != nil {
			return err
		}
	}
	own := func(worker int) []int64 { return counters[int64(worker)*w.buckets:][:w.buckets] }
	err = w.eachShare(ctx, func(worker int, lo, hi int64) {
		counts := own(worker)
		for _, code := range w.text[lo:hi] {
			counts[code]++
		}
	})
	if err == nil {
		err = w.countsToRows(counters)
	}
	if err != nil {
		return err
	}
	return w.eachShare(ctx, func(worker int, lo, hi int64) { w.fill(own(worker), lo, hi, !ranked) })
}

// countsToRows turns each worker's count of a code into the row that its first one links to.
func (w *Walk[S]) countsToRows(counters []int64) error {
	row := w.rows - w.Symbols
	for code := range w.buckets {
		for at := code; at < int64(len(counters)); at += w.buckets {
			counters[at], row = row, row+counters[at]
		}
		if code == 0 && w.Kind == store.Multi && row != w.Records {
			return fmt.Errorf("%w: it holds %d terminators for %d records", ErrInvalid, row, w.Records)
		}
	}
	return nil
}

func (w *Walk[S]) fill(next []int64, lo, hi int64, withSymbols bool) {
	t, firstLinked, terminal := w.table, int64(0), w.terminal()
	if w.Kind == store.Multi {
		firstLinked = w.Records
	}
	for i, code := range w.text[lo:hi] {
		row, link := w.rowOf(lo+int64(i)), next[code]
		next[code] = link + 1
		if link < firstLinked {
			link = terminal
		}
		t.setLink(row, link)
		if withSymbols {
			t.setSymbol(row, code)
		}
	}
}

// rankCodes moves scattered 32-bit codes into the table, and leaves their ranks in their place.
// spare is zeroed memory, and is so again afterwards.
func (w *Walk[S]) rankCodes(ctx context.Context, spare []int64) error {
	defer clear(spare)
	// Codes gather behind the distinct ones, and are sorted in whenever the room is used up.
	seen, distinct := extmem.Cast[S](spare)[:0], 0
	settle := func() error {
		slices.Sort(seen)
		seen = slices.Compact(seen)
		if distinct = len(seen); int64(distinct) > w.buckets {
			return fmt.Errorf("%w: it holds more than the %d distinct symbols of the manifest", ErrInvalid, w.Alphabet)
		}
		return ctx.Err()
	}
	for _, code := range w.Codes() {
		if _, known := slices.BinarySearch(seen[:distinct], code); known {
			continue
		}
		if len(seen) == cap(seen) {
			if err := settle(); err != nil {
				return err
			}
		}
		seen = append(seen, code)
	}
	if err := settle(); err != nil {
		return err
	}
	if w.Kind == store.Multi && seen[0] != 0 {
		return fmt.Errorf("%w: it holds no terminator", ErrInvalid)
	}
	return workers.Ranges(ctx, w.Threads, int(w.Symbols), linkGrain, func(_, lo, hi int) error {
		for i := lo; i < hi; i++ {
			w.table.setSymbol(w.rowOf(int64(i)), w.text[i])
			rank, _ := slices.BinarySearch(seen, w.text[i])
			w.text[i] = S(rank)
		}
		return nil
	})
}
