package gaps

import (
	"context"
	"encoding/binary"

	"github.com/bwtforge/bwtforge/construct/internal/merging/walk"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

const (
	// window is how many of the host's rows are counted at a time.
	window = 1 << 13
	// batch is how many rows go to the sink at a time.
	batch = 1 << 10
	// allBuffers is shared by the sections that are read side by side, if each gets smallestBuffer.
	allBuffers, smallestBuffer = 2 << 20, 4 << 10
	longestRow                 = 3 * binary.MaxVarintLen64
)

func bufferSize(files int) int64 { return max(smallestBuffer, allBuffers/int64(max(files, 8))) }

// SumMemory returns what a Sum of so many files holds.
func SumMemory(files int) int64 { return int64(files)*(bufferSize(files)+512) + 8*(3*window+5*batch) }

// A Sum joins one range of the files of all groups. It aborts the worker if a read fails.
type Sum struct {
	// Before counts the guest's rows in earlier ranges, and Count those in this one.
	Before, Count int64

	lo, end  int64
	seams    bool
	sections []*section
}

// NewSum reads the entries of a range.
func NewSum(layout Layout, files []extmem.File, index int) *Sum {
	s := &Sum{lo: layout.Start(index), end: layout.end(index), seams: layout.Seams}
	for _, file := range files {
		e := readEntry(file, index)
		s.Before, s.Count = s.Before+e.before, s.Count+e.count
		buffer := make([]byte, min(e.info.Size, bufferSize(len(files))))
		s.sections = append(s.sections, &section{entry: e, file: file, buffer: buffer, rank: s.lo})
	}
	return s
}

// A tally has, for each rank of a window, the number of rows and their greatest seams. Those are
// the seams of the first and of the last of these rows, and no others touch the host.
type tally struct {
	count, before, after [window]int64
}

// Emit shows the sink, as its worker 0, the range's rows and ranks, both counted from its start.
func (s *Sum) Emit(ctx context.Context, sink walk.Sink) error {
	t, out := new(tally), &emitter{sink: sink}
	for base := s.lo; base < s.end; base += window {
		if err := ctx.Err(); err != nil {
			return err
		}
		size := min(window, s.end-base)
		for _, section := range s.sections {
			section.addTo(t, base, size, s.seams)
		}
		out.add(t, base-s.lo, size, s.seams)
	}
	out.flush()
	for _, section := range s.sections {
		if section.count != 0 || section.seen != section.info {
			abortDamaged(section.file)
		}
	}
	return nil
}

// A section is read in order. Its count falls as rows are taken.
type section struct {
	entry
	file         extmem.File
	buffer, data []byte
	seen         store.FileInfo
	rank         int64 // of the last row taken
}

// addTo takes the rows whose ranks lie in a window.
func (s *section) addTo(t *tally, base, size int64, seams bool) {
	data, rank, left := s.data, s.rank, s.count
	for ; left > 0; left-- {
		if len(data) < longestRow {
			data = s.refill(data)
		}
		distance, rest := s.varint(data)
		place := rank + distance - base
		if uint64(place) >= uint64(size) {
			break
		}
		t.count[place]++
		if seams {
			var before, after int64
			before, rest = s.varint(rest)
			after, rest = s.varint(rest)
			t.before[place], t.after[place] = max(t.before[place], before), max(t.after[place], after)
		}
		data, rank = rest, rank+distance
	}
	s.data, s.rank, s.count = data, rank, left
}

func (s *section) varint(data []byte) (int64, []byte) {
	value, size := binary.Uvarint(data)
	if size <= 0 {
		abortDamaged(s.file)
	}
	return int64(value), data[size:]
}

func (s *section) refill(rest []byte) []byte {
	if s.seen.Size == s.info.Size {
		return rest
	}
	kept := copy(s.buffer, rest)
	more := s.buffer[kept:][:min(int64(len(s.buffer)-kept), s.info.Size-s.seen.Size)]
	workers.Check(extmem.ReadAt(s.file, more, s.offset+s.seen.Size))
	s.seen.Append(more)
	return s.buffer[:kept+len(more)]
}

// An emitter turns counts into rows.
type emitter struct {
	sink                       walk.Sink
	row                        int64 // of the first that is held
	held                       int
	rows, ranks, before, after [batch]int64
}

// add empties a tally whose first rank is given.
func (e *emitter) add(t *tally, first, size int64, seams bool) {
	const few = 4 // so many are written whatever the count, which saves a branch that is hard to predict
	for place, count := range t.count[:size] {
		rank := first + int64(place)
		if !seams && count <= few && e.held < batch-few {
			*(*[few]int64)(e.ranks[e.held:]) = [few]int64{rank, rank, rank, rank}
			e.held += int(count)
			continue
		}
		for range count {
			e.ranks[e.held], e.before[e.held], e.after[e.held] = rank, t.before[place], t.after[place]
			if e.held++; e.held >= batch-few {
				e.flush()
			}
		}
	}
	if clear(t.count[:size]); seams {
		clear(t.before[:size])
		clear(t.after[:size])
	}
}

func (e *emitter) flush() {
	for i := range e.held {
		e.rows[i] = e.row + int64(i)
	}
	e.sink.Mark(0, e.rows[:e.held], e.ranks[:e.held], e.before[:e.held], e.after[:e.held])
	e.row, e.held = e.row+int64(e.held), 0
}
