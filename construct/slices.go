package construct

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/inmem"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// Symbol is a byte or a token.
type Symbol = store.Symbol

// Transformed holds what a build directory would. The arrays are nil unless they were asked for.
type Transformed[S Symbol] struct {
	Info
	BWT         []S
	SA, LCP, DA []int64
	// Starts is for KindEBWT: the row of each record's first position, and 0 for an empty record.
	Starts []int64
}

// BWT returns the classic transform of text, and the row of the terminator that it leaves out.
func BWT(ctx context.Context, text []byte) (bwt []byte, primary int64, err error) {
	t, err := Transform(ctx, [][]byte{text}, Options{Kind: KindBWT})
	if err != nil {
		return nil, 0, err
	}
	return t.BWT, t.Primary, nil
}

// BBWT returns the bijective transform of text.
func BBWT(ctx context.Context, text []byte) ([]byte, error) {
	t, err := Transform(ctx, [][]byte{text}, Options{Kind: KindBBWT})
	if err != nil {
		return nil, err
	}
	return t.BWT, nil
}

// Transform transforms records in memory, and leaves them as they are. KindBWT and KindBBWT take
// one record. Of the options it reads Kind, SA, LCP, DA, Terminator, Threads, Memory and Progress.
// Without a Kind, one record gives KindBWT and any other number KindMulti. Memory covers the
// sorting, but not the records or the result.
func Transform[S Symbol](ctx context.Context, records [][]S, o Options) (*Transformed[S], error) {
	o = Options{Resources: o.Resources, Kind: o.Kind, SA: o.SA, LCP: o.LCP, DA: o.DA, Terminator: o.Terminator, Method: MethodMemory, Width: 8, tuning: o.tuning}
	if o.Kind == "" {
		if o.Kind = KindMulti; len(records) == 1 && o.Terminator == nil {
			o.Kind = KindBWT
		}
	}
	m, err := manifestOf(records, &o)
	if err != nil {
		return nil, err
	}
	p, err := o.plan(m)
	if err != nil {
		return nil, err
	}
	budget := extmem.NewBudget(o.Memory)
	defer budget.Close()
	text, err := extmem.Alloc[S](budget, int(m.Rows))
	if err != nil {
		return nil, err
	}
	text = text[:0]
	for _, record := range records {
		if text = append(text, record...); m.Kind == KindMulti {
			text = append(text, S(m.Terminator))
		}
	}

	t := &Transformed[S]{}
	job := inmem.Job{
		Manifest: m, Text: extmem.Cast[byte](text), Threads: p.Threads, Budget: budget, Meter: workers.NewMeter(o.Progress), Tuning: o.tuning.memory,
		BWT: writerTo(&t.BWT, m.Rows, true), SA: writerTo(&t.SA, m.Rows, o.SA), LCP: writerTo(&t.LCP, m.Rows, o.LCP),
		DA: writerTo(&t.DA, m.Rows, o.DA), Starts: writerTo(&t.Starts, m.Records, m.Kind == KindEBWT),
		Lengths: func(visit func(int64)) error {
			for _, record := range records {
				visit(int64(len(record)))
			}
			return nil
		},
	}
	if err := inmem.Run(ctx, job); err != nil {
		return nil, err
	}
	t.Info = infoOf(m)
	return t, nil
}

// manifestOf resolves the options, and checks that the records suit them.
func manifestOf[S Symbol](records [][]S, o *Options) (m *store.Manifest, err error) {
	if err := o.resolve(); err != nil {
		return nil, err
	}
	if !o.Kind.HasRecords() && len(records) != 1 {
		return nil, &OptionError{fmt.Sprintf("the kind %s takes one text, not %d", o.Kind, len(records))}
	}
	m = &store.Manifest{Kind: o.Kind, SymbolWidth: extmem.SizeOf[S]()}
	if m.Kind == KindMulti {
		if m.Terminator, err = chooseTerminator(o, m.SymbolWidth, false); err != nil {
			return nil, err
		}
	}
	var length int64
	for i, record := range records {
		if length += int64(len(record)); m.Kind != KindMulti {
			continue
		}
		if at := slices.Index(record, S(m.Terminator)); at >= 0 {
			return nil, fmt.Errorf("record %d holds the terminator %s at offset %d; choose another Terminator", i, describeSymbol(m.Terminator, m.SymbolWidth), at)
		}
	}
	return m, o.setSize(m, length, int64(len(records)))
}

// writerTo makes a slice of n values if it is wanted, and returns the writer that fills it.
func writerTo[T comparable](values *[]T, n int64, wanted bool) io.Writer {
	if !wanted {
		return nil
	}
	*values = make([]T, n)
	return bytes.NewBuffer(extmem.Cast[byte](*values)[:0])
}
