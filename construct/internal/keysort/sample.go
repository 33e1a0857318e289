package keysort

import (
	"math"
	"sync"

	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
)

// A Sample is records that were picked evenly from the input of a sorting. It is safe for concurrent use.
type Sample struct {
	mu      sync.Mutex
	part    Part
	room    int // records
	count   int
	filled  int
	offered int64 // also those for which there was no room
}

// sampleCost is the memory for each record of a sample. It holds no payload.
const sampleCost = RecordCost + 8 + MaxKey

// newSample returns an empty sample in memory, of records with such a head.
func newSample(memory []byte, head int) *Sample {
	s := &Sample{part: Part{Format: Format{Head: head}}, room: min(numberMask, (len(memory)-partSlack)/sampleCost)}
	s.part.lay(memory, s.room, true)
	return s
}

// Add takes the records of a batch, and empties it.
func (s *Sample) Add(b *shuffle.Batch) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i := range b.Count {
		s.add(b.Record(i))
	}
	b.Count = 0
}

// AddRecord takes one record.
func (s *Sample) AddRecord(record []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.add(record)
}

func (s *Sample) add(record []byte) {
	if s.offered++; s.count < s.room {
		s.filled += copy(s.part.data[s.filled:], record[:s.part.Size(record)])
		s.count++
	}
}

// sorted sorts the sample by key and tie.
func (s *Sample) sorted() *Part {
	p := &s.part
	p.items, p.offsets, p.repeats = p.items[:s.count], p.offsets[:s.count], nil
	p.index(0, s.filled, 0)
	p.sort()
	return p
}

// A Census says how large the input of a sorting is, as far as that is known.
type Census struct {
	// Rows counts the rows, and Records the records. They differ only in a grouped format.
	// If Rows is 0, the records of the sample are taken to stand for Step each.
	Rows, Records int64
	Step          float64
}

// A load is what some records take: on tapes, and in a part.
type load struct{ bytes, memory float64 }

// weigh returns what each record of the sorted sample stands for, by its rank.
//
// A grouped format is sampled by rows, each of which brings a share of a record's head and key.
// A key that the sample has twice is frequent, and its groups are long. The records that are
// expected in all are put down to the other keys.
func (j *Job) weigh(p *Part, c Census) func(rank int) load {
	step, rareShare := float64(c.Rows)/float64(max(1, p.Len())), 1.0
	sameKey := func(a, b int) bool {
		return a >= 0 && b < p.Len() && string(p.Key(p.Record(a))) == string(p.Key(p.Record(b)))
	}
	isRare := func(rank int) bool { return !j.Grouped || !sameKey(rank-1, rank) && !sameKey(rank, rank+1) }
	if j.Grouped {
		rare := 1
		for rank := range p.Len() {
			if isRare(rank) {
				rare++
			}
		}
		rareShare = min(1, float64(c.Records)/(float64(rare)*step))
	}
	return func(rank int) load {
		const frequentShare = 1.0 / 64
		share := frequentShare
		if isRare(rank) {
			share = max(share, rareShare)
		}
		bytes := float64(j.Row) + share*float64(p.Size(p.Record(rank)))
		return load{step * bytes, step * (bytes + share*RecordCost)}
	}
}

// cut returns splitters for at most so many bins of about equal memory, and each bin's bytes on tapes.
//
// For naming, equal keys must share a bin, so a splitter lies before all records of its key. A key
// that would have made two splitters gets a bin to itself, which needs no sorting however large.
func (j *Job) cut(p *Part, weight func(rank int) load, total load, bins int) (splitters []Mark, bytes []float64) {
	bytes = []float64{0}
	add := func(m Mark) {
		if last := len(splitters) - 1; last < 0 || splitters[last] != m {
			splitters, bytes = append(splitters, m), append(bytes, 0)
		}
	}
	var memory float64
	for rank, due := 0, 1; rank < p.Len(); rank++ {
		w := weight(rank)
		// Where a record weighs more than a bin, the next one still starts a bin. So two records are always parted.
		if rank > 0 && due < bins && (memory >= total.memory*float64(due)/float64(bins) || rank == p.Len()-1 && due == 1) {
			m := p.MarkOf(p.Record(rank))
			if j.Goal == Names {
				m.Tie = 0
				if last := len(splitters) - 1; last >= 0 && splitters[last].Key == m.Key {
					m.Tie = afterAllTies
				}
			}
			add(m)
			due++
		}
		memory += w.memory
		bytes[len(bytes)-1] += w.bytes
	}
	return splitters, bytes
}

// afterAllTies puts a mark after all records of its key.
const afterAllTies = math.MaxUint64

func sum(p *Part, weight func(rank int) load) (total load) {
	for rank := range p.Len() {
		w := weight(rank)
		total.bytes, total.memory = total.bytes+w.bytes, total.memory+w.memory
	}
	return total
}
