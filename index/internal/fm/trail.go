package fm

import (
	"context"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// A trail is every few rows that the walks from the seeds have passed. With it a mark is a few
// steps from a known row, which spares most of the second walk. It is kept where memory allows:
// at the default sampling, 1.5 bytes a row.
type trail struct {
	pitch int64 // the steps between two rows; walks begin only in rounds that it divides
	rows  []int64
	parts []stretch // of each seed's walk
}

// A stretch is a part of the trail's rows.
type stretch struct{ from, to int64 }

const (
	minPitch, maxPitch = 8, 64
	// hopBytes is twice the size of a hop, since the sorter of marks may take half of what is left.
	hopBytes = 2 * residentLanes * (8 + 16)
)

// layTrail gives each lane room for its share of the trail, and half as much again. A lane that
// runs out of room keeps no more rows.
func (w *walker) layTrail() {
	lanes := int64(w.threads * cap(w.teams[0].rows))
	for pitch := int64(minPitch); pitch <= min(w.sample, maxPitch) && lanes > 0; pitch *= 2 {
		share := (w.rows/lanes*3/2 + 1<<w.seedShift) / pitch
		bytes := 8*share*lanes + 16*(int64(len(w.links))+lanes) + int64(w.threads)*pitch*hopBytes
		if bytes > w.Budget.Available()/3 || pitch < min(w.sample/4, maxPitch) {
			continue
		}
		w.trail = trail{pitch, extmem.MustAlloc[int64](w.Budget, share*lanes), extmem.MustAlloc[stretch](w.Budget, int64(len(w.links)))}
		var from int64
		for i := range w.teams {
			w.teams[i].rooms = extmem.MustAlloc[stretch](w.Budget, int64(cap(w.teams[i].rows)))
			for lane := range w.teams[i].rooms {
				w.teams[i].rooms[lane], from = stretch{from, from + share}, from+share
			}
		}
		return
	}
}

func (t *trail) free(budget *extmem.Budget) {
	extmem.Free(budget, t.rows)
	extmem.Free(budget, t.parts)
}

// extend adds the rows on which the walks stand.
func (t *trail) extend(l *lanes) {
	for i, row := range l.rows {
		if room := &l.rooms[i]; room.from < room.to {
			t.rows[room.from] = row
			room.from++
		}
	}
}

// A hop is the marks that lie equally many steps from a row of the trail.
type hop struct {
	rows  []int64
	marks []mark
}

// markByTrail finds the marks that the trail leads to, and shortens the segments in hand to the rest.
func (w *walker) markByTrail(ctx context.Context) error {
	t := &w.trail
	if t.pitch == 0 {
		return nil
	}
	grain := len(w.segments)/w.threads + 1
	return workers.Ranges(ctx, w.threads, len(w.segments), grain, func(worker, lo, hi int) error {
		size := min(int64(cap(w.teams[worker].rows)), residentLanes)
		rows, marks := extmem.MustAlloc[int64](w.Budget, t.pitch*size), extmem.MustAlloc[mark](w.Budget, t.pitch*size)
		defer extmem.Free(w.Budget, rows)
		defer extmem.Free(w.Budget, marks)
		var hops [maxPitch]hop
		for steps := range t.pitch {
			hops[steps] = hop{rows[steps*size:][:0:size], marks[steps*size:][:0:size]}
		}
		for i := lo; i < hi && ctx.Err() == nil; i++ {
			w.hopAlong(&w.segments[i], &hops, w.teams[worker].letters)
		}
		for steps := range t.pitch {
			w.land(&hops[steps], steps, w.teams[worker].letters)
		}
		return ctx.Err()
	})
}

func (w *walker) hopAlong(s *segment, hops *[maxPitch]hop, letters []uint32) {
	if s.seed == noSeed {
		return
	}
	part, pitch := w.trail.parts[s.seed], w.trail.pitch
	kept := w.trail.rows[part.from:min(part.to, part.from+(s.position-s.last-1)/pitch)]
	further := s.row - w.seedRow(int64(s.seed))
	rowAfter := func(pitches int64) int64 {
		if pitches == 0 {
			return s.row
		}
		row := kept[pitches-1] + further
		if row >= w.rows {
			workers.Abort(errInvalid)
		}
		return row
	}
	end := s.position - int64(len(kept))*pitch
	for position := (s.position - 1) / w.sample * w.sample; position >= end; position -= w.sample {
		pitches, steps := (s.position-position)/pitch, (s.position-position)%pitch
		h := &hops[steps]
		if h.rows, h.marks = append(h.rows, rowAfter(pitches)), append(h.marks, mark{Value: position}); len(h.rows) == cap(h.rows) {
			w.land(h, steps, letters)
		}
	}
	s.row, s.position = rowAfter(int64(len(kept))), end
}

// land takes a hop's steps, delivers its marks and empties it.
func (w *walker) land(h *hop, steps int64, letters []uint32) {
	for range steps {
		w.lfAll(letters, h.rows)
	}
	for i, row := range h.rows {
		h.marks[i].Key = uint64(row)
	}
	h.rows, h.marks = h.rows[:0], w.deliver(h.marks)
}
