package merge

import (
	"context"
	"errors"
	"fmt"

	"github.com/bwtforge/bwtforge/construct/internal/merging/source"
	"github.com/bwtforge/bwtforge/construct/internal/merging/weave"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

// The errors of Remove for a name that does not pick one record.
var (
	ErrUnknownName   = errors.New("no record has the name")
	ErrAmbiguousName = errors.New("more than one record has the name")
)

// A choice is the records to be removed.
type choice struct {
	count, length, longest int64
	// records has their numbers, and positions what they take up in the file sa.
	records, positions []weave.Range

	names  int
	ranges int // counted on when there are too many to keep
	end    int64
}

// Bytes that a name and a range take while records are chosen, with the garbage of growing slices.
const nameMemory, rangeMemory = 128, 96

func (c *choice) memory() int64 {
	return int64(c.names)*nameMemory + int64(c.ranges)*rangeMemory + 2*weave.CutsMemory(c.ranges)
}

// add chooses a record after the last one. It keeps its ranges only while they fit into limit.
func (c *choice) add(record store.Record, terminated bool, limit int64) {
	span := weave.Range{Lo: record.Start, Hi: record.Start + record.Length}
	if terminated {
		span.Lo, span.Hi = span.Lo+record.Number, span.Hi+record.Number+1
	}
	adjoins := c.count > 0 && c.end == record.Number
	if !adjoins {
		c.ranges++
	}
	c.count, c.length, c.longest, c.end = c.count+1, c.length+record.Length, max(c.longest, record.Length), record.Number+1
	switch last := len(c.records) - 1; {
	case c.memory() > limit: // planning will refuse it, with the whole figure
	case adjoins:
		c.records[last].Hi, c.positions[last].Hi = c.end, span.Hi
	default:
		c.records, c.positions = append(c.records, weave.Range{Lo: record.Number, Hi: c.end}), append(c.positions, span)
	}
}

// choose finds the named records. A record and its reverse complement count as one.
func (u *update) choose(ctx context.Context, build *store.Build, names []string, all bool) (*choice, error) {
	const unseen = -1
	found := make(map[string]int64, len(names)) // the first record with the name
	for _, name := range names {
		found[name] = unseen
	}
	strands := int64(1)
	if build.Input.RevComp {
		strands = 2
	}
	c := &choice{names: len(names)}
	var pending []store.Record // the strands so far
	var named bool
	err := source.EachRecord(ctx, u.FS, build, func(record store.Record, _ int64) error {
		first, wanted := found[string(record.Name)]
		if wanted && first == unseen {
			found[string(record.Name)] = record.Number
		} else if wanted && !all {
			return fmt.Errorf("%s: %w %q, such as records %d and %d; give --all to remove them all",
				build.Dir, ErrAmbiguousName, record.Name, first+1, record.Number+1)
		}
		if pending, named = append(pending, record), named || wanted; int64(len(pending)) < strands {
			return nil
		}
		for i := 0; named && i < len(pending); i++ {
			c.add(pending[i], build.Kind.Terminated(), extmem.Usable(u.Memory))
		}
		pending, named = pending[:0], false
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		if found[name] == unseen {
			return nil, fmt.Errorf("%s: %w %q", build.Dir, ErrUnknownName, name)
		}
	}
	return c, nil
}
