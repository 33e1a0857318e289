package construct

import (
	"context"
	"errors"
	"io"

	"github.com/bwtforge/bwtforge/construct/internal/inmem"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// Result describes a finished build.
type Result struct {
	Info
	// Input says how the input was read.
	Input  string
	Method Method
	// Resumed says that the build went on from the checkpoint of an earlier run.
	Resumed bool
	// PeakScratch is the most scratch space that was in use, and ScratchWritten all that was written to it.
	PeakScratch, ScratchWritten int64
}

// Build transforms the files at inputs, of which "-" is standard input, and writes the build
// directory dir. The directory appears whole or not at all.
func Build(ctx context.Context, inputs []string, dir string, o Options) (result *Result, err error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	if o.Resources, err = o.Resolve(); err != nil {
		return nil, err
	}
	b := &builder{Options: o, budget: extmem.NewBudget(o.Memory), meter: workers.NewMeter(o.Progress)}
	defer b.budget.Close()
	if b.draft, err = store.Begin(dir, store.DraftOptions{FS: o.FS, Replace: o.Force, Sync: !o.NoSync}); err != nil {
		return nil, err
	}
	err = workers.Guard(func() error { return b.run(ctx, inputs) })
	if err = errors.Join(err, b.draft.Close()); err != nil {
		return nil, err
	}
	return &b.result, nil
}

// A builder holds one build while it runs.
type builder struct {
	Options
	budget *extmem.Budget
	meter  workers.Meter
	draft  *store.Draft
	text   text
	result Result
}

func (b *builder) run(ctx context.Context, inputs []string) error {
	defer func() { _ = b.text.close() }()
	sorted := 1.0
	if b.Finish != nil {
		sorted = 0.8
	}
	err := b.meter.Part(0, 0.02).Stage(ctx, "read", func(ctx context.Context, meter workers.Meter) error {
		return b.read(ctx, inputs, meter)
	})
	if err != nil {
		return err
	}
	b.result.Method = MethodMemory
	if err := b.sortInMemory(ctx, b.meter.Part(0.02, sorted)); err != nil {
		return err
	}
	b.budget.Close()
	if b.Finish != nil {
		if err := b.finish(ctx, b.meter.Part(sorted, 1)); err != nil {
			return err
		}
	}
	b.result.Info = infoOf(&b.draft.Manifest)
	if err := ctx.Err(); err != nil {
		return err
	}
	return b.draft.Publish()
}

func (b *builder) read(ctx context.Context, inputs []string, meter workers.Meter) error {
	source, err := openSource(ctx, inputs, &b.Options)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }()
	m := &b.draft.Manifest
	m.Kind, m.SymbolWidth, m.Terminator, m.Input = source.shape.Kind, source.shape.SymbolWidth, source.shape.Terminator, source.shape.Input
	records, err := store.NewRecordWriter(b.draft)
	if err != nil {
		return err
	}
	bound, _ := source.SizeBound()
	b.text = text{budget: b.budget, report: func(size int64) { meter.Report(size, bound*int64(m.SymbolWidth)) }}
	b.text.overflow = func() (extmem.File, error) { return nil, errors.New("too large") }
	if path, info, ok := source.plainFile(); ok {
		b.text.path, b.text.plain = path, info
		if err = source.Next(); err == nil {
			err = records.Add(source.Name(), info.Size()/int64(m.SymbolWidth))
		}
	} else {
		if b.text.memory, err = extmem.Alloc[byte](b.budget, int(b.budget.Available()/5)&^7); err == nil {
			err = source.read(&b.text, records.Add)
		}
	}
	if err != nil {
		return err
	}
	b.result.Input = source.Summary()
	return errors.Join(records.Close(), b.setSize(m, records.Symbols, records.Count))
}

// lengths calls visit with the length of each record.
func (b *builder) lengths(visit func(int64)) error {
	return b.draft.Build().EachRecord(func(r store.Record) error {
		visit(r.Length)
		return nil
	})
}

func (b *builder) sortInMemory(ctx context.Context, meter workers.Meter) error {
	job := inmem.Job{Manifest: &b.draft.Manifest, Lengths: b.lengths, Threads: b.Threads, Budget: b.budget, Meter: meter, Tuning: b.tuning.memory}
	err := meter.Part(0, 0).Stage(ctx, "read", func(ctx context.Context, _ workers.Meter) (err error) {
		job.Text, err = b.text.moveToMemory(ctx, b.Threads)
		return err
	})
	if err != nil {
		return err
	}
	var outputs []*store.Output
	for _, file := range []struct {
		name   string
		wanted bool
		writer *io.Writer
	}{
		{store.BWTFile, true, &job.BWT}, {store.SAFile, b.SA, &job.SA}, {store.LCPFile, b.LCP, &job.LCP},
		{store.DAFile, b.DA, &job.DA}, {store.StartsFile, job.Manifest.Kind == KindEBWT, &job.Starts},
	} {
		if file.wanted {
			output, err := b.draft.Create(file.name)
			if err != nil {
				return err
			}
			*file.writer, outputs = output, append(outputs, output)
		}
	}
	if err := inmem.Run(ctx, job); err != nil {
		return err
	}
	for _, output := range outputs {
		if err := output.Close(); err != nil {
			return err
		}
	}
	return nil
}

func (b *builder) finish(ctx context.Context, meter workers.Meter) error {
	resources := b.Resources
	if b.Progress != nil {
		const steps = 1 << 20
		resources.Progress = func(p workers.Progress) { meter.Named(p.Stage).Report(int64(p.Done*steps), steps) }
	}
	return b.draft.Amend(func(dir string) error { return b.Finish(ctx, dir, resources) })
}
