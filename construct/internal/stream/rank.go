package stream

// Ranking sorts all positions of a level by their keys and the ranks of their next samples. The
// records hold no positions: their ranks come back as answers, in the order of the text.

import (
	"github.com/bwtforge/bwtforge/construct/internal/keysort"
	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// rank makes one pass of the sorting of a level of names. After the last, the level is done with.
func (s *sorter) rank(depth int) {
	job, meter := s.jobForPositions(depth, keysort.Ranks, "rank", 0, nil), s.meterOf(depth).up
	if s.Sorting == nil {
		s.Sorting = s.planPositions(job, depth, meter.Part(0, 0.05))
	}
	if job.Pass(s.Sorting, meter.Part(0.05, 1)); s.Sorting.Finished() {
		s.Levels, s.Ranks, s.Sorting = s.Levels[:depth], s.Sorting.Answers, nil
	}
}

// jobForPositions returns the sorting of a record for each position of a level. If that has a
// payload of some bytes, fill writes it.
func (s *sorter) jobForPositions(depth int, goal keysort.Goal, name string, payload int, fill func(*scanner, *shuffle.Batch, []int32)) *keysort.Job {
	l := s.Levels[depth]
	var routes int64
	if goal == keysort.Ranks && s.Sorting == nil {
		routes = l.Size
	}
	job := &keysort.Job{
		Format: keysort.Format{Head: keysort.HeadFor(l.samples()), Row: payload}, Goal: goal, Crew: s.crew, Name: stageName(depth, name),
		Limits: s.plan.limits(0, len(s.Ranks.Bins), s.roomFor(routes, nil)), Stretches: l.stretches(), ProducerTapes: scannerTapes(s.Ranks),
	}
	job.NewProducer = func(g *shuffle.Stage, out *keysort.Outlet) func(int) {
		c := s.newScanner(g, depth, s.Ranks)
		put := func(indexes []int32) {
			if c.putKeys(out.Batch, job.Format, indexes); fill != nil {
				fill(c, out.Batch, indexes)
			}
			out.Flush()
		}
		// Only the routes need the records of other passes.
		least, greatest := out.From.Key[0]>>(64-8*l.Width), out.Until.Key[0]>>(64-8*l.Width)
		if out.First && goal == keysort.Ranks {
			greatest = ^uint64(0) >> (64 - 8*l.Width)
		}
		return func(stretch int) { c.scan(stretch, func() { c.eachPosition(least, greatest, put) }) }
	}
	return job
}

// planPositions scans a level for a sample of its records, and plans their sorting.
func (s *sorter) planPositions(job *keysort.Job, depth int, meter workers.Meter) (sorting *keysort.Sorting) {
	l := s.Levels[depth]
	s.noteRanks(depth, job.Name+": sample", meter.Part(0, 0))
	s.crew.For(l.stretches()).Run(meter, job.Name+": sample", scannerTapes(s.Ranks), func(g *shuffle.Stage) {
		sample, step := job.NewSample(g, l.Size, job.Head+l.usualKey()+job.Row)
		shuffle.EachWith(g, l.stretches(), func(int) *picker {
			return s.newPicker(g, depth, job.Head, sample, step)
		}, func(p *picker, stretch int) { p.scan(stretch, p.pick) })
		sorting = job.Plan(sample, keysort.Census{Rows: l.Size, Records: l.Size})
	})
	return sorting
}

func (s *sorter) noteRanks(depth int, stage string, meter workers.Meter) {
	l := s.Levels[depth]
	s.crew.For(l.stretches()).Run(meter, stage, 2, func(g *shuffle.Stage) { l.noteRanks(g, s.Ranks) })
}

// A picker is a scanner that adds records of its windows to a sample.
type picker struct {
	*scanner
	format keysort.Format
	batch  *shuffle.Batch
	sample *keysort.Sample
	step   int64
	whole  *keysort.Mark // to be filled in, or nil
}

func (s *sorter) newPicker(g *shuffle.Stage, depth, head int, sample *keysort.Sample, step int64) *picker {
	p := &picker{scanner: s.newScanner(g, depth, s.Ranks), format: keysort.Format{Head: head}, batch: shuffle.NewBatch(g), sample: sample, step: step}
	if depth == 0 {
		p.whole = s.Top.Whole
	}
	return p
}

func (p *picker) pick() {
	p.eachPick(p.step, func(indexes []int32) {
		p.putKeys(p.batch, p.format, indexes)
		p.sample.Add(p.batch)
	})
	if p.whole != nil && p.position(margin) == 0 { // the whole text starts after its terminator
		p.putKeys(p.batch, p.format, []int32{margin + 1})
		*p.whole = p.format.MarkOf(p.batch.Data)
	}
}

// roomFor returns how many bytes of records a pass should deal, beside the tapes of the state, some
// other tapes, and so many bytes more.
func (s *sorter) roomFor(more int64, others []*extmem.Tape) int64 {
	for _, tape := range append(s.tapes(), others...) {
		if tape != nil {
			more += tape.Bytes
		}
	}
	return s.plan.room(more)
}
