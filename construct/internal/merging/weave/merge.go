package weave

import (
	"context"
	"encoding/binary"
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/merging/source"
	"github.com/bwtforge/bwtforge/internal/store"
)

// Merge interleaves two builds, whose records follow each other. The marks are the guest's rows,
// and the guest is either of the two.
func (j *Job) Merge(ctx context.Context, first, second, guest *store.Build) error {
	if err := j.mergeRows(ctx, first, second, guest); err != nil {
		return err
	}
	cursor := j.Marks.Cursor()
	return j.writeStarts(ctx, []*store.Build{first, second}, func(build *store.Build, record store.Record, row int64) (int64, bool) {
		if record.Length == 0 {
			return 0, true
		}
		return cursor.Select(build == guest, row), true
	})
}

func (j *Job) mergeRows(ctx context.Context, first, second, guest *store.Build) error {
	host := first
	if guest == first {
		host = second
	}
	if err := j.allocate(); err != nil {
		return err
	}
	if err := j.writeTransform(ctx, host, guest); err != nil {
		return err
	}
	for _, name := range j.Arrays {
		addends := map[*store.Build]int64{second: map[string]int64{store.SAFile: first.Rows, store.DAFile: first.Records}[name]}
		err := j.write(ctx, recipe{name: name, rows: j.BlockRows, sources: []*store.Build{host, guest}, weave: func(b *block) {
			unmarked := store.DecodeEntries(b.in, b.read[0], host.Width)
			addTo(unmarked, addends[host])
			addTo(store.DecodeEntries(b.in[len(unmarked):], b.read[1], guest.Width), addends[guest])
			out := b.out[:b.hi-b.lo]
			interleave(out, b.in, len(unmarked), b.words)
			if name == store.LCPFile {
				j.mendSeams(b, out)
			}
			j.encode(b, out)
		}})
		if err != nil {
			return err
		}
	}
	return nil
}

// mendSeams sets the LCP value of each row that comes from another build than the row before it.
func (j *Job) mendSeams(b *block, lcp []int64) {
	var previous uint64 // the mark of the row before
	// A slice follows a row of the host, and the very first row has the seam 0.
	if b.lo > 0 && b.cursor.Marked(b.lo-1) {
		previous = 1
		if b.words[0]&1 == 0 {
			lcp[0], previous = int64(j.Marks.Seams(b.seamBuffer, b.from-1, b.from)[1]), 0
		}
	}
	seams, passed := j.Marks.Seams(b.seamBuffer, b.from, b.to), 0
	for i, word := range b.words {
		for changed := word ^ (word<<1 | previous); changed != 0; changed &= changed - 1 {
			bit := bits.TrailingZeros64(changed)
			if row := 64*i + bit; row < len(lcp) {
				// A marked row takes its own first value, and an unmarked one the value before that.
				lcp[row] = int64(seams[2*(passed+bits.OnesCount64(word&(1<<bit-1)))-int(^word>>bit&1)])
			}
		}
		previous, passed = word>>63, passed+bits.OnesCount64(word)
	}
}

// writeStarts writes the file starts, if the kind has one. place says where a record's first row
// has gone, and whether the record is kept.
func (j *Job) writeStarts(ctx context.Context, builds []*store.Build, place func(*store.Build, store.Record, int64) (int64, bool)) error {
	if j.Manifest.Kind != store.EBWT {
		return nil
	}
	output, err := j.Create(store.StartsFile)
	if err != nil {
		return err
	}
	var entry [8]byte
	for _, build := range builds {
		err := source.EachRecord(ctx, j.FS, build, func(record store.Record, row int64) error {
			row, kept := place(build, record, row)
			if !kept {
				return nil
			}
			binary.LittleEndian.PutUint64(entry[:], uint64(row))
			_, err := output.Write(entry[:])
			return err
		})
		if err != nil {
			return err
		}
	}
	return output.Close()
}
