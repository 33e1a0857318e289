package keysort

import (
	"math"

	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
)

// A Goal is what a sorting is for.
type Goal int

// The goals.
const (
	// Ranks answers each record with the number of smaller records. No two may be equal.
	Ranks Goal = iota
	// Names answers each record with twice the number of smaller distinct keys, plus 1 if it is
	// unique: no other record has its key, and its tie is 0. The other possible tie is 1.
	Names
	// Visits shows the sorted parts to a visitor. No two records may be equal.
	Visits
)

// Limits say what a sorting may use.
type Limits struct {
	// Part is the memory in which each worker sorts, and Refan the bins that it may deal one bin to beside that.
	Part  int64
	Refan int
	// Fan is the most bins of a pass, and Bins the most of all passes.
	Fan, Bins int
	// Room is how many bytes of records should be on tapes at a time.
	Room int64
	// Sample is the most memory for the sample.
	Sample int64
}

// A Job describes a sorting.
type Job struct {
	Format
	Limits
	Goal Goal
	Crew shuffle.Crew
	// Name is the start of the names of its stages.
	Name string
	// Stretches is the number of the tasks that make the records.
	Stretches int
	// NewProducer returns one worker's way to make the records of a stretch, the same in every pass.
	// A producer holds at most ProducerTapes tapes.
	NewProducer   func(g *shuffle.Stage, out *Outlet) func(stretch int)
	ProducerTapes int
	// NewVisitor returns one worker's visitor. Parts come to it in any order.
	NewVisitor func(g *shuffle.Stage) func(*Part)
}

// A Sorting is the state of a job between two passes. It can be saved as JSON.
type Sorting struct {
	Splitters []Mark
	// Bytes is what each bin is expected to take on tapes.
	Bytes []float64
	// Done is the number of bins that have been sorted. Count is their rows, or for Names their distinct keys.
	Done    int
	Count   int64
	Answers *shuffle.Answers `json:",omitempty"`
	// Waves is set during a last pass that is made in waves.
	Waves *Waves `json:",omitempty"`
}

const (
	// A bin that is cut from this many records of a sample is within a quarter of its planned size, but for 1 in 400.
	samplesPerBin = 128
	plannedFill   = 0.75
	// Parts of about cachedPart bytes are sorted within the cache. Those below smallestPart are not worth a task.
	cachedPart, smallestPart = 3 << 20, 128 << 10
	// binsPerWorker even out the workers' loads in a pass.
	binsPerWorker = 6
	// mostPasses bounds how often the input is scanned for the sake of scratch space.
	mostPasses = 8
)

// binsFor returns the number of bins for records of such a load.
func (j *Job) binsFor(total load) int {
	passes := min(mostPasses, math.Ceil(total.bytes/float64(max(1, j.Room))))
	needed := total.memory / (plannedFill * float64(min(j.Part, LargestPart)))
	wanted := max(total.memory/cachedPart, min(total.memory/smallestPart, binsPerWorker*float64(j.Crew.Workers)*passes))
	if wanted < 4*shuffle.ShortRoute && j.Crew.Workers*binsPerWorker < shuffle.ShortRoute/2 {
		wanted = min(wanted, shuffle.ShortRoute)
	}
	if j.Goal == Visits { // so that a last pass in waves can take all that is left
		passes = 1
	}
	wanted = min(wanted, passes*float64(j.Fan))
	return max(1, int(min(math.Ceil(max(needed, wanted)), float64(min(j.Bins, j.Fan*mostPasses, shuffle.MaxBins)))))
}

// NewSample returns an empty sample for about so many records of about that size. One record in
// every step should be added to it.
func (j *Job) NewSample(g *shuffle.Stage, records int64, size int) (s *Sample, step int64) {
	bytes := float64(records) * float64(size)
	wanted := min(int64(j.binsFor(load{bytes, bytes + float64(records)*RecordCost})+8)*samplesPerBin, j.Sample/sampleCost/2)
	step = max(1, (records+wanted-1)/wanted)
	return newSample(shuffle.Take[byte](g, int(2*wanted*sampleCost+partSlack)), j.Head), step
}

// Plan starts a sorting. The sample is used up.
func (j *Job) Plan(sample *Sample, c Census) *Sorting {
	if c.Rows == 0 {
		c.Rows = int64(c.Step * float64(sample.offered))
	}
	p, s := sample.sorted(), &Sorting{}
	weight := j.weigh(p, c)
	total := sum(p, weight)
	s.Splitters, s.Bytes = j.cut(p, weight, total, j.binsFor(total))
	if j.Goal != Visits {
		s.Answers = shuffle.NewAnswers(j.Stretches, len(s.Bytes))
	}
	return s
}

// Finished reports whether all passes have been made.
func (s *Sorting) Finished() bool { return s.Done == len(s.Bytes) }

// nextLimit returns the bin after those of the next pass. A pass is as large as it may be, since the
// first must make every record for the route, and later ones make only their own.
func (j *Job) nextLimit(s *Sorting) int {
	var all float64
	for _, bytes := range s.Bytes {
		all += bytes
	}
	room := max(float64(j.Room), all/mostPasses)
	limit := s.Done + 1
	for room -= s.Bytes[s.Done]; limit < min(len(s.Bytes), s.Done+j.Fan) && room >= s.Bytes[limit]/2; limit++ {
		room -= s.Bytes[limit]
	}
	return limit
}

// setBases turns answers that count within their bins into ones that count from first, and returns the count after them.
func (j *Job) setBases(answers []shuffle.BinAnswers, counts []int64, first int64) int64 {
	for i, count := range counts {
		answers[i].Base = j.answerFor(first)
		first += count
	}
	return first
}

// answerFor returns the least answer of a record that has so many rows or distinct keys before it.
func (j *Job) answerFor(count int64) uint64 {
	if j.Goal == Names {
		return 2 * uint64(count)
	}
	return uint64(count)
}

// Tapes lists the tapes of a sorting, which may be nil.
func (s *Sorting) Tapes() []*extmem.Tape {
	if s == nil {
		return nil
	}
	tapes := s.Answers.Tapes()
	if s.Waves != nil {
		for _, bin := range s.Waves.Bins {
			tapes = append(tapes, bin.Tapes...)
		}
	}
	return tapes
}

// holdsOneKey reports whether a bin lies between the first and the last tie of one key, when naming.
func holdsOneKey(splitters []Mark, bin int) bool {
	return bin < len(splitters) && splitters[bin].Tie == afterAllTies
}
