package stream

import (
	"iter"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

// state is all that one step hands to the next, and so all that a checkpoint holds.
type state struct {
	// Identity stands for the text and the options.
	Identity      string
	Block, Extent int
	Top           *top
	// Levels are those whose rows are not sorted yet, from the top down.
	Levels []*level
	// Order holds the sorted rows of the level below the last of Levels.
	Order *order
	// Answers holds the gathered samples of the last of Levels, or the values of the LCP array.
	Answers *answers
	// Halfway is set between the two passes of inducing bytes.
	Halfway *halfway
	// Reaches holds the irreducible values of the LCP array.
	Reaches *reaches
	Files   map[string]store.FileInfo

	Described, Done                                   bool
	Alphabet, Runs, Primary, Factors, DistinctFactors int64
}

// top is what the input needs, beside its file, to be read as a row of cycles.
type top struct {
	Size    int64
	Starts  *extmem.Tape // for circular kinds: a bit for each position
	Turned  *extmem.Tape // for the kind ebwt: the text, with each cycle turned to its least rotation
	Records *extmem.Tape // of span, where rows need their records
	Zones   zones        // for tokens
}

// A level is one text of the recursion.
type level struct {
	Size int64
	// Names is the text, except at the top level of bytes. A name is the first row of its bucket.
	// Its top bit marks the start of a cycle.
	Names spool
	Wide  bool // names have 64 bits, not 32

	Marks   spool // of marks, for each 64 positions
	Singles spool // of singles: the cycles of one symbol, which have no sample
	Zones   zones
	// Rows and Seeds count, for each byte, its positions and its LMS positions.
	Rows, Seeds []int64 `json:",omitempty"`
}

// A single is a cycle of one symbol. It sorts between the L and S rows of its bucket.
// singles are so many equal ones in a row.
type singles struct{ position, count, symbol uint64 }

// eachSingle visits the singles of a level in order.
func (l *level) eachSingle(d *extmem.Drive, visit func(position, symbol uint64)) {
	for block := range spoolBlocks[singles](d, l.Singles, extmem.Keep) {
		for _, s := range block {
			for i := range s.count {
				visit(s.position+i, s.symbol)
			}
		}
	}
}

func (l *level) samples() int64 { return l.Zones.List[len(l.Zones.List)-1].Before }

// forget lets go of what inducing does not need.
func (l *level) forget() { l.Names, l.Marks = nil, nil }

// zones index a text coarsely, so that work can start anywhere in it.
type zones struct {
	Size int64  // a multiple of 64
	List []zone // and one for the end of the text
}

type zone struct {
	Before    int64 // the number of samples before the zone
	NextStart int64 // the first start of a cycle from the zone on, or the end of the text
	LastStart int64 // the last one before the zone
}

// tapes lists every tape of the state.
func (s *state) tapes() []*extmem.Tape {
	var all []*extmem.Tape
	if t := s.Top; t != nil {
		all = append(all, t.Starts, t.Turned, t.Records)
	}
	for _, l := range s.Levels {
		all = append(all, slices.Concat(l.Names, l.Marks, l.Singles)...)
	}
	if o := s.Order; o != nil {
		all = append(all, o.Low, o.High, o.IsLow)
	}
	if a := s.Answers; a != nil {
		all = append(append(all, a.Route...), a.Parts...)
	}
	if h := s.Halfway; h != nil {
		all = append(append(all, h.Turned, h.Cuts), h.Turns...)
	}
	if r := s.Reaches; r != nil {
		all = append(all, r.Segments...)
	}
	return slices.DeleteFunc(all, func(t *extmem.Tape) bool { return t == nil })
}

func (s *state) has(file string) bool {
	_, ok := s.Files[file]
	return ok
}

// A spool is tapes that are read as one, each written by its own worker.
type spool []*extmem.Tape

// readSpool fills values from the given index on.
func readSpool[T comparable](d *extmem.Drive, tapes spool, values []T, from int64) {
	for _, tape := range tapes {
		n := extmem.Len[T](tape)
		taken := max(0, min(int64(len(values)), n-from))
		extmem.ReadTapeAt(d, tape, values[:taken], from)
		values, from = values[taken:], max(0, from-n)
	}
}

// spoolBlocks yields the blocks of all tapes.
func spoolBlocks[T comparable](d *extmem.Drive, tapes spool, mode extmem.ReadMode) iter.Seq[[]T] {
	return func(yield func([]T) bool) {
		for _, tape := range tapes {
			for block := range extmem.NewReader[T](d, tape, mode).Blocks() {
				if !yield(block) {
					return
				}
			}
		}
	}
}
