package merge

import (
	"cmp"
	"slices"

	"github.com/bwtforge/bwtforge/construct/merge/internal/lastfirst"
	"github.com/bwtforge/bwtforge/construct/merge/internal/marks"
	"github.com/bwtforge/bwtforge/construct/merge/internal/source"
	"github.com/bwtforge/bwtforge/construct/merge/internal/walk"
	"github.com/bwtforge/bwtforge/construct/merge/internal/weave"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

// tuning lets tests reach on small builds what otherwise only large ones do.
type tuning struct {
	blockRows, shortestLeg, groupSize int64
	// These leave in their files what would fit into memory.
	sampleGuest, sampleHost, readLCP, spill bool
	// survey cuts the walks of a removal at anchors, whatever the cost.
	survey bool
}

func (t tuning) leg() int64 { return cmp.Or(t.shortestLeg, walk.ShortestLeg) }

// smallestGroup is the fewest records that are walked as a group.
const smallestGroup = 1 << 14

// A plan is for one merge of two builds, or one removal. It holds that the work fits into memory
// with all that can be in a file left there. What else fits is settled as the work goes.
type plan struct {
	arrays   []string
	shape    marks.Shape // with the number of threads
	distinct int64       // bounds the result's symbols
	held     int64       // memory that is taken throughout
}

func (u *update) planMerge(first, second *store.Build, arrays []string) (plan, error) {
	host, guest := sides(first, second)
	merged := &store.Build{Manifest: joined(first, second)}
	p := plan{arrays: arrays, shape: marks.Shape{Rows: first.Rows + second.Rows}, distinct: source.Distinct(merged)}
	if slices.Contains(arrays, store.LCPFile) {
		p.shape.SeamRows, p.shape.WideSeams = guest.Rows, guest.Length >= 1<<32
	}
	return u.fit(p, "this merge", guest, host)
}

// fit gives a plan as many threads as memory allows. It is to walk guest, if any, and to search host, if any.
func (u *update) fit(p plan, job string, guest, host *store.Build) (plan, error) {
	usable := extmem.Usable(u.Memory)
	threads := int(min(int64(u.Threads), usable/4/weave.WorkerMemory))
	for p.shape.Threads = max(1, threads); ; p.shape.Threads /= 2 {
		needed := p.held + p.shape.Spilled() + max(p.weaveMemory(), p.walkMemory(guest, host))
		if needed <= usable {
			return p, nil
		}
		if p.shape.Threads == 1 {
			return p, &extmem.MemoryError{Job: job, Limit: u.Memory, Needed: extmem.LimitFor(needed)}
		}
	}
}

func (p plan) weaveMemory() int64 {
	return int64(p.shape.Threads)*weave.WorkerMemory + source.AlphabetMemory(p.distinct)
}

func (p plan) walkMemory(guest, host *store.Build) int64 {
	walker := int64(p.shape.Threads)*walk.WorkerMemory + smallestGroup*int64(extmem.SizeOf[walk.Record]())
	return walker + p.tableMemory(guest) + p.tableMemory(host) + p.minimaMemory(host)
}

// tableMemory returns the least memory in which a build is sure to get a table.
func (p plan) tableMemory(build *store.Build) int64 {
	if build == nil {
		return 0
	}
	_, resident := lastfirst.ResidentMemory(build)
	return min(resident, lastfirst.SampledMemory(build, p.shape.Threads))
}

func (p plan) minimaMemory(host *store.Build) int64 {
	if p.shape.SeamRows == 0 {
		return 0
	}
	return walk.MinimaMemory(host, false)
}
