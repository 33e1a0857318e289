package merging

import (
	"path/filepath"

	"github.com/bwtforge/bwtforge/construct/internal/merging/gaps"
	"github.com/bwtforge/bwtforge/construct/internal/merging/lastfirst"
	"github.com/bwtforge/bwtforge/construct/internal/merging/marks"
	"github.com/bwtforge/bwtforge/construct/internal/merging/walk"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

// A Spread is a merge of two builds in steps that share only files, and so can run on many
// machines. Package shard plans and runs them.
//
//  1. Rank, for each group of the guest's records. It walks the small build that the group was
//     sorted in, so it needs neither the guest nor the memory for it.
//  2. Interleave, for each range of the host's rows.
//  3. Join, once. It reads no file that has an entry for each row.
//
// Of the host and the guest, the steps read only bwt, the arrays and starts, and they make no more
// than these. Each gives the same bytes whenever it is run.
type Spread struct {
	// Resources must be resolved, and TempDir a directory that the step has to itself.
	extmem.Resources
	// Host is searched, and has no fewer rows than Guest. Rank needs only the guest's counts.
	Host, Guest *store.Build
	// GuestFirst puts the guest's records before the host's.
	GuestFirst bool
	// Arrays are those to make of sa, lcp and da, with entries as wide as the host's.
	Arrays []string
	// Ranges is the number of steps that interleave.
	Ranges int
	// NoSync skips fsync.
	NoSync bool

	Tuning Tuning
}

// start begins a step's work, which is to walk guest and to search host, if they are not nil.
func (s *Spread) start(p Plan, guest, host *store.Build) (*Work, error) {
	p, err := p.Fit(s.Resources, "this merge", guest, host)
	if err != nil {
		return nil, err
	}
	return p.Start(s.Resources, s.Tuning, filepath.Join(s.TempDir, "marks")), nil
}

func (s *Spread) inOrder() (first, second *store.Build) {
	if s.GuestFirst {
		return s.Guest, s.Host
	}
	return s.Host, s.Guest
}

// result returns the manifest of the merged build, as far as it is known beforehand.
func (s *Spread) result() store.Manifest {
	m := Joined(s.Host, s.Guest)
	m.Width = s.Host.Width
	return m
}

// A Need is the memory limit that a step is refused below, and that at which it runs at full speed.
type Need struct{ Least, Full int64 }

// RankNeed returns the memory of Rank for a group of the given part.
func (s *Spread) RankNeed(part *store.Build) Need {
	p := s.rankPlan(part)
	p.Shape.Threads = 1
	least := p.least(part, s.Host)
	p.Shape.Threads = s.Threads
	_, partTable := lastfirst.ResidentMemory(part)
	_, hostTable := lastfirst.ResidentMemory(s.Host)
	full := p.least(nil, nil) + partTable + hostTable + p.Shape.InMemory()
	if p.Shape.SeamRows > 0 {
		full += walk.MinimaMemory(s.Host, true)
	}
	return s.need(least, full+full/8) // a share of what is spare goes to the records
}

// InterleaveNeed returns the memory of Interleave, where the guest's rows fall evenly.
func (s *Spread) InterleaveNeed(groups int) Need {
	p := s.interleavePlan(groups, s.Host.Rows/int64(s.Ranges)+1, s.Guest.Rows/int64(s.Ranges)+1)
	p.Shape.Threads = 1
	least := p.least(nil, nil)
	p.Shape.Threads = s.Threads
	return s.need(least, p.least(nil, nil)+2*p.Shape.InMemory())
}

func (s *Spread) need(least, full int64) Need {
	return Need{Least: extmem.LimitFor(least), Full: extmem.LimitFor(max(least, full, memoryForThreads(s.Threads)))}
}

func (s *Spread) rankPlan(part *store.Build) Plan {
	p := s.planFor(marks.Shape{Rows: ownedFrom(s.Host, part) + part.Rows, SeamRows: part.Rows})
	p.Distinct = 0 // it weaves nothing
	return p
}

func (s *Spread) interleavePlan(groups int, hostRows, guestRows int64) Plan {
	p := s.planFor(marks.Shape{Rows: hostRows + guestRows, SeamRows: guestRows})
	p.Held = gaps.SumMemory(groups)
	return p
}

func (s *Spread) planFor(shape marks.Shape) Plan {
	p := mergePlan(s.Host, s.Guest, s.Arrays)
	if p.Shape.Rows = shape.Rows; p.Shape.SeamRows > 0 {
		p.Shape.SeamRows = shape.SeamRows
	}
	return p
}

func (s *Spread) layout() gaps.Layout {
	return gaps.Layout{HostRows: s.Host.Rows, Ranges: s.Ranges, Seams: mergePlan(s.Host, s.Guest, s.Arrays).Shape.SeamRows > 0}
}
