package shard

import (
	"sort"

	"github.com/bwtforge/bwtforge/construct/internal/merging"
)

// groupsPerShard gives each level of the tree about as many tasks that rank as there are shards.
const groupsPerShard = 2

// cutShards cuts records into at most so many shards. before returns the number of symbols before a record.
func cutShards(records int64, shards int, before func(record int64) int64) (parts []part) {
	bounds := cut(0, records, shards, before)
	for i, hi := range bounds[1:] {
		lo := bounds[i]
		p := part{Lo: lo, Hi: hi, Start: before(lo), Length: before(hi) - before(lo)}
		inner := cut(lo, hi, groupsPerShard, before)
		for k, end := range inner[1:] {
			p.Groups = append(p.Groups, merging.Group{Lo: inner[k] - lo, Hi: end - lo})
		}
		parts = append(parts, p)
	}
	return parts
}

// cut returns the bounds of so many runs of the records from lo up to hi, or of one for each
// record, or of an empty one. Each takes the share that is nearest to an even one of what is left.
func cut(lo, hi int64, runs int, before func(record int64) int64) []int64 {
	weight := func(record int64) int64 { return before(record) + record }
	bounds := []int64{lo}
	for left := min(int64(runs), hi-lo); left > 1; left-- {
		goal := weight(lo) + (weight(hi)-weight(lo))/left
		lo += 1 + int64(sort.Search(int(hi-lo-left), func(i int) bool {
			end := lo + 1 + int64(i)
			return weight(end)+weight(end+1) >= 2*goal
		}))
		bounds = append(bounds, lo)
	}
	return append(bounds, hi)
}

// mostEnds bounds the memory of sparseEnds.
const mostEnds = 1 << 18

// sparseEnds knows the symbols before each record: exactly where they are few, and else by
// interpolation between those that it has kept.
type sparseEnds struct {
	records, symbols int64
	shift            int     // every 2^shift-th record is kept
	kept             []int64 // the symbols before it
}

func (e *sparseEnds) add(length int64) {
	if len(e.kept) == mostEnds {
		for i := range mostEnds / 2 {
			e.kept[i] = e.kept[2*i]
		}
		e.kept, e.shift = e.kept[:mostEnds/2], e.shift+1
	}
	if e.records%(1<<e.shift) == 0 {
		e.kept = append(e.kept, e.symbols)
	}
	e.records, e.symbols = e.records+1, e.symbols+length
}

func (e *sparseEnds) before(record int64) int64 {
	if record == e.records {
		return e.symbols
	}
	i := record >> e.shift
	lo, hi, end := i<<e.shift, e.records, e.symbols
	if i+1 < int64(len(e.kept)) {
		hi, end = lo+1<<e.shift, e.kept[i+1]
	}
	return e.kept[i] + (end-e.kept[i])*(record-lo)/(hi-lo)
}
