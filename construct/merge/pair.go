package merge

import (
	"context"

	"github.com/bwtforge/bwtforge/construct/merge/internal/source"
	"github.com/bwtforge/bwtforge/construct/merge/internal/walk"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// mergePair fills a draft, whose manifest has its counts, from two builds.
func (u *update) mergePair(ctx context.Context, p plan, first, second *store.Build, draft *store.Draft, meter workers.Meter) error {
	host, guest := sides(first, second)
	w := u.startWork(p)
	defer w.close()
	err := meter.Part(0, rankingShare).Stage(ctx, "rank", func(ctx context.Context, meter workers.Meter) error {
		return w.rank(ctx, host, guest, guest == first, meter)
	})
	if err != nil {
		return err
	}
	return meter.Part(rankingShare, 1).Stage(ctx, "interleave", func(ctx context.Context, meter workers.Meter) error {
		if err := u.copyRecords(ctx, draft, []*store.Build{first, second}, func(int64) bool { return true }); err != nil {
			return err
		}
		return w.weaveJob(draft, meter).Merge(ctx, first, second, guest)
	})
}

// sides returns the build that is searched, and the smaller one that is walked.
func sides(first, second *store.Build) (host, guest *store.Build) {
	if first.Rows < second.Rows {
		return second, first
	}
	return first, second
}

// rank marks the guest's rows among the merged ones.
func (w *work) rank(ctx context.Context, host, guest *store.Build, guestFirst bool, meter workers.Meter) error {
	if guest.Rows == 0 {
		return w.mark(ctx, 0, func(walk.Sink) error { return nil })
	}
	walker, err := w.openWalk(ctx, guest, host)
	if err != nil {
		return err
	}
	walker.GuestFirst, walker.Meter, walker.Expected = guestFirst, meter, guest.Rows
	var longest int64
	err = source.EachRecord(ctx, w.FS, guest, func(record store.Record, _ int64) error {
		longest = max(longest, record.Length)
		return nil
	})
	if err != nil {
		return err
	}
	return w.mark(ctx, guest.Rows, func(sink walk.Sink) error {
		walker.Sink = sink
		if spacing := walker.Spacing(w.tuning.leg()); longest > 4*spacing {
			if err := walker.Scout(ctx, spacing); err != nil {
				return err
			}
		}
		return w.walkRecords(ctx, walker, guest, func(int64) bool { return true })
	})
}
