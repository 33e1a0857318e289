package extmem

import (
	"cmp"
	"context"
	"crypto/rand"
	"os"
	"path/filepath"
	"sort"

	"github.com/bwtforge/bwtforge/workers"
)

// A run is sorted items on tapes that follow each other, so that each worker can write a tape of its own.
type run[V comparable] struct {
	tapes []*Tape
	ends  []int64 // the number of items up to the end of each tape
}

func (r *run[V]) len() int64 {
	if len(r.ends) == 0 {
		return 0
	}
	return r.ends[len(r.ends)-1]
}

// read fills items from an index on. It is safe for concurrent use.
func (r *run[V]) read(d *Drive, items []Item[V], index int64) {
	for i := sort.Search(len(r.ends), func(i int) bool { return r.ends[i] > index }); len(items) > 0; i++ {
		n := min(int64(len(items)), r.ends[i]-index)
		ReadTapeAt(d, r.tapes[i], items[:n], index-(r.ends[i]-Len[Item[V]](r.tapes[i])))
		items, index = items[n:], index+n
	}
}

// spill turns the buffer into a run.
func (s *Sorter[V]) spill() {
	s.sortBuffer()
	var r run[V]
	s.extendRun(&r, s.buffer)
	s.runs, s.buffer = append(s.runs, r), s.buffer[:0]
}

// extendRun writes items to the end of a run.
func (s *Sorter[V]) extendRun(r *run[V], items []Item[V]) {
	s.onDrive(len(items), func(ctx context.Context, d *Drive, team int) error {
		// All tapes but the last are whole extents, which leaves no holes in the file.
		extent := BlockLen[Item[V]](d) * s.sizes.extent
		perTape := (len(items)/(team*extent) + 1) * extent
		tapes := make([]*Tape, (len(items)+perTape-1)/perTape)
		workers.Check(workers.Ranges(ctx, team, len(items), perTape, func(_, lo, hi int) error {
			w := NewWriter[Item[V]](d)
			w.Write(items[lo:hi])
			tapes[lo/perTape] = w.Close()
			return nil
		}))
		for _, tape := range tapes {
			r.tapes, r.ends = append(r.tapes, tape), append(r.ends, r.len()+Len[Item[V]](tape))
		}
		return nil
	})
}

// onDrive runs work with a team for so many items, and a block for each of its workers.
func (s *Sorter[V]) onDrive(items int, work func(ctx context.Context, d *Drive, team int) error) {
	if s.scratch == nil {
		path := filepath.Join(cmp.Or(s.resources.TempDir, os.TempDir()), "bwtforge-sort-"+rand.Text())
		options := ScratchOptions{BlockSize: s.sizes.block, ExtentBlocks: s.sizes.extent, Unlinked: true}
		s.scratch = workers.Must(OpenScratch(cmp.Or[FS](s.resources.FS, OS{}), path, options))
	}
	s.withTeam(items, func(team int) {
		workers.Check(s.scratch.Run(s.ctx, s.budget, DriveOptions{Held: team}, func(ctx context.Context, d *Drive) error {
			return work(ctx, d, team)
		}))
	})
}

func (s *Sorter[V]) closeScratch() {
	if s.scratch != nil {
		_ = s.scratch.Close() // its content is dropped anyway
		s.scratch = nil
	}
}
