package column

import (
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/verify/internal/rowtape"
	"github.com/bwtforge/bwtforge/workers"
)

// LF is the stable sort of the last column. Where there are too many codes to count, it is found
// by a radix sort on tapes, a byte at a time, and sorted back by row. The least LCP value since
// the last equal code passes along: each round takes the least since the last equal byte.

// ScatteredBytesPerRow is the scratch space that SortCodes needs.
const ScatteredBytesPerRow = 26

type (
	coded  struct{ row, code, lcp uint64 }
	linked struct{ row, link, lcp uint64 }
)

// A round deals rows out by one byte of their codes.
type round struct {
	shift int
	gaps  *gaps
	piles [rowtape.MaxWriters]*extmem.Writer[coded]
}

func (r *round) deal(c coded) {
	digit := c.code >> r.shift & 0xFF
	r.gaps.push(c.lcp)
	c.lcp = r.gaps.close(digit)
	r.piles[digit].Put(c)
}

// SortCodes puts the links of a scattered alphabet on a tape.
func (s *Source) SortCodes(space *rowtape.Space) {
	var piles []*extmem.Tape
	for shift := 0; shift == 0 || s.MaxCode>>shift > 0; shift += 8 {
		r := &round{shift: shift, gaps: newGaps(s.budget, rowtape.MaxWriters)}
		for i := range r.piles {
			r.piles[i] = extmem.NewWriter[coded](space.Drive)
		}
		if shift == 0 {
			s.dealRows(r)
		}
		eachCoded(space, piles, r.deal)
		piles = piles[:0]
		for _, pile := range r.piles {
			piles = append(piles, pile.Close())
		}
		r.gaps.free(s.budget)
	}

	links, link, last := extmem.NewWriter[linked](space.Drive), uint64(Terminators(&s.Build.Manifest)), ^uint64(0)
	if s.Build.Kind == store.Multi && s.Zeros > 0 {
		s.Distinct++
	}
	eachCoded(space, piles, func(c coded) {
		if c.code != last {
			s.Distinct++
		}
		links.Put(linked{c.row, link, c.lcp})
		link, last = link+1, c.code
	})
	s.drive, s.links = space.Drive, rowtape.Sort[linked](space, links.Close())
}

func eachCoded(space *rowtape.Space, tapes []*extmem.Tape, visit func(coded)) {
	for _, tape := range tapes {
		for block := range extmem.NewReader[coded](space.Drive, tape, extmem.Consume).Blocks() {
			for _, c := range block {
				visit(c)
			}
		}
	}
}

func (s *Source) dealRows(r *round) {
	var lcp *File
	if s.Build.Has(store.LCPFile) {
		var err error
		lcp, err = Open(s.Build, store.LCPFile)
		workers.Check(err)
		defer lcp.Close()
	}
	b := NewBatch(s.budget, s.BatchRows)
	defer b.Free(s.budget)
	for first, rows := int64(0), Rows(&s.Build.Manifest); first < rows; first += int64(len(b.Codes)) {
		b.Resize(rows - first)
		s.file.Rows(b.Codes, first, b.Raw)
		if lcp != nil {
			lcp.Rows(b.Values, first, b.Raw)
		}
		for i, code := range b.Codes {
			if row := first + int64(i); s.terminal(row, code) {
				r.gaps.push(b.Values[i] + 1)
			} else {
				r.deal(coded{uint64(row), code, b.Values[i] + 1})
			}
		}
	}
}
