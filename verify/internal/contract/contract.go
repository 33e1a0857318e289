// Package contract finds the strings of a transform that is larger than memory, as fingerprints.
//
// LF makes a graph in which each row has at most one path entering and one leaving. Rows are
// removed from it a bucket at a time, in ascending order, by joining those two:
//
//  1. send each step that leads to an earlier bucket there (one scan);
//  2. for each bucket, take its other steps (a second scan) and the paths that were sent to it,
//     join them (parallel, within the cache), and send each result to its earlier end.
//
// What has no row left at either end is a record, and what closes within a bucket is a cycle.
// Fewer than 1.5 paths a row are sent, whatever the cycles look like.
package contract

import (
	"context"
	"fmt"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/lfwalk"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/verify/internal/column"
	"github.com/bwtforge/bwtforge/verify/internal/finger"
	"github.com/bwtforge/bwtforge/verify/internal/rowtape"
	"github.com/bwtforge/bwtforge/workers"
)

// BytesPerRow returns about the most scratch space that a kind needs.
func BytesPerRow(kind store.Kind) int64 {
	if kind.Terminated() {
		return 10
	}
	return 15
}

// NoRecord is the Record of a cycle in which no record starts.
const NoRecord = ^uint64(0)

// A String is what LF spells from a record's row until it meets a terminator or another such row,
// or else around a cycle.
type String struct {
	Record uint64
	Text   finger.Text
	// The rest is for circular kinds. End is the record's row that was met.
	End uint64
	// MinRow is the least row passed, and Least the hash of Text's rotation from there.
	MinRow, Least uint64
}

type contraction struct {
	source   *column.Source
	space    *rowtape.Space
	keys     *finger.Keys
	threads  int
	circular bool
	rows     uint64
	visit    func(String)

	queue *rowtape.Queue
	batch *column.Batch
	// The current bucket starts at the row first. It has a path that leaves each of its rows.
	first             uint64
	leaving, entering []path
}

// Run shows visit every string of the transform, in no order. It must run under workers.Guard.
func Run(ctx context.Context, source *column.Source, space *rowtape.Space, keys *finger.Keys, threads int, meter workers.Meter, visit func(String)) error {
	c := &contraction{
		source: source, space: space, keys: keys, threads: threads, visit: visit, queue: rowtape.NewQueue(space),
		circular: !source.Build.Kind.Terminated(), rows: uint64(column.Rows(&source.Build.Manifest)),
	}
	size := 1 << space.BucketBits
	paths, err := extmem.Alloc[path](space.Budget, 2*size)
	if err != nil {
		return err
	}
	defer extmem.Free(space.Budget, paths)
	c.batch = column.NewBatch(space.Budget, source.BatchRows)
	defer c.batch.Free(space.Budget)
	if err := c.sendAnchors(); err != nil {
		return err
	}
	c.sendBackSteps(ctx, meter.Part(0, 0.15))

	reader := source.NewReader(false)
	defer reader.Close()
	for bucket := range space.Buckets() {
		c.first = uint64(bucket) << space.BucketBits
		c.leaving, c.entering = paths[:min(uint64(size), c.rows-c.first)], paths[size:size]
		c.takeSteps(reader)
		c.queue.Drain(bucket, c.receive)
		if err := c.join(ctx); err != nil {
			return err
		}
		c.dispatch()
		meter.Part(0.15, 1).Report(bucket+1, space.Buckets())
	}
	return nil
}

func (c *contraction) sendAnchors() error {
	if c.source.Build.Kind != store.EBWT {
		return nil
	}
	return lfwalk.EachStart(c.source.Build, func(record store.Record, row uint64) error {
		if record.Length > 0 {
			c.queue.Push(row, anchoring, 2)[1] = uint64(record.Number)
		}
		return nil
	})
}

func (c *contraction) sendBackSteps(ctx context.Context, meter workers.Meter) {
	reader, b := c.source.NewReader(false), c.batch
	defer reader.Close()
	bucketMask := uint64(1)<<c.space.BucketBits - 1
	for row := uint64(0); row < c.rows; {
		workers.Check(ctx.Err())
		b.Resize(int64(c.rows - row))
		reader.Read(b)
		for i, link := range b.Links {
			if link < row&^bucketMask {
				c.pushEnds(row, link, b.Codes[i], stepWords)
			}
			row++
		}
		meter.Report(int64(row), int64(c.rows))
	}
}

// takeSteps starts each row's path as its own step. One that leads back is replaced from the queue.
func (c *contraction) takeSteps(reader *column.Reader) {
	b, anchors := c.batch, uint64(column.Terminators(&c.source.Build.Manifest))
	for row, rest := c.first, c.leaving; len(rest) > 0; rest = rest[len(b.Links):] {
		b.Resize(int64(len(rest)))
		reader.Read(b)
		for i, link := range b.Links {
			p := &rest[i]
			if *p = step(row, link, b.Codes[i]); link == c.rows {
				p.to, p.text = terminal, finger.Text{}
			}
			if row < anchors {
				p.from |= outside
			}
			row++
		}
	}
}

func (c *contraction) receive(record []uint64) {
	switch own := &c.leaving[rowtape.Row(record)-c.first]; roleOf(record) {
	case leaving:
		own.decode(record)
	case entering:
		c.entering = c.entering[:len(c.entering)+1]
		p := &c.entering[len(c.entering)-1]
		p.from = p.decode(record)
	default:
		if own.from >= outside {
			workers.Abort(fmt.Errorf("%w: records %d and %d start at the same row", lfwalk.ErrInvalid, own.from-outside+1, record[1]+1))
		}
		own.from = outside | record[1]
	}
}

// join leads each path that enters the bucket, or starts a record in it, to where it leaves.
func (c *contraction) join(ctx context.Context) error {
	const grain = 4 << 10
	return workers.Ranges(ctx, c.threads, len(c.leaving), grain, func(_, lo, hi int) error {
		for i := lo; i < hi; i++ {
			if i < len(c.entering) {
				c.leadOut(&c.entering[i].stretch)
			}
			if c.leaving[i].from >= outside {
				c.leadOut(&c.leaving[i].stretch)
			}
		}
		return nil
	})
}

func (c *contraction) leadOut(s *stretch) {
	for s.to-c.first < uint64(len(c.leaving)) {
		next := &c.leaving[s.to-c.first]
		if next.from >= outside {
			s.to |= outside
			return
		}
		c.extend(s, &next.stretch)
		next.to = absorbed
	}
}

// dispatch passes on the joined paths. The rows that none of them has absorbed form cycles.
func (c *contraction) dispatch() {
	for i := range c.entering {
		c.send(&c.entering[i])
	}
	for i := range c.leaving {
		switch p := &c.leaving[i]; {
		case p.from >= outside:
			c.send(p)
		case p.to != absorbed:
			p.from = NoRecord // so that the path ends here
			c.leadOut(&p.stretch)
			c.finish(NoRecord, &p.stretch)
		}
	}
}

func (c *contraction) send(p *path) {
	if p.from >= outside && p.to >= outside {
		c.finish(p.from-outside, &p.stretch)
	} else {
		c.push(p)
	}
}

func (c *contraction) finish(record uint64, s *stretch) {
	result := String{Record: record, Text: s.text}
	if c.circular {
		result.End, result.MinRow, result.Least = s.to-outside, s.minRow, c.keys.Rotate(s.text, s.suffix).Hash
	}
	c.visit(result)
}
