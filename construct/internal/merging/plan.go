// Package merging does the work of merges and removals, within a memory limit: it ranks or finds
// rows, and weaves the files anew. Package merge runs that in one process; package shard spreads
// it over many.
package merging

import (
	"cmp"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/merging/lastfirst"
	"github.com/bwtforge/bwtforge/construct/internal/merging/marks"
	"github.com/bwtforge/bwtforge/construct/internal/merging/source"
	"github.com/bwtforge/bwtforge/construct/internal/merging/walk"
	"github.com/bwtforge/bwtforge/construct/internal/merging/weave"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

// Tuning lets tests reach on small builds what otherwise only large ones do.
type Tuning struct {
	BlockRows, ShortestLeg, GroupSize, PatchBlock int64
	// These leave in their files what would fit into memory.
	SampleGuest, SampleHost, ReadLCP, Spill bool
	// Survey cuts the walks of a removal at anchors, whatever the cost.
	Survey bool
}

func (t Tuning) leg() int64 { return cmp.Or(t.ShortestLeg, walk.ShortestLeg) }

// smallestGroup is the fewest records that are walked as a group.
const smallestGroup = 1 << 14

// A Plan is for one merge of two builds, or one removal. It holds that the work fits into memory
// with all that can be in a file left there. What else fits is settled as the work goes.
type Plan struct {
	Arrays   []string
	Shape    marks.Shape // with the number of threads
	Distinct int64       // bounds the result's symbols
	Held     int64       // memory that is taken throughout
}

// PlanMerge returns the plan that merges two builds.
func PlanMerge(r extmem.Resources, first, second *store.Build, arrays []string) (Plan, error) {
	host, guest := Sides(first, second)
	return mergePlan(host, guest, arrays).Fit(r, "this merge", guest, host)
}

// mergePlan returns a plan that has no threads yet.
func mergePlan(host, guest *store.Build, arrays []string) Plan {
	merged := &store.Build{Manifest: Joined(host, guest)}
	p := Plan{Arrays: arrays, Shape: marks.Shape{Rows: host.Rows + guest.Rows}, Distinct: source.Distinct(merged)}
	if slices.Contains(arrays, store.LCPFile) {
		p.Shape.SeamRows, p.Shape.WideSeams = guest.Rows, guest.Length >= 1<<32
	}
	return p
}

// memoryForThreads returns the least usable memory in which a plan gets so many threads.
func memoryForThreads(threads int) int64 { return 4 * weave.WorkerMemory * int64(threads) }

// Fit gives a plan as many threads as memory allows. It is to walk guest, if any, and to search host, if any.
func (p Plan) Fit(r extmem.Resources, job string, guest, host *store.Build) (Plan, error) {
	usable := extmem.Usable(r.Memory)
	threads := int(min(int64(r.Threads), usable/memoryForThreads(1)))
	for p.Shape.Threads = max(1, threads); ; p.Shape.Threads /= 2 {
		needed := p.least(guest, host)
		if needed <= usable {
			return p, nil
		}
		if p.Shape.Threads == 1 {
			return p, &extmem.MemoryError{Job: job, Limit: r.Memory, Needed: extmem.LimitFor(needed)}
		}
	}
}

// least returns the memory that the plan needs with all that can be in a file left there.
func (p Plan) least(guest, host *store.Build) int64 {
	return p.Held + p.Shape.Spilled() + max(p.weaveMemory(), p.walkMemory(guest, host))
}

func (p Plan) weaveMemory() int64 {
	return int64(p.Shape.Threads)*weave.WorkerMemory + source.AlphabetMemory(p.Distinct)
}

func (p Plan) walkMemory(guest, host *store.Build) int64 {
	walker := int64(p.Shape.Threads)*walk.WorkerMemory + smallestGroup*int64(extmem.SizeOf[walk.Record]())
	return walker + p.tableMemory(guest) + p.tableMemory(host) + p.minimaMemory(host)
}

// tableMemory returns the least memory in which a build is sure to get a table.
func (p Plan) tableMemory(build *store.Build) int64 {
	if build == nil {
		return 0
	}
	_, resident := lastfirst.ResidentMemory(build)
	return min(resident, lastfirst.SampledMemory(build, p.Shape.Threads))
}

func (p Plan) minimaMemory(host *store.Build) int64 {
	if p.Shape.SeamRows == 0 || host == nil {
		return 0
	}
	return walk.MinimaMemory(host, false)
}
