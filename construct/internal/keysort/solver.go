package keysort

import (
	"math"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
)

// A solver is one worker's means to sort bins.
type solver struct {
	*Job
	stage  *shuffle.Stage
	memory []byte
	part   Part
	visit  func(*Part)
	batch  *shuffle.Batch // made for the first bin that is too large
}

// leastMemory holds a sample of some records, or the longest record.
const leastMemory = 4 << 10

func (j *Job) newSolver(g *shuffle.Stage, memory int64) *solver {
	v := &solver{Job: j, stage: g, memory: shuffle.Take[byte](g, int(max(memory, leastMemory)+8)), part: Part{Format: j.Format}}
	if j.Goal == Visits {
		v.visit = j.NewVisitor(g)
	}
	return v
}

// A task is a bin to sort.
type task struct {
	bin      *shuffle.Bin
	mode     extmem.ReadMode // for its last reading
	firstRow int64
	oneKey   bool // it is known to hold one key only
	// outermost says that it is no part of a larger bin, so its answers outlive the step.
	outermost bool
}

// solve returns a bin's answers, counted within the bin, and the number of its records or, for Names, distinct keys.
func (v *solver) solve(t task) (answers shuffle.BinAnswers, count int64) {
	bin, w := t.bin, shuffle.NewResult[byte](v.stage)
	w.Lasting = w.Lasting && t.outermost
	switch {
	case bin.Records <= 1 || partSize(bin.Records, bin.Bytes) <= min(v.Part, LargestPart):
		count = v.sortInMemory(t, w)
	case t.oneKey: // every answer is 0: the first name, and not unique
		v.stage.Scratch.Drop(bin.Tapes...)
		count = 1
		var zeros [shuffle.BatchRecords]byte
		for left := bin.Records; left > 0; left -= int64(len(zeros)) {
			w.Write(zeros[:min(left, int64(len(zeros)))])
		}
	default:
		count = v.divide(t, w)
	}
	return shuffle.BinAnswers{Tape: w.Close(), Width: v.widthFor(count)}, count
}

func (v *solver) widthFor(count int64) int { return shuffle.Width(max(1, v.answerFor(count)) - 1) }

func (v *solver) sortInMemory(t task, answers *extmem.Writer[byte]) (count int64) {
	bin := t.bin
	if bin.Records == 0 {
		return 0
	}
	p := &v.part
	p.load(v.stage.Drive, v.memory, bin, t.mode, v.Goal == Names)
	p.sort()
	switch v.Goal {
	case Ranks:
		shuffle.WriteNumbers(answers, p.ranks(), v.widthFor(bin.Records))
	case Names:
		names, distinct := p.names()
		shuffle.WriteNumbers(answers, names, v.widthFor(distinct))
		return distinct
	case Visits:
		p.FirstRow = t.firstRow
		v.visit(p)
	}
	return bin.Records
}

// divide sorts a bin that does not fit in memory, as the whole input was sorted: it samples the
// bin, deals it to smaller ones, solves those, and collects their answers.
func (v *solver) divide(t task, answers *extmem.Writer[byte]) (count int64) {
	g, bin, splitters := v.stage, t.bin, v.split(t.bin)
	deal := &shuffle.Deal{Limit: len(splitters) + 1, Private: true}
	if v.Goal != Visits {
		deal.Answers = shuffle.NewAnswers(1, deal.Limit)
	}
	if v.batch == nil {
		v.batch = shuffle.NewBatch(g)
	}
	out := newOutlet(newClassifier(v.Format, splitters), deal.Open(g), 0, v.batch)
	out.dealer.Stretch(0, func() {
		v.eachRecord(bin, t.mode, func(record []byte) {
			if !out.Batch.Fits(len(record)) {
				out.Flush()
			}
			copy(out.Batch.Add(len(record)), record)
		})
		out.Flush()
	})
	bins := deal.Close()
	counts, row := make([]int64, len(bins)), t.firstRow
	for i, rows := range rowsOf(deal, bins, out) {
		inner, count := v.solve(task{bin: &bins[i], mode: extmem.Consume, firstRow: row, oneKey: holdsOneKey(splitters, i)})
		if counts[i], row = count, row+rows; deal.Answers != nil {
			deal.Answers.Bins[i] = inner
		}
	}
	if deal.Answers == nil {
		return bin.Records
	}
	count = v.setBases(deal.Answers.Bins, counts, 0)
	c, values := deal.Answers.NewCollector(g.Drive), extmem.Cast[uint64](v.memory[:leastMemory])
	c.Start(0)
	for left := bin.Records; left > 0; left -= int64(len(values)) {
		values = values[:min(left, int64(len(values)))]
		c.Read(values)
		shuffle.WriteNumbers(answers, values, v.widthFor(count))
	}
	c.Close()
	g.Scratch.Drop(deal.Answers.Tapes()...)
	return count
}

// split returns splitters that leave no smaller bin with all records of a bin, unless that one holds one key.
func (v *solver) split(bin *shuffle.Bin) []Mark {
	size := float64(partSize(bin.Records, bin.Bytes))
	bins := int(min(float64(v.Refan-1), 1+math.Ceil(size/(plannedFill*float64(min(v.Part, LargestPart))))))
	sample := newSample(v.memory, v.Head)
	// Each record is sampled by where it ends among the bytes, so a long one counts for more.
	// The first and the last are always taken.
	step := max(1, bin.Bytes/int64(min(sample.room-3, 4*samplesPerBin*bins))+1)
	var passed int64
	v.eachRecord(bin, extmem.Keep, func(record []byte) {
		end := passed + int64(len(record))
		if passed == 0 || end == bin.Bytes || passed/step != end/step {
			sample.add(record)
		}
		passed = end
	})
	p := sample.sorted()
	splitters, _ := v.cut(p, func(int) load { return load{1, 1} }, load{memory: float64(p.Len())}, bins)
	if last := splitters[len(splitters)-1]; v.Goal == Names && last.Tie != afterAllTies {
		splitters = append(slices.Clip(splitters), Mark{last.Key, afterAllTies})
	}
	return splitters
}

// eachRecord visits the records of a bin in order of arrival.
func (v *solver) eachRecord(bin *shuffle.Bin, mode extmem.ReadMode, visit func(record []byte)) {
	bin.Blocks(v.stage.Drive, mode, func(records []byte) {
		for len(records) > 0 {
			size := v.Size(records)
			visit(records[:size])
			records = records[size:]
		}
	})
}
