package merging

import (
	"context"

	"github.com/bwtforge/bwtforge/construct/internal/merging/walk"
	"github.com/bwtforge/bwtforge/construct/internal/merging/weave"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// Sides returns the build that is searched, and the smaller one that is walked.
func Sides(first, second *store.Build) (host, guest *store.Build) {
	if first.Rows < second.Rows {
		return second, first
	}
	return first, second
}

// Rank marks the guest's rows among the merged ones.
func (w *Work) Rank(ctx context.Context, host, guest *store.Build, guestFirst bool, meter workers.Meter) error {
	if guest.Rows == 0 {
		return w.Mark(ctx, 0, func(walk.Sink) error { return nil })
	}
	walker, err := w.openWalk(ctx, guest, host)
	if err != nil {
		return err
	}
	walker.GuestFirst, walker.Meter, walker.Expected = guestFirst, meter, guest.Rows
	_, longest, err := Group{Hi: guest.Records}.measure(ctx, w.FS, guest)
	if err != nil {
		return err
	}
	return w.Mark(ctx, guest.Rows, func(sink walk.Sink) error {
		walker.Sink = sink
		if err := w.scout(ctx, walker, longest); err != nil {
			return err
		}
		return w.walkRecords(ctx, walker, guest, func(int64) bool { return true })
	})
}

// scout drops anchors in the guest, if its longest record is worth them.
func (w *Work) scout(ctx context.Context, walker *walk.Walker, longest int64) error {
	if spacing := walker.Spacing(w.tuning.leg()); longest > 4*spacing {
		return walker.Scout(ctx, spacing)
	}
	return nil
}

// loneStepCost is how many batched steps take as long as one that waits for its cache miss.
const loneStepCost = 16

// WalkRows marks the rows of the records that are cut by walking them. Where the longest would
// take longer on its own than all the build takes in batches, it is cut at anchors.
func (w *Work) WalkRows(ctx context.Context, build *store.Build, cuts *weave.Cuts, rows, longest int64, meter workers.Meter) error {
	walker, err := w.openWalk(ctx, build, nil)
	if err != nil {
		return err
	}
	walker.Meter, walker.Expected = meter, rows
	return w.Mark(ctx, rows, func(sink walk.Sink) error {
		walker.Sink = sink
		if w.tuning.Survey || walker.Guest.Batches() && longest*loneStepCost*int64(w.Threads) > build.Rows+rows {
			if err := walker.Survey(ctx, walker.Spacing(w.tuning.leg())); err != nil {
				return err
			}
		}
		return w.walkRecords(ctx, walker, build, func(number int64) bool { return !cuts.Keeps(number) })
	})
}
