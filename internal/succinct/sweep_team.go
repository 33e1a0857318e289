package succinct

import (
	"context"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// Workers that each swept a stored sequence for their own batch would each read the whole file.
// So they sweep together, and for each level take turns at two kinds of task:
//
//  1. a batch: deal its positions that have not reached a leaf to their zones;
//  2. a zone: read it once, and take every batch's positions in it a level down.

// A Batch is the arguments of one call of LFAll.
type Batch struct {
	Letters   []uint32
	Positions []int64
}

// A SharedSweep is LFAll on a stored sequence for a batch of each worker at once.
type SharedSweep struct {
	sequence *StoredSequence
	sweepers []sweeper    // one for each batch
	groups   []sweepGroup // one for each worker
	zones    []digitLine  // a zone for each worker
}

const (
	// arrived replaces, among a sweeper's sorted indexes, one whose position has reached a leaf.
	arrived = ^uint32(0)
	// So many positions are worth a worker that deals them, and one that reads their lines.
	dealShare, readShare = 1 << 12, 1 << 5
)

// WorkerBytes returns what a SharedSweep holds for each worker, beside SweepBytes for each position.
func (s *StoredSequence) WorkerBytes() int64 {
	return 8*lineWords*zoneLines + s.heapBytes()
}

// heapBytes covers a worker's group, stack and thread, and where each zone ends in its batch.
func (s *StoredSequence) heapBytes() int64 { return 96<<10 + 4*(s.lines/zoneLines+1) }

// Share returns a sweep for so many workers. It holds WorkerBytes of the budget for each, until it is closed.
func (s *StoredSequence) Share(budget *extmem.Budget, threads int) (*SharedSweep, error) {
	zones, err := extmem.Alloc[digitLine](budget, threads*zoneLines)
	if err == nil {
		err = budget.Reserve(int64(threads) * s.heapBytes())
	}
	if err != nil {
		extmem.Free(budget, zones)
		return nil, err
	}
	return &SharedSweep{sequence: s, sweepers: make([]sweeper, threads), groups: make([]sweepGroup, threads), zones: zones}, nil
}

// Close gives the memory back.
func (t *SharedSweep) Close(budget *extmem.Budget) {
	extmem.Free(budget, t.zones)
	_ = budget.Reserve(-int64(len(t.groups)) * t.sequence.heapBytes())
}

// LFAll takes a batch for each worker.
func (t *SharedSweep) LFAll(ctx context.Context, batches []Batch) error {
	left := 0
	for _, batch := range batches {
		left += len(batch.Positions)
	}
	for depth := 0; ; depth++ {
		err := workers.For(ctx, min(len(batches), left/dealShare+1), len(batches), func(_, i int) error {
			w := &t.sweepers[i]
			if depth == 0 {
				w.start(len(batches[i].Positions))
			} else {
				w.active, w.sorted = slices.DeleteFunc(w.sorted, func(i uint32) bool { return i == arrived }), w.active
			}
			w.deal(batches[i].Positions, t.sequence.lines<<lineShift, zoneShift)
			return nil
		})
		left = 0
		for i := range batches {
			left += len(t.sweepers[i].sorted)
		}
		if err != nil || left == 0 {
			return err
		} else if depth == maxDepth {
			panic(tooDeep)
		}
		err = workers.For(ctx, min(len(batches), left/readShare+1), len(t.sweepers[0].ends), func(worker, zone int) error {
			t.descendZone(worker, zone, depth, batches)
			return nil
		})
		if err != nil {
			return err
		}
	}
}

// members returns the indexes that deal has put in a zone.
func (w *sweeper) members(zone int) []uint32 {
	if zone == 0 {
		return w.sorted[:w.ends[0]]
	}
	return w.sorted[w.ends[zone-1]:w.ends[zone]]
}

func (t *SharedSweep) descendZone(worker, zone, depth int, batches []Batch) {
	count := 0
	for i := range batches {
		count += len(t.sweepers[i].members(zone))
	}
	if count == 0 {
		return
	}
	s, g, lines := t.sequence, &t.groups[worker], t.zones[worker*zoneLines:][:zoneLines]
	if g.sweeper == nil {
		g.sweeper = &sweeper{} // borrows each batch's nodes, and collects in active the members that go on
	}
	g.origin, g.depth, g.zone = int64(zone)<<zoneShift, depth, *s.tables
	g.zone.lines, g.zone.pages = lines, s.tables.pages[g.origin>>pageShift:]
	if count >= sparseLines {
		s.readZone(lines, g.origin>>lineShift)
	}
	for i, batch := range batches {
		members := t.sweepers[i].members(zone)
		if count < sparseLines {
			s.readMembers(lines, g.origin>>lineShift, batch.Positions, members)
		}
		g.nodes, g.letters, g.positions = t.sweepers[i].nodes, batch.Letters, batch.Positions
		for part := range slices.Chunk(members, batchSize) {
			g.active = g.active[:0]
			g.advance(part)
			for j := copy(part, g.active); j < len(part); j++ {
				part[j] = arrived
			}
		}
	}
}
