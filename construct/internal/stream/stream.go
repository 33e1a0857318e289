// Package stream makes a transform and its arrays out of core, in linear time: circular induced
// sorting whose levels never read their text at random.
//
// The text is a row of cycles, each a Lyndon word (cycles.go, source.go). A sample is an LMS
// position, or the position a fixed stride after the last sample. A phrase runs from one sample to
// the next, both included. Each level takes these steps, and a checkpoint follows each:
//
//	reduce  mark the samples (mark.go), make their phrases' keys (phrases.go), sort the distinct
//	        ones in runs (runs.go), and merge those into the next level's text (names.go);
//	        a level that fits in memory is sorted there instead (base.go);
//	gather  turn the next level's sorted rows into what precedes each sample (gather.go, ask.go);
//	induce  sort all rows from the samples, L upward and S downward, through queues that carry
//	        the rest of each phrase (bytes.go for the top level, induce.go for names).
//
// Reducing and gathering are parallel. Inducing is a pipeline of collecting, placing and I/O.
// Then entries.go adds what belongs to each row's record, and lcp.go the LCP array.
//
// The functions of this package report failure by workers.Abort.
package stream

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// Job is one transform to make.
type Job struct {
	// Manifest gives the kind, the order and the sizes, and receives the other counts.
	Manifest    *store.Manifest
	SA, LCP, DA bool
	// Text is the file that holds the records end to end, for the kind multi with their terminators.
	Text string
	// Lengths calls visit with the length of each record.
	Lengths func(visit func(length int64)) error
	// ScratchDir holds the tapes, and WorkDir the checkpoint and the files that are made.
	ScratchDir, WorkDir string

	Threads int
	Budget  *extmem.Budget
	FS      extmem.FS
	Direct  bool
	Meter   workers.Meter
	Tuning  Tuning
}

// Outcome is what a job has done, whether or not it has failed.
type Outcome struct {
	// Files lists the finished files in the work directory.
	Files map[string]store.FileInfo
	// Resumed says that the job went on from a checkpoint.
	Resumed                     bool
	PeakScratch, ScratchWritten int64
}

// Run makes the transform. It goes on from the checkpoint in the work directory if that belongs
// to the same text and options, and all that it lists is whole.
func Run(ctx context.Context, job Job) (Outcome, error) {
	s := &sorter{Job: job, ctx: ctx}
	err := workers.Guard(func() error {
		s.start()
		for !s.Done {
			s.step()
			s.save()
		}
		return nil
	})
	if s.scratch != nil {
		s.outcome.PeakScratch, s.outcome.ScratchWritten = s.scratch.Peak(), s.scratch.Written()
		err = errors.Join(err, s.scratch.Close())
	}
	for _, file := range s.open {
		_ = file.Close() // it was only read, or its step has failed
	}
	_ = s.Budget.Reserve(-s.reserved)
	m := job.Manifest
	m.Alphabet, m.Runs, m.Primary = s.Alphabet, s.Runs, s.Primary
	m.LyndonFactors, m.DistinctLyndonFactors = s.Factors, s.DistinctFactors
	s.outcome.Files = s.Files
	delete(s.Files, positionsFile)
	return s.outcome, err
}

// A sorter holds a job while it runs.
type sorter struct {
	Job
	state
	ctx      context.Context
	plan     plan
	reserved int64
	scratch  *extmem.Scratch
	text     extmem.File
	open     []extmem.File
	saved    []*extmem.Tape // what the checkpoint lists, and so must not be reused yet
	outcome  Outcome
}

// step does the next piece of work. It leaves the tapes of the state that it found as they are.
func (s *sorter) step() {
	switch s.Manifest.SymbolWidth {
	case 1:
		stepOn[uint8](s)
	case 2:
		stepOn[uint16](s)
	default:
		stepOn[uint32](s)
	}
}

func stepOn[T store.Symbol](s *sorter) {
	depth := len(s.Levels) - 1
	switch {
	case s.Top == nil:
		prepare[T](s)
	case depth == 0 && s.Manifest.SymbolWidth == 1:
		s.stepOnBytes()
	case depth >= 0 && s.Levels[depth].Wide:
		stepOnNames[uint64](s, depth)
	case depth >= 0:
		stepOnNames[uint32](s, depth)
	case !s.Described:
		describeRows[T](s)
	case s.LCP && !s.has(store.LCPFile):
		stepOnLCP[T](s)
	default:
		s.Done = true
	}
}

func (s *sorter) stepOnBytes() {
	switch s.positionWidth() {
	case 1:
		stepOnBytesAs[uint8](s)
	case 4:
		stepOnBytesAs[uint32](s)
	default:
		stepOnBytesAs[uint64](s)
	}
}

func stepOnBytesAs[P position](s *sorter) {
	l, text := s.Levels[0], topSource[uint8](s)
	switch {
	case s.Halfway != nil:
		induceBytesDownward[P](s, l)
		s.Levels, s.Halfway = nil, nil
	case s.Answers != nil:
		s.Halfway, s.Answers = induceBytesUpward[P](s, l), nil
	case s.Order != nil:
		s.Answers, s.Order = gatherBytes[P](s, l, text), nil
		l.forget()
	default:
		s.Levels = append(s.Levels, reduce(s, 0, text))
	}
}

func stepOnNames[N name](s *sorter, depth int) {
	l := s.Levels[depth]
	switch {
	case s.Answers != nil:
		s.Levels, s.Answers, s.Order = s.Levels[:depth], nil, induceNames[N](s, depth)
	case s.Order != nil:
		s.Answers, s.Order = gatherNames[N](s, depth), nil
		l.forget()
	case s.plan.fits(l) && (depth > 0 || l.Size == 0):
		s.Levels, s.Order = s.Levels[:depth], sortInMemory[N](s, depth)
	default:
		s.Levels = append(s.Levels, reduce(s, depth, nameSource[N](l)))
	}
}

// reduce returns the level below the one at depth.
func reduce[S symbol](s *sorter, depth int, text source[S]) *level {
	l, meter := s.Levels[depth], s.meterOf(depth).down
	mark(s, l, text, meter.Part(0, 0.08), stageName(depth, "mark"))
	return s.nameKeys(l.samples(), depth, meter.Part(0.08, 1), func(d *extmem.Drive, stretch, stretches int, runs *runWriter) {
		parse(s, d, l, text, stretch, stretches, runs)
	}).level
}

// meters share out a level's part of the progress.
type meters struct{ all, down, gather, induce workers.Meter }

func (s *sorter) meterOf(depth int) meters {
	all := s.Meter.Part(0.02, s.sortedShare())
	for d := 0; ; d++ {
		down, up := 0.22, 0.64
		if d == 0 && s.Manifest.SymbolWidth == 1 {
			down, up = 0.1, 0.68
		}
		if d == depth {
			return meters{all, all.Part(0, down), all.Part(up, up+0.11), all.Part(up+0.11, 1)}
		}
		all = all.Part(down, up)
	}
}

// sortedShare and describedShare say how much of the job is done after those steps.
func (s *sorter) sortedShare() float64 {
	if s.needsEntries() {
		return 0.8 * s.describedShare()
	}
	return s.describedShare()
}

func (s *sorter) describedShare() float64 {
	if s.LCP {
		return 0.6
	}
	return 1
}

func stageName(depth int, what string) string { return fmt.Sprintf("level %d: %s", depth, what) }

// A stage is one run of the drive.
type stage struct {
	ctx   context.Context
	drive *extmem.Drive
	meter workers.Meter
}

// run does work as a named stage, in which at most so many tapes are open at a time.
func (s *sorter) run(meter workers.Meter, name string, tapes int, work func(stage)) {
	workers.Check(meter.Stage(s.ctx, name, func(ctx context.Context, meter workers.Meter) error {
		options := extmem.DriveOptions{Held: tapes, Spare: s.plan.spare}
		return s.scratch.Run(ctx, s.Budget, options, func(ctx context.Context, d *extmem.Drive) error {
			work(stage{ctx, d, meter})
			return nil
		})
	}))
}

// each runs the tasks on so many workers. If one fails, the others stop at their next I/O.
func (g stage) each(threads, tasks int, work func(worker, task int)) {
	workers.Check(workers.For(g.ctx, threads, tasks, func(worker, task int) error {
		err := workers.Guard(func() error {
			work(worker, task)
			return nil
		})
		if err != nil {
			g.drive.Fail(err)
		}
		return err
	}))
}

// together runs the parts of a pipeline at the same time.
func (g stage) together(parts ...func()) {
	g.each(len(parts), len(parts), func(_, part int) { parts[part]() })
}

func alloc[T comparable](s *sorter, n int) []T { return extmem.MustAlloc[T](s.Budget, n) }

// openFile opens a file that is closed when the job ends, at the latest.
func (s *sorter) openFile(path string, flag int) extmem.File {
	if flag&os.O_CREATE != 0 {
		// A file of that name may be a link to one in a published build.
		if err := os.Remove(path); !errors.Is(err, os.ErrNotExist) {
			workers.Check(err)
		}
	}
	file, err := s.FS.OpenFile(path, flag)
	workers.Check(err)
	s.open = append(s.open, file)
	return file
}

func ceilDiv[I int | int64](a, b I) I { return (a + b - 1) / b }
