package stream

import (
	"encoding/binary"
	"os"
	"sort"

	"github.com/bwtforge/bwtforge/construct/internal/layout"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

// A turn says how a record of the kind ebwt was turned and cut. Other records have the zero turn.
type turn = layout.Turn[int64]

// A record lies in the text from start up to end, with its terminator if it has one there.
type record struct {
	number, start, end int64
	turn
}

// A recordFile reads the build's list of records, anywhere and from any worker.
type recordFile struct {
	file  extmem.File
	count int64
	// terminators is 1 if each record is followed by one in the text, which the list does not count.
	terminators int64
}

func (s *sorter) openRecords() *recordFile {
	f := &recordFile{file: s.openFile(s.Records, os.O_RDONLY), count: s.Manifest.Records}
	if s.Manifest.Kind == store.Multi {
		f.terminators = 1
	}
	return f
}

// end returns the position after a record, from its entry in the list.
func (f *recordFile) end(entry []byte, number int64) int64 {
	return int64(binary.LittleEndian.Uint64(entry)) + (number+1)*f.terminators
}

// start returns the first position of a record, or the end of the text for the number after the last.
func (f *recordFile) start(d *extmem.Drive, number int64) int64 {
	if number == 0 {
		return 0
	}
	var entry [8]byte
	readAt(d, f.file, entry[:], (number-1)*store.RecordSize)
	return f.end(entry[:], number-1)
}

func (f *recordFile) bounds(d *extmem.Drive, number int64) (lo, hi int64) {
	return f.start(d, number), f.start(d, number+1)
}

// find returns the first record that ends beyond a position, which is the one that holds it.
func (f *recordFile) find(d *extmem.Drive, position int64) int64 {
	return int64(sort.Search(int(f.count), func(number int) bool { return f.start(d, int64(number)+1) > position }))
}

// each visits the records from first up to limit, until visit returns false. turns may be nil.
// If it is not, each holds a tape.
func (f *recordFile) each(d *extmem.Drive, first, limit int64, turns spool, visit func(record) bool) {
	const atOnce = 512
	entries, turned := make([]byte, min(atOnce, limit-first)*store.RecordSize), make([]turn, min(atOnce, limit-first))
	reader := &spoolReader{drive: d, tapes: turns}
	defer reader.close()
	for r := (record{number: first, start: f.start(d, first)}); r.number < limit; {
		n := min(atOnce, limit-r.number)
		readAt(d, f.file, entries[:n*store.RecordSize], r.number*store.RecordSize)
		if turns != nil {
			reader.readAt(extmem.Cast[byte](turned[:n]), r.number*int64(extmem.SizeOf[turn]()))
		}
		for i := range n {
			if r.end, r.turn = f.end(entries[i*store.RecordSize:], r.number), turned[i]; !visit(r) {
				return
			}
			r.number, r.start = r.number+1, r.end
		}
	}
}
