package construct

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/bwtforge/bwtforge/construct/internal/inmem"
	"github.com/bwtforge/bwtforge/construct/internal/stream"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// A Collection is input that is read once, so that parts of it can be built apart from each other.
// Package shard does that, and merges them.
type Collection struct {
	// Manifest is that of a build of it all. It has the sizes once Read has returned.
	Manifest store.Manifest

	options Options
	inputs  []string
	source  *source
}

var errCompactParts = &OptionError{"--method compact is not for --shards; each shard is sorted in memory or out of core"}

// OpenCollection opens the inputs as Build would, and refuses those that are one text.
func OpenCollection(ctx context.Context, inputs []string, o Options) (c *Collection, err error) {
	oneText := func(kind Kind) error {
		return optionError("--shards is for records, of the kinds multi and ebwt; the kind %s takes one text, which is built on one machine, out of core if need be", kind)
	}
	if err := o.resolve(); err != nil {
		return nil, err
	} else if o.Kind != "" && !o.Kind.HasRecords() {
		return nil, oneText(o.Kind)
	} else if o.Method == MethodCompact {
		return nil, errCompactParts
	}
	c = &Collection{options: o, inputs: inputs}
	if c.source, err = openSource(ctx, inputs, &c.options); err != nil {
		return nil, err
	}
	if c.source.describe(&c.Manifest); !c.Manifest.Kind.HasRecords() {
		_ = c.Close()
		return nil, oneText(c.Manifest.Kind)
	}
	return c, nil
}

// Close lets go of the inputs.
func (c *Collection) Close() error { return c.source.Close() }

// Read writes the records to text end to end, in whole symbols, for KindMulti with their
// terminators. It calls added after each, and returns how the input was read.
func (c *Collection) Read(text io.Writer, added func(name []byte, length int64) error) (summary string, err error) {
	var length, records int64
	bound, _ := c.source.SizeBound()
	sink := &writerSink{to: text, buffer: make([]byte, textPiece/4), meter: workers.NewMeter(c.options.Progress).Named("read"), bound: bound * int64(c.Manifest.SymbolWidth)}
	err = c.source.read(sink, func(name []byte, symbols int64) error {
		if length, records = length+symbols, records+1; sink.err != nil {
			return sink.err
		}
		return added(name, symbols)
	})
	if err != nil {
		return "", err
	}
	if err := c.options.setSize(&c.Manifest, length, records); err != nil {
		return "", fmt.Errorf("%s: %w", nameOf(c.inputs), err)
	}
	return c.source.Summary(), nil
}

type writerSink struct {
	to          io.Writer
	buffer      []byte
	meter       workers.Meter
	size, bound int64
	err         error
}

func (s *writerSink) space() ([]byte, error) { return s.buffer, s.err }

func (s *writerSink) filled(n int) {
	if s.size/textPiece != (s.size+int64(n))/textPiece {
		s.meter.Report(s.size, s.bound)
	}
	s.size += int64(n)
	_, s.err = s.to.Write(s.buffer[:n])
}

// A Part is some of a Collection's records, in their order.
type Part struct {
	// Manifest is the collection's with the part's sizes.
	Manifest store.Manifest
	// Text has what Read wrote for the records.
	Text io.Reader
	// Lengths calls add with the length of each record.
	Lengths func(add func(length int64) error) error
}

// Memory returns the limit below which Build is refused, and that at which it sorts any text in memory.
func (p *Part) Memory(o Options) (least, full int64) {
	least = extmem.LimitFor(stream.MemoryNeeded(o.streamJob(&p.Manifest)))
	inMemory := extmem.LimitFor(inmem.Needs(&p.Manifest, o.LCP, o.DA, 1))
	if o.Method == MethodMemory || o.Method != MethodStream && inMemory < least {
		least = inMemory
	}
	return least, max(least, extmem.LimitFor(inmem.MostNeeded(&p.Manifest, o.LCP, o.DA, o.Threads)))
}

// Build is the function Build for a part, whose records get no names. It takes the kind, the
// input and the width from the part, and ignores o.Finish.
func (p *Part) Build(ctx context.Context, dir string, o Options) (err error) {
	o.Finish = nil
	if err := o.resolve(); err != nil {
		return err
	} else if o.Method == MethodCompact {
		return errCompactParts
	}
	draft, err := store.Begin(dir, store.DraftOptions{FS: o.FS, Replace: o.Force, Sync: !o.NoSync})
	if err != nil {
		return err
	}
	b := &builder{Options: o, budget: extmem.NewBudget(o.Memory), meter: workers.NewMeter(o.Progress), draft: draft}
	b.place = workplace{fs: o.FS, work: draft.WorkDir(), temp: o.TempDir}
	defer b.budget.Close()
	return b.end(workers.Guard(func() error {
		defer func() { _ = b.text.close() }()
		if err := b.readPart(ctx, p); err != nil {
			return err
		}
		if err := b.sort(ctx, b.meter); err != nil {
			return err
		}
		return draft.Publish()
	}))
}

func (b *builder) readPart(ctx context.Context, p *Part) error {
	copyCounts(&b.draft.Manifest, &p.Manifest)
	b.draft.Manifest.Alphabet = 0
	records, err := store.NewRecordWriter(b.draft)
	if err != nil {
		return err
	}
	if err := p.Lengths(func(length int64) error { return records.Add(nil, length) }); err != nil {
		return err
	}
	b.text = text{budget: b.budget, overflow: b.place.createText, report: func(int64) {}}
	b.text.memory, err = extmem.Alloc[byte](b.budget, int(b.textRoom()))
	for err == nil && ctx.Err() == nil {
		var space []byte
		if space, err = b.text.space(); err == nil {
			var n int
			n, err = p.Text.Read(space)
			b.text.filled(n)
		}
	}
	if !errors.Is(err, io.EOF) {
		return errors.Join(err, ctx.Err())
	}
	return records.Close()
}
