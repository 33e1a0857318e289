package stream

// A text of bytes has so few distinct keys that a record for each position would be mostly
// repeats. So its rows are sorted in groups:
//
//  1. deal each sample's phrase by the rank of the next sample (this file). A phrase is the positions
//     from a sample up to the next, whose keys are the suffixes of the sample's key;
//  2. take the phrases in the order of those ranks. The positions of each key then come in their
//     final order, and make a record for many rows at once (expand.go);
//  3. sort the records, of which there are few, and copy their rows to the files (rows.go).
//
// On a tape, a phrase is:
//
//	head      its shape in the low four bits, and above them the rank, less that of its bin's first
//	position  the low two bytes of its first, if positions are wanted
//	body      the symbol before it, and as much of its key as the shape does not tell
//
// The rest of the position changes seldom, and then comes before the phrase as a record of its own.

import (
	"encoding/binary"
	"math/bits"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/keysort"
	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
)

// The shapes of phrases. From 1 to longestReach, a phrase has so many positions, and ends at an LMS position.
const (
	noPhrase = 0
	// openPhrase is one position, whose key reaches no LMS position.
	openPhrase = longestReach + 1
	// Above openPhrase, a phrase has so many positions more than that, and ends at a terminator.
	// runPhrase is the positions of a long run. Its body has the run's symbol, tag and number.
	runPhrase = 2*longestReach + 2
	// pageRecord holds the rest of the positions that follow.
	pageRecord = runPhrase + 1

	shapeBits = 4
	shapeMask = 1<<shapeBits - 1
	pageBits  = 16
	pageSize  = 4 // with its shape
)

// bodySizes has the bytes of each shape's body.
var bodySizes = [1 << shapeBits]uint8{1: 3, 4, 5, 6, 7, 8, openPhrase: 8, 2, 3, 4, 5, 6, 7, runPhrase: 8}

// phrases are all that the rows of a text of bytes are made from.
type phrases struct {
	// Bins holds the phrases. Each has those of Chunk ranks, of the Ranks that there are.
	Bins         []shuffle.Bin
	Chunk, Ranks int64
	// Loose holds the rows that have no next sample, for each stretch.
	Loose []*extmem.Tape
}

func (p *phrases) headSize() int { return shuffle.Width(p.Chunk<<shapeBits - 1) }

func (p *phrases) size() (size int64) {
	for _, bin := range p.Bins {
		size += bin.Bytes
	}
	return size
}

// drop lets go of so many of the first bins, and after those of the tapes of loose rows.
func (p *phrases) drop(tasks int) {
	clear(p.Bins[:min(tasks, len(p.Bins))])
	clear(p.Loose[:max(0, tasks-len(p.Bins))])
}

// loose rows are a terminator's, or those of equal cycles of one symbol that follow each other.
type loose struct {
	// start holds the first position in the level's text, above the symbol that precedes it.
	start uint64
	// more is the terminator's position in the input, or the number of cycles.
	more int64
}

// groupsRows reports whether the top level is sorted in groups. A landmark would cut a phrase
// whose keys are not suffixes of the first.
func (s *sorter) groupsRows() bool {
	return s.Manifest.SymbolWidth == 1 && !s.Levels[0].Landmarks
}

// dealPhrases turns the ranks into phrases, and plans the sorting of the rows.
func (s *sorter) dealPhrases() {
	l, meter, name := s.Levels[0], s.meterOf(0).up.Part(0, 0.15), stageName(0, "phrases")
	p := &phrases{Ranks: l.samples(), Loose: make([]*extmem.Tape, l.stretches())}
	p.Chunk = s.plan.phraseChunk(p.Ranks, len(s.Ranks.Bins))
	deal := &shuffle.Deal{Limit: int(max(1, ceilDiv(p.Ranks, p.Chunk))), Lasting: true}
	// The phrases will have taken the place of the ranks, at about twice their size.
	job := s.jobForGroups(p, s.roomFor(7*p.Ranks, nil))
	s.noteRanks(0, name, meter.Part(0, 0))
	s.crew.For(l.stretches()).Run(meter, name, scannerTapes(s.Ranks)+deal.Limit+1, func(g *shuffle.Stage) {
		// A group's record adds a few per cent to its rows.
		sample, step := job.NewSample(g, l.Size, job.Row+1)
		deal.Open(g)
		var deep atomic.Int64
		shuffle.EachWith(g, l.stretches(), func(worker int) *phraser {
			return &phraser{
				picker: s.newPicker(g, 0, job.Head, sample, step), phrases: p, positions: s.wantsPositions(),
				dealer: deal.Dealer(worker), out: shuffle.NewBatch(g), pages: shuffle.Take[uint32](g, deal.Limit), deep: &deep,
			}
		}, func(r *phraser, stretch int) {
			r.loose = shuffle.NewResult[loose](g)
			r.scan(stretch, func() {
				r.pick()
				r.eachSample(r.putPhrases)
				r.putLoose()
			})
			p.Loose[stretch] = r.loose.Close()
		})
		p.Bins = deal.Close()
		s.Sorting = job.Plan(sample, keysort.Census{Rows: l.Size, Records: expectedGroups(l.Distinct, deep.Load())})
	})
	s.Phrases, s.Ranks = p, nil
}

// expectedGroups estimates the records of the rows from those of naming, which dropped repeats in
// much the same way. Each distinct phrase brings two or three distinct suffixes. A row
// that is deep in a run shares its key with few others.
func expectedGroups(distinct, deep int64) int64 { return 3*distinct + deep }

// deepInRun is how much of its run is left at such a row, at the least.
const deepInRun = 1 << 10

// A phraser deals the phrases of stretches.
type phraser struct {
	*picker
	*phrases
	positions bool
	dealer    *shuffle.Dealer
	out       *shuffle.Batch
	pages     []uint32 // of the last phrase in each bin
	loose     *extmem.Writer[loose]
	deep      *atomic.Int64 // counts the rows that are deep in runs
}

func (r *phraser) putPhrases(indexes []int32) {
	ends, b, head := extmem.Cast[byte](r.ends), r.out, r.headSize()
	fixed, back := head+2*bitset.Bit(r.positions), r.origin-int64(bitset.Bit(r.terminated))
	if len(indexes) == 0 {
		return
	}
	at, n, ranks := 0, 0, r.ranks[r.samplesThrough(int(indexes[0])):][:len(indexes)]
	for k, index := range indexes {
		i := int(index)
		shape := 1 + bits.TrailingZeros64(bitsFrom(ends, i+1)|1<<longestReach)
		body, rank := binary.BigEndian.Uint64(r.bytes[i-1:i+7]), ranks[k]
		if r.odd.Has(i) {
			if shape, body, rank = r.oddPhrase(i); shape == noPhrase {
				continue
			}
		}
		bin, position := rank/uint64(r.Chunk), back+int64(i)
		if page := uint32(position >> pageBits); r.positions && r.pages[bin] != page {
			r.pages[bin] = page
			binary.LittleEndian.PutUint32(b.Data[at:], page<<8|pageRecord)
			at += pageSize
		}
		record := (*[24]byte)(b.Data[at : at+24])
		binary.LittleEndian.PutUint64(record[:], (rank-bin*uint64(r.Chunk))<<shapeBits|uint64(shape))
		binary.LittleEndian.PutUint16(record[head&7:], uint16(position))
		binary.BigEndian.PutUint64(record[fixed&15:], body)
		at += fixed + int(bodySizes[shape&shapeMask])
		b.Bins[n], b.Offsets[n+1] = uint16(bin), uint32(at)
		n++
	}
	b.Count = n
	r.dealer.Put(b)
}

// oddPhrase returns the phrase of any sample. A terminator has none.
func (r *phraser) oddPhrase(index int) (shape int, body, rank uint64) {
	var key [keysort.MaxKey + 8]byte
	length, rank := r.keyOf(key[:], index)
	const tagAt = longestReach + 1
	if length > tagAt && key[tagAt] == tagTerminator {
		return noPhrase, 0, 0
	}
	before, _ := r.rowOf(index)
	body = before<<56 | binary.BigEndian.Uint64(key[:])>>8
	switch tag := key[tagAt]; {
	case length <= tagAt:
		return length - 1, body, rank
	case tag == tagOpen:
		return openPhrase, body, rank
	case tag <= longestReach:
		return openPhrase + int(tag), body, rank
	}
	if rest := r.restOfRun(index); rest > deepInRun {
		r.deep.Add(rest - deepInRun)
	}
	return runPhrase, body&^(1<<48-1) | binary.BigEndian.Uint64(key[tagAt:])>>16, rank
}

// putLoose writes the loose rows of the window.
func (r *phraser) putLoose() {
	w := r.loose
	for i := r.starts.Next(margin, r.end); i < r.end; i = r.starts.Next(i+1, r.end) {
		if !r.terminated && !r.starts.Has(i+1) {
			continue
		}
		symbol, position := r.rowOf(i)
		row := loose{uint64(r.position(i))<<8 | symbol, position}
		if !r.terminated {
			if row.more = 1; w.Used > 0 {
				if last := &w.Block[w.Used-1]; last.start+uint64(last.more)<<8 == row.start {
					last.more++
					continue
				}
			}
		}
		w.Put(row)
	}
}
