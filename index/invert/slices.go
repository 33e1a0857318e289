package invert

import (
	"context"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/lfwalk"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// BWT returns the text whose transform is bwt, with the terminator left out at the row primary.
func BWT[S Symbol](ctx context.Context, bwt []S, primary int64, o Options) ([]S, error) {
	n := int64(len(bwt))
	if primary < 0 || primary > n {
		return nil, damaged("%d cannot be the primary row of %d symbols", primary, n)
	}
	var text []S
	p := slicePlan(lfwalk.Shape{Kind: store.BWT, Primary: primary}, bwt, store.Order{}, nil)
	p.write = func(_ context.Context, j job[S], _ workers.Meter) error {
		record, err := j.Record(0, n)
		if err == nil {
			text = make([]S, 0, n)
			record.Each(0, n, func(codes []S) { text = append(text, codes...) })
		}
		return err
	}
	if err := p.run(ctx, o); err != nil {
		return nil, err
	}
	return text, nil
}

// BBWT returns the text whose bijective BWT is bbwt. Every string is that of exactly one text.
func BBWT[S Symbol](ctx context.Context, bbwt []S, o Options) ([]S, error) {
	var text []S
	p := slicePlan(lfwalk.Shape{Kind: store.BBWT}, bbwt, store.Order{}, nil)
	p.write = func(ctx context.Context, j job[S], _ workers.Meter) error {
		text = make([]S, len(bbwt))
		return j.factors(ctx, text)
	}
	if err := p.run(ctx, o); err != nil {
		return nil, err
	}
	return text, nil
}

// Multi returns the records of a multi-string BWT, in their order. The terminator sorts first,
// and the other symbols as numbers.
func Multi[S Symbol](ctx context.Context, bwt []S, terminator S, o Options) ([][]S, error) {
	shape, order := lfwalk.Shape{Kind: store.Multi}, store.Order{Terminated: true, Terminator: uint32(terminator)}
	for _, symbol := range bwt {
		if symbol == terminator {
			shape.Records++
		}
	}
	var records [][]S
	p := slicePlan(shape, bwt, order, nil)
	p.write = func(_ context.Context, j job[S], _ workers.Meter) error {
		text := make([]S, 0, int64(len(bwt))-shape.Records)
		records = make([][]S, shape.Records)
		for number := range records {
			record, start := j.Chain(int64(number)), len(text)
			record.Each(0, record.Length, func(codes []S) { text = append(text, codes...) })
			records[number] = slices.Clip(text[start:])
		}
		if len(text) != cap(text) {
			return damaged("its records hold %d of its %d symbols", int64(len(text)), int64(cap(text)))
		}
		store.NewCoder[S](order).Decode(text)
		return nil
	}
	if err := p.run(ctx, o); err != nil {
		return nil, err
	}
	return records, nil
}

// A Circle places one record of an extended BWT.
type Circle struct {
	// Start is the row of the record's position 0, as in a build's file starts.
	Start  int64
	Length int64
}

// EBWT returns the records of an extended BWT, in the order and rotation that circles gives.
func EBWT[S Symbol](ctx context.Context, ebwt []S, circles []Circle, o Options) ([][]S, error) {
	n, total := int64(len(ebwt)), int64(0)
	for _, circle := range circles {
		if total += circle.Length; circle.Length < 0 || circle.Length > n {
			return nil, damaged("a record cannot hold %d of its %d symbols", circle.Length, n)
		}
	}
	if total != n {
		return nil, damaged("its records hold %d of its %d symbols", total, n)
	}
	var records [][]S
	p := slicePlan(lfwalk.Shape{Kind: store.EBWT, Records: int64(len(circles))}, ebwt, store.Order{}, circles)
	p.write = func(ctx context.Context, j job[S], _ workers.Meter) error {
		err := j.checkRecords(ctx, func(visit func(number, length int64) error) (err error) {
			for number := 0; number < len(circles) && err == nil; number++ {
				err = visit(int64(number), circles[number].Length)
			}
			return err
		})
		if err != nil {
			return err
		}
		text := make([]S, 0, n)
		records = make([][]S, len(circles))
		for number, circle := range circles {
			root, err := j.Record(int64(number), circle.Length)
			if err != nil {
				return err
			}
			start := len(text)
			repeat(&root, circle.Length, func(codes []S) { text = append(text, codes...) })
			records[number] = slices.Clip(text[start:])
		}
		return nil
	}
	if err := p.run(ctx, o); err != nil {
		return nil, err
	}
	return records, nil
}

// slicePlan returns the plan that walks a slice, for the caller to add how the result is read.
func slicePlan[S Symbol](shape lfwalk.Shape, bwt []S, order store.Order, circles []Circle) plan[S] {
	const sliceHeader = 24
	shape.Symbols = int64(len(bwt))
	if len(bwt) > 0 {
		shape.Alphabet = min(shape.Symbols, int64(slices.Max(bwt))+1)
	}
	walk := func(ctx context.Context, j job[S], meter workers.Meter) error {
		copy(j.Codes(), bwt)
		store.NewCoder[S](order).Encode(j.Codes())
		if err := j.Link(ctx); err != nil {
			return err
		}
		for number, circle := range circles {
			if circle.Length > 0 {
				workers.Check(j.Anchor(int64(number), uint64(circle.Start)))
			}
		}
		return j.Run(ctx, meter)
	}
	// The caller's slice and the result count towards the limit.
	return plan[S]{shape: shape, walk: walk, extra: 2*shape.Symbols*int64(extmem.SizeOf[S]()) + shape.Records*sliceHeader}
}
