package succinct

import (
	"context"
	"io"
	"sort"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// Writing on several workers rests on one fact: 64 packed integers fill whole words, whatever their
// width. So a range that starts and ends at a multiple of 64 shares no word with its neighbours.

// A Team is the workers that share out the writing of a structure.
type Team struct {
	Threads int
	// Share is the fewest values that are worth a worker. It is positive.
	Share int64
	// Budget gives each worker a buffer. Those take at most a quarter of what it has left.
	Budget *extmem.Budget
}

// PutRanges appends n integers. It calls fill for ranges that make up [0, n), several at once, and
// fill puts that range's integers into the writer that it is given.
func (w *PackedWriter) PutRanges(ctx context.Context, team Team, n int64, fill func(w *PackedWriter, lo, hi int64)) error {
	const workerBytes = 8*streamWords + 64<<10 // a buffer, a stack and a thread
	size := min(int64(team.Threads), n/team.Share, team.Budget.Available()/(4*workerBytes))
	if size < 2 {
		fill(w, 0, n)
		return w.stream.err
	}
	buffers, err := extmem.Alloc[uint64](team.Budget, int(size)*streamWords)
	if err != nil {
		return err
	}
	defer extmem.Free(team.Budget, buffers)

	// w itself takes the integers before the first multiple of 64, and those after the last.
	head := min(n, -w.count&63)
	fill(w, 0, head)
	w.stream.flush()
	batches, width := (n-head)/64, int64(w.width)
	err = workers.Run(ctx, int(size), func(_ context.Context, worker int) error {
		lo, hi := batches*int64(worker)/size, batches*int64(worker+1)/size
		part := PackedWriter{width: w.width, length: 64 * (hi - lo), stream: wordStream{
			out: w.stream.out, at: w.stream.at + lo*width, end: min(w.stream.end, w.stream.at+hi*width),
			pending: buffers[worker*streamWords:][:0:streamWords],
		}}
		fill(&part, head+64*lo, head+64*hi)
		return part.Close()
	})
	w.count, w.stream.at = w.count+64*batches, w.stream.at+batches*width
	if err != nil {
		return err
	}
	fill(w, head+64*batches, n)
	return w.stream.err
}

// PutKeys is Put for the key of each item, on a team.
func (w *SparseSetWriter) PutKeys(ctx context.Context, team Team, items []extmem.Item[int64]) error {
	if len(items) == 0 {
		return nil
	}
	last := items[len(items)-1].Key
	if items[0].Key < uint64(w.next) || last >= uint64(w.limit) {
		return errMiscounted
	}
	earlier := w.lowBytes.count
	err := w.lowBytes.PutRanges(ctx, team, int64(len(items)), func(lowBytes *PackedWriter, lo, hi int64) {
		for i := lo; i < hi; i++ {
			if i > 0 && items[i].Key <= items[i-1].Key {
				workers.Abort(errMiscounted)
			}
			lowBytes.Put(int64(byte(items[i].Key)))
		}
	})
	if err != nil {
		return err
	}
	w.next = int64(last) + 1

	// before counts the members before a bucket that has not begun, and so lies after all earlier members.
	before := func(bucket int64) int64 {
		return earlier + int64(sort.Search(len(items), func(i int) bool { return items[i].Key>>8 >= uint64(bucket) }))
	}
	first, end := w.buckets.count, int64(last>>8)+1
	groupStart := func(bucket int64) int64 {
		if bucket&^255 < first {
			return w.groupStart
		}
		return before(bucket &^ 255)
	}
	err = w.buckets.PutRanges(ctx, team, end-first, func(buckets *PackedWriter, lo, hi int64) {
		count, start := before(first+lo), groupStart(first+lo)
		for bucket := first + lo; bucket < first+hi; bucket++ {
			for items[count-earlier].Key>>8 < uint64(bucket) { // the last item ends this
				count++
			}
			if bucket&255 == 0 {
				start = count
			}
			buckets.Put(count - start)
		}
	})
	for bucket := 256 * w.groups.count; bucket < end; bucket += 256 {
		w.groupStart = before(bucket)
		w.groups.Put(w.groupStart)
	}
	return err
}

// WriteWords writes words to the start of out, on at most so many workers.
func WriteWords(ctx context.Context, threads int, out io.WriterAt, words []uint64) error {
	const grain = 1 << 17
	return workers.Ranges(ctx, threads, len(words), grain, func(_, lo, hi int) error {
		return writeWords(out, words[lo:hi], int64(lo))
	})
}
