package rindex

import (
	"errors"
	"iter"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index/internal/lyndon"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// positions gives the suffix array at rows that never fall.
type positions interface{ at(row int64) int64 }

// suffixArray reads the build's file sa through a window.
type suffixArray struct {
	*builder
	lead   int64 // the rows before the file's first: the terminator's, in the kind bwt
	first  int64 // the entry at the start of window
	window []int64
	data   []byte
}

const windowEntries = 8 << 10

func (b *builder) newSuffixArray() *suffixArray {
	return &suffixArray{
		builder: b, lead: b.rows - b.Build.Rows,
		window: make([]int64, 0, min(b.rows, windowEntries)), data: make([]byte, min(b.rows, windowEntries)*int64(b.Build.Width)),
	}
}

func (s *suffixArray) at(row int64) int64 {
	if row -= s.lead; row < 0 {
		return s.Build.Rows
	}
	if row >= s.first+int64(len(s.window)) {
		width := s.Build.Width
		data := s.data[:min(windowEntries, s.Build.Rows-row)*int64(width)]
		workers.Check(s.ctx.Err())
		workers.Check(extmem.ReadAt(s.sa, data, row*int64(width)))
		s.first, s.window = row, store.DecodeEntries(s.window, data, width)
	}
	return s.window[row-s.first]
}

// walked holds what the walk found: the positions of seeds, heads, tails and the starts of texts.
type walked struct {
	legs  []leg
	seeds lyndon.Seeds
	notes *extmem.Sorter[place]

	block []note
	next  func() ([]note, bool)
	stop  func()
}

var errStopped = errors.New("no more notes are wanted")

// open starts reading the notes in order.
func (w *walked) open() {
	w.next, w.stop = iter.Pull(func(yield func([]note) bool) {
		err := workers.Guard(func() error {
			w.notes.Drain(func(block []note) {
				if !yield(block) {
					workers.Abort(errStopped)
				}
			})
			return nil
		})
		if !errors.Is(err, errStopped) {
			workers.Check(err)
		}
	})
	w.block, _ = w.next() // now, while the budget has room for the merge
}

// at returns -1 for a row that the walk did not reach, as happens only in a damaged transform.
func (w *walked) at(row int64) int64 {
	if w.seeds.Has(row) {
		return w.legs[row>>w.seeds].base
	}
	for more := true; more; w.block, more = w.next() {
		for ; len(w.block) > 0; w.block = w.block[1:] {
			if n := &w.block[0]; n.Key == uint64(row) {
				return w.legs[n.Value.leg].base + n.Value.offset
			} else if n.Key > uint64(row) {
				return -1
			}
		}
	}
	return -1
}
