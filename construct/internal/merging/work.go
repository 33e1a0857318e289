package merging

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/bwtforge/bwtforge/construct/internal/merging/lastfirst"
	"github.com/bwtforge/bwtforge/construct/internal/merging/marks"
	"github.com/bwtforge/bwtforge/construct/internal/merging/source"
	"github.com/bwtforge/bwtforge/construct/internal/merging/walk"
	"github.com/bwtforge/bwtforge/construct/internal/merging/weave"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// Work carries out a plan. Memory goes first to what gains most from it: the smaller build's rank
// structure, the larger one's, the larger one's LCP array, and last the marks.
type Work struct {
	source.Env
	Plan
	tuning Tuning
	usable int64 // what the budget had at the start

	group     []walk.Record
	afterWalk []func() // give back what only walking needs
	spillPath string
	spill     extmem.File
	marks     *marks.Set
}

// Start begins the work of a plan that fits the resources. It may make a file at spillPath.
func (p Plan) Start(r extmem.Resources, tuning Tuning, spillPath string) *Work {
	budget := extmem.NewBudget(r.Memory)
	_ = budget.Reserve(p.Held) // the plan has made sure of it
	return &Work{
		Env:  source.Env{FS: r.FS, Budget: budget, Threads: p.Shape.Threads},
		Plan: p, tuning: tuning, usable: budget.Available(), spillPath: spillPath,
	}
}

func (w *Work) endWalk() {
	for _, release := range w.afterWalk {
		release()
	}
	w.afterWalk = nil
}

// Close gives back the memory and the scratch file.
func (w *Work) Close() {
	w.endWalk()
	if w.spill != nil {
		_ = w.spill.Close() // all that was needed has been read back
		_ = os.Remove(w.spillPath)
	}
	w.Budget.Close()
}

// openWalk returns a walker over guest that has no sink yet. host is nil for a removal.
func (w *Work) openWalk(ctx context.Context, guest, host *store.Build) (*walk.Walker, error) {
	spare := w.Budget.Available() - w.Shape.Spilled() - w.walkMemory(guest, host)
	size := min(guest.Records, cmp.Or(w.tuning.GroupSize, smallestGroup+spare/16/int64(extmem.SizeOf[walk.Record]())))
	var err error
	if w.group, err = extmem.Alloc[walk.Record](w.Budget, int(size)); err != nil {
		return nil, err
	}
	walkers := int64(w.Threads) * walk.WorkerMemory
	if err := w.Budget.Reserve(walkers); err != nil {
		return nil, err
	}
	w.afterWalk = append(w.afterWalk, func() { extmem.Free(w.Budget, w.group); _ = w.Budget.Reserve(-walkers) })

	o := walk.Options{Threads: w.Threads, Circular: guest.Kind == store.EBWT, GuestRows: guest.Rows}
	later := w.Shape.Spilled() + w.minimaMemory(host)
	if o.Guest, err = w.openTable(ctx, guest, later+w.tableMemory(host), w.tuning.SampleGuest); err != nil {
		return nil, err
	}
	if host != nil {
		o.HostRows, o.HostRecords = host.Rows, host.Records
		if o.Host, err = w.openTable(ctx, host, later, w.tuning.SampleHost); err != nil {
			return nil, err
		}
	}
	if w.Shape.SeamRows > 0 {
		resident := !w.tuning.ReadLCP && walk.MinimaMemory(host, true) <= w.Budget.Available()-w.Shape.Spilled()
		if o.Minima, err = walk.OpenMinima(ctx, w.Env, host, resident); err != nil {
			return nil, err
		}
		w.afterWalk = append(w.afterWalk, o.Minima.Close)
	}
	walker := walk.New(o)
	return walker, walker.CheckTerminators(guest.Records)
}

// openTable returns the fastest table of a build that leaves so much memory for later.
func (w *Work) openTable(ctx context.Context, build *store.Build, later int64, sample bool) (table lastfirst.Table, err error) {
	if err := w.Budget.Reserve(later); err != nil {
		return nil, err
	}
	defer func() {
		if _ = w.Budget.Reserve(-later); err == nil {
			w.afterWalk = append(w.afterWalk, table.Close)
		}
	}()
	if least, _ := lastfirst.ResidentMemory(build); !sample && least <= w.Budget.Available() {
		table, err = lastfirst.OpenResident(ctx, w.Env, build)
		if _, tooLarge := errors.AsType[*extmem.MemoryError](err); !tooLarge {
			return table, err
		}
	}
	return lastfirst.OpenSampled(ctx, w.Env, build, (w.Budget.Available()+lastfirst.SampledMemory(build, w.Threads))/2)
}

// walkRecords walks the wanted records of a build to their ends.
func (w *Work) walkRecords(ctx context.Context, walker *walk.Walker, build *store.Build, wanted func(number int64) bool) error {
	if err := w.walkGroups(ctx, walker, build, func(record store.Record) bool { return wanted(record.Number) }); err != nil {
		return err
	}
	return walker.Finish(ctx)
}

// walkGroups walks the wanted records of a build as far as their first anchors, a group at a time.
func (w *Work) walkGroups(ctx context.Context, walker *walk.Walker, build *store.Build, wanted func(store.Record) bool) error {
	group := w.group[:0]
	err := source.EachRecord(ctx, w.FS, build, func(record store.Record, row int64) (err error) {
		if !wanted(record) || walker.Circular && record.Length == 0 {
			return nil
		}
		if group = append(group, walk.Record{Row: row, Length: record.Length}); len(group) == len(w.group) {
			group, err = group[:0], walker.Walk(ctx, group)
		}
		return err
	})
	if err != nil {
		return err
	}
	return walker.Walk(ctx, group)
}

// Mark collects the marks that find gives, which must be of so many rows.
func (w *Work) Mark(ctx context.Context, rows int64, find func(walk.Sink) error) error {
	room := min(w.Budget.Available(), w.usable-w.weaveMemory())
	if w.tuning.Spill || w.Shape.InMemory() > room {
		file, err := w.FS.OpenFile(w.spillPath, os.O_RDWR|os.O_CREATE|os.O_EXCL)
		if err != nil {
			return fmt.Errorf("scratch space: %w", err)
		}
		w.spill = file
	}
	collector, err := marks.NewCollector(w.Budget, w.Shape, w.spill)
	if err != nil {
		return err
	}
	if err := find(collector); err != nil {
		return err
	}
	w.endWalk()
	if w.marks, err = collector.Finish(ctx); err == nil && w.marks.Count() != rows {
		return source.ErrInconsistent
	}
	return err
}

// WeaveJob returns the job that writes the files of a draft, once the marks are there.
func (w *Work) WeaveJob(draft *store.Draft, meter workers.Meter) *weave.Job {
	return w.weaveInto(&draft.Manifest, func(name string) (io.WriteCloser, error) { return draft.Create(name) }, meter)
}

func (w *Work) weaveInto(m *store.Manifest, create func(name string) (io.WriteCloser, error), meter workers.Meter) *weave.Job {
	return &weave.Job{
		Env: w.Env, Manifest: m, Create: create, Arrays: w.Arrays, Marks: w.marks, Distinct: w.Distinct,
		BlockRows: cmp.Or(w.tuning.BlockRows, weave.BlockRows), Meter: meter,
	}
}
