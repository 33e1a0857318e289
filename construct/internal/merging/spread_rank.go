package merging

import (
	"context"
	"errors"
	"path/filepath"

	"github.com/bwtforge/bwtforge/construct/internal/merging/gaps"
	"github.com/bwtforge/bwtforge/construct/internal/merging/lastfirst"
	"github.com/bwtforge/bwtforge/construct/internal/merging/marks"
	"github.com/bwtforge/bwtforge/construct/internal/merging/source"
	"github.com/bwtforge/bwtforge/construct/internal/merging/walk"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// A Group is the records of a build from Lo up to Hi.
type Group struct {
	Lo, Hi int64
	// Seeds are rows in its long records, from which they are walked in many pieces at once.
	Seeds []int64 `json:",omitempty"`
}

func (g Group) has(number int64) bool { return g.Lo <= number && number < g.Hi }

// measure returns the rows of a group, and the length of its longest record.
func (g Group) measure(ctx context.Context, fsys extmem.FS, build *store.Build) (rows, longest int64, err error) {
	err = source.EachRecord(ctx, fsys, build, func(record store.Record, _ int64) error {
		if g.has(record.Number) {
			rows, longest = rows+record.Length, max(longest, record.Length)
		}
		return nil
	})
	if build.Kind.Terminated() {
		rows += g.Hi - g.Lo
	}
	return rows, longest, err
}

// SaveTable adds to a build, if the memory allows, what spares each Rank the making of its table.
// The file is written in the directory staging, on the build's file system.
func (s *Spread) SaveTable(ctx context.Context, build *store.Build, staging string) error {
	if build.Rows == 0 {
		return nil
	}
	budget := extmem.NewBudget(s.Memory)
	defer budget.Close()
	path := filepath.Join(staging, lastfirst.SavedFile)
	file, err := extmem.CreateAtomic(s.FS, path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := lastfirst.Save(ctx, source.Env{FS: s.FS, Budget: budget, Threads: s.Threads}, build, file)
	if _, tooLarge := errors.AsType[*extmem.MemoryError](err); tooLarge {
		return nil
	} else if err != nil {
		return err
	}
	if err := file.Commit(!s.NoSync); err != nil {
		return err
	}
	build.Files[lastfirst.SavedFile] = info
	return s.FS.Rename(path, build.Path(lastfirst.SavedFile))
}

// TableMemory returns the limit at which SaveTable is sure to save a table.
func TableMemory(build *store.Build) int64 {
	_, most := lastfirst.ResidentMemory(build)
	return extmem.LimitFor(most)
}

// mostSeeds is for all groups of a build together.
const mostSeeds = 1 << 12

// Survey gives seeds to the groups that a part is cut into. If there are several groups, and a
// record is long, it walks the part once. It uses only the Spread's resources.
func (s *Spread) Survey(ctx context.Context, part *store.Build, groups []Group) error {
	return workers.Guard(func() error {
		spacing := max(s.Tuning.leg(), part.Rows/mostSeeds)
		_, longest, err := Group{Hi: part.Records}.measure(ctx, s.FS, part)
		if err != nil || len(groups) < 2 || longest <= 4*spacing {
			return err
		}
		w, err := s.start(Plan{}, part, nil)
		if err != nil {
			return err
		}
		defer w.Close()
		walker, err := w.openWalk(ctx, part, nil)
		if err != nil {
			return err
		}
		walker.Sink = noSink{}
		err = walker.Survey(ctx, spacing)
		for i := 0; err == nil && i < len(groups); i++ {
			err = w.walkGroups(ctx, walker, part, func(r store.Record) bool { return groups[i].has(r.Number) && r.Length > spacing })
			groups[i].Seeds = walker.Reached()
		}
		return err
	})
}

type noSink struct{}

func (noSink) Mark(int, []int64, []int64, []int64, []int64) {}

// A group's marks alone do not tell its rows from its ranks, since the part's other rows leave
// holes. So each row is marked a second time, in a stretch of the set after the merged rows.
type ownedSink struct {
	walk.Sink
	from []int64 // the start of that stretch, for each row of a call
}

func ownedFrom(host, part *store.Build) int64 { return (host.Rows + part.Rows + 63) &^ 63 }

func (s ownedSink) Mark(worker int, rows, ranks, before, after []int64) {
	s.Sink.Mark(worker, rows, ranks, before, after)
	s.Sink.Mark(worker, rows, s.from, before, after)
}

// Rank writes to out the ranks of a group of part, which is a build of some of the guest's
// records, and returns the size of that file. It does not compare what it reads with the checksums.
func (s *Spread) Rank(ctx context.Context, part *store.Build, group Group, out extmem.File) (size int64, err error) {
	err = workers.NewMeter(s.Progress).Stage(ctx, "rank", func(ctx context.Context, meter workers.Meter) error {
		writer := gaps.NewWriter(s.layout(), out)
		rows, longest, err := group.measure(ctx, s.FS, part)
		if err != nil {
			return err
		}
		if rows > 0 {
			w, err := s.start(s.rankPlan(part), part, s.Host)
			if err != nil {
				return err
			}
			defer w.Close()
			if err := s.markGroup(ctx, w, part, group, rows, longest, meter); err != nil {
				return err
			}
			if err := s.writeRanks(ctx, w.marks, part, writer); err != nil {
				return err
			}
		}
		size = writer.Finish()
		return nil
	})
	return size, err
}

func (s *Spread) markGroup(ctx context.Context, w *Work, part *store.Build, group Group, rows, longest int64, meter workers.Meter) error {
	walker, err := w.openWalk(ctx, part, s.Host)
	if err != nil {
		return err
	}
	walker.GuestFirst, walker.Meter, walker.Expected = s.GuestFirst, meter, rows
	return w.Mark(ctx, 2*rows, func(sink walk.Sink) error {
		owned := ownedSink{sink, make([]int64, walk.MostRows)}
		for i := range owned.from {
			owned.from[i] = ownedFrom(s.Host, part)
		}
		walker.Sink = owned
		if rows == part.Rows {
			err = w.scout(ctx, walker, longest)
		} else {
			err = walker.ScoutFrom(ctx, group.Seeds, rows)
		}
		if err != nil {
			return err
		}
		return w.walkRecords(ctx, walker, part, group.has)
	})
}

// writeRanks goes through the part's rows in blocks, and writes the ranks of those that are marked.
func (s *Spread) writeRanks(ctx context.Context, set *marks.Set, part *store.Build, writer *gaps.Writer) error {
	const block = marks.Span
	from, hasSeams := ownedFrom(s.Host, part), s.layout().Seams
	merged, owned, cursor := set.Scanner(0), set.Scanner(from), set.Cursor()
	rowBuffer, rankBuffer, seamBuffer := make([]int64, block), make([]int64, block), make([]uint64, 2*block)
	var last int64
	for lo := int64(0); lo < part.Rows && ctx.Err() == nil; lo += block {
		hi := min(part.Rows, lo+block)
		count := cursor.Rank(from+hi) - cursor.Rank(from+lo)
		rows, ranks := rowBuffer[:count], rankBuffer[:count]
		owned.Fill(rows)
		merged.Fill(ranks)
		var seams []uint64
		if hasSeams {
			seams = set.Seams(seamBuffer, lo, hi)
		}
		for i, row := range rows {
			row -= from
			if ranks[i] -= row; ranks[i] < last || ranks[i] > s.Host.Rows {
				return source.ErrInconsistent
			}
			if last = ranks[i]; hasSeams {
				seams[2*i], seams[2*i+1] = seams[2*(row-lo)], seams[2*(row-lo)+1]
			}
		}
		writer.Add(ranks, seams)
	}
	return ctx.Err()
}
