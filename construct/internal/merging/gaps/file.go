// Package gaps carries ranks from the tasks that find them to those that interleave.
//
// The host's rows are cut into ranges, and a rank belongs to the range of the row that it stands
// before. A file has the ranks of one group of the guest's records, ascending:
//
//	| an entry for each range | a section for each range |
//
// A section has for each row a varint, the distance from the last rank or from the range's start,
// and with seams two more. Which of the guest's rows has which rank need not be stored: ranks
// ascend with the rows, so the sum of all groups' counts at each of the host's rows says it.
package gaps

import (
	"encoding/binary"
	"fmt"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// A Layout is what the files of one merge have in common.
type Layout struct {
	HostRows int64
	Ranges   int
	Seams    bool
}

// Start returns the first of the host's rows in a range, or for Ranges their number.
func (l Layout) Start(index int) int64 { return l.HostRows * int64(index) / int64(l.Ranges) }

// end returns the first rank beyond a range. The last one has that after all rows too.
func (l Layout) end(index int) int64 {
	if index == l.Ranges-1 {
		return l.HostRows + 1
	}
	return l.Start(index + 1)
}

// An entry describes a section.
type entry struct {
	offset        int64
	info          store.FileInfo
	before, count int64 // of the ranks in earlier sections, and in this one
}

const entrySize = 40

func (e entry) encode() []byte {
	var data []byte
	for _, value := range []int64{e.offset, e.info.Size, e.before, e.count} {
		data = binary.LittleEndian.AppendUint64(data, uint64(value))
	}
	data = binary.LittleEndian.AppendUint32(data, e.info.CRC32C)
	var own store.FileInfo
	own.Append(data)
	return binary.LittleEndian.AppendUint32(data, own.CRC32C)
}

func readEntry(file extmem.File, index int) entry {
	data := make([]byte, entrySize)
	workers.Check(extmem.ReadAt(file, data, int64(index)*entrySize))
	word := func(i int) int64 { return int64(binary.LittleEndian.Uint64(data[8*i:])) }
	e := entry{offset: word(0), info: store.FileInfo{Size: word(1), CRC32C: uint32(word(4))}, before: word(2), count: word(3)}
	if string(e.encode()) != string(data) {
		abortDamaged(file)
	}
	return e
}

func abortDamaged(file extmem.File) {
	workers.Abort(fmt.Errorf("%s: the file is damaged", file.Name()))
}

const writeBuffer = 64 << 10

// A Writer makes a file. It aborts the worker if a write fails.
type Writer struct {
	layout  Layout
	file    extmem.File
	index   int
	entry   entry
	last    int64 // rank
	end     int64 // of the range
	pending []byte
}

// NewWriter starts at the first range.
func NewWriter(layout Layout, file extmem.File) *Writer {
	return &Writer{layout: layout, file: file, entry: entry{offset: int64(layout.Ranges) * entrySize}, end: layout.end(0)}
}

// Add appends ranks, which must not fall. With seams, it takes two of those for each.
func (w *Writer) Add(ranks []int64, seams []uint64) {
	for i, rank := range ranks {
		for rank >= w.end {
			w.endSection()
		}
		w.pending = binary.AppendUvarint(w.pending, uint64(rank-w.last))
		if w.layout.Seams {
			w.pending = binary.AppendUvarint(binary.AppendUvarint(w.pending, seams[2*i]), seams[2*i+1])
		}
		w.last = rank
		w.entry.count++
	}
	if len(w.pending) >= writeBuffer {
		w.flush()
	}
}

func (w *Writer) flush() {
	if len(w.pending) > 0 {
		workers.Check(extmem.WriteAt(w.file, w.pending, w.entry.offset+w.entry.info.Size))
	}
	w.entry.info.Append(w.pending)
	w.pending = w.pending[:0]
}

func (w *Writer) endSection() {
	w.flush()
	e := w.entry
	workers.Check(extmem.WriteAt(w.file, e.encode(), int64(w.index)*entrySize))
	w.index++
	w.entry = entry{offset: e.offset + e.info.Size, before: e.before + e.count}
	w.last, w.end = w.layout.Start(w.index), w.layout.end(w.index)
}

// Finish writes the rest, and returns the file's size.
func (w *Writer) Finish() int64 {
	for w.index < w.layout.Ranges {
		w.endSection()
	}
	return w.entry.offset
}
