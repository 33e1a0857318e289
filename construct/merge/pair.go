package merge

import (
	"context"

	"github.com/bwtforge/bwtforge/construct/internal/merging"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// mergePair fills a draft, whose manifest has its counts, from two builds.
func (u *update) mergePair(ctx context.Context, p merging.Plan, first, second *store.Build, draft *store.Draft, meter workers.Meter) error {
	host, guest := merging.Sides(first, second)
	w := p.Start(u.Resources, u.tuning, u.scratchPath())
	defer w.Close()
	err := meter.Part(0, rankingShare).Stage(ctx, "rank", func(ctx context.Context, meter workers.Meter) error {
		return w.Rank(ctx, host, guest, guest == first, meter)
	})
	if err != nil {
		return err
	}
	return meter.Part(rankingShare, 1).Stage(ctx, "interleave", func(ctx context.Context, meter workers.Meter) error {
		if err := u.copyRecords(ctx, draft, []*store.Build{first, second}, func(int64) bool { return true }); err != nil {
			return err
		}
		return w.WeaveJob(draft, meter).Merge(ctx, first, second, guest)
	})
}
