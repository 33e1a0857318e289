package weave

import (
	"context"
	"math"

	"github.com/bwtforge/bwtforge/internal/store"
)

// A Removal is a set of records to be left out.
type Removal struct {
	// Records holds their numbers, and Positions their positions as the file sa counts them.
	Records, Positions *Cuts
}

// Cuts returns what is cut out of the values of an array, or nil for the LCP array.
func (r Removal) Cuts(array string) *Cuts {
	return map[string]*Cuts{store.SAFile: r.Positions, store.DAFile: r.Records}[array]
}

// Remove copies a build without the marked rows, which are those of the removal.
func (j *Job) Remove(ctx context.Context, build *store.Build, removal Removal) error {
	if err := j.allocate(); err != nil {
		return err
	}
	if err := j.writeTransform(ctx, build); err != nil {
		return err
	}
	for _, name := range j.Arrays {
		r := recipe{name: name, rows: j.BlockRows, sources: []*store.Build{build}}
		if cuts := removal.Cuts(name); cuts == nil {
			r.weave, r.settle = j.foldLCP(build.Width)
		} else {
			r.weave = func(b *block) {
				values := filter(store.DecodeEntries(b.out, b.read[0], build.Width), b.words)
				for i, value := range values {
					values[i], _ = cuts.Renumber(value)
				}
				j.encode(b, values)
			}
		}
		if err := j.write(ctx, r); err != nil {
			return err
		}
	}
	cursor := j.Marks.Cursor()
	return j.writeStarts(ctx, []*store.Build{build}, func(_ *store.Build, record store.Record, row int64) (int64, bool) {
		_, kept := removal.Records.Renumber(record.Number)
		return row - cursor.Rank(row), kept
	})
}

// foldLCP gives each row that is kept the least value since the last row that was kept.
func (j *Job) foldLCP(width int) (weave, settle func(b *block)) {
	const none = math.MaxInt64
	tails := make([]int64, j.Threads) // the least value after a block's last kept row
	weave = func(b *block) {
		values, kept, least := store.DecodeEntries(b.out, b.read[0], width), 0, int64(none)
		for i, value := range values {
			if least = min(least, value); b.words[i/64]>>(i%64)&1 == 0 {
				values[kept], kept, least = least, kept+1, none
			}
		}
		tails[b.worker] = least
		j.encode(b, values[:kept])
	}
	carried := int64(none)
	settle = func(b *block) {
		if len(b.result) > 0 {
			b.out[0], carried = min(b.out[0], carried), none
			store.EncodeEntries(b.result, b.out[:1], j.Manifest.Width)
		}
		carried = min(carried, tails[b.worker])
	}
	return weave, settle
}
