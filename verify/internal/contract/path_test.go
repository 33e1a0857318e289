package contract

import (
	"context"
	"math/rand/v2"
	"testing"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/verify/internal/finger"
	"github.com/bwtforge/bwtforge/verify/internal/rowtape"
)

// No build in a test has rows or lengths of 40 bits.
func TestPathsOfTheLargestBuildsSurviveTheQueue(t *testing.T) {
	const rows = 1 << 40
	random := rand.New(rand.NewPCG(1, 2))
	want := map[uint64]path{}
	for range 500 {
		p := path{random.Uint64N(rows), stretch{
			to: random.Uint64N(rows), minRow: random.Uint64N(rows),
			text:   finger.Text{Length: random.Uint64N(rows + 1), Hash: random.Uint64N(1 << 61)},
			suffix: finger.Text{Length: random.Uint64N(rows), Hash: random.Uint64N(1 << 61)},
		}}
		switch random.IntN(4) {
		case 0:
			p.from |= outside
		case 1:
			p.to = terminal
		}
		want[p.from] = p
	}
	budget := extmem.NewBudget(extmem.MinMemory)
	defer budget.Close()
	options := rowtape.Options{FS: extmem.OS{}, Dir: t.TempDir(), Rows: rows, Tuning: rowtape.Tuning{BlockSize: 256, BucketBits: 30}}
	err := rowtape.Run(t.Context(), budget, options, func(_ context.Context, space *rowtape.Space) error {
		c := &contraction{space: space, queue: rowtape.NewQueue(space), circular: true}
		for _, p := range want {
			c.push(&p)
		}
		for bucket := range space.Buckets() {
			c.queue.Drain(bucket, func(record []uint64) {
				var got path
				got.from = got.decode(record)
				if got != want[got.from] || int64(min(got.from, got.to)>>space.BucketBits) != bucket {
					t.Errorf("bucket %d holds %+v, want %+v", bucket, got, want[got.from])
				}
				delete(want, got.from)
			})
		}
		return nil
	})
	if err != nil || len(want) > 0 {
		t.Errorf("%d paths are lost: %v", len(want), err)
	}
}
