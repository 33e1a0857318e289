package bench

import (
	"cmp"
	"fmt"
	"maps"
	"math/bits"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/seqio"
)

// The suites of the jobs that are made for a user's own files.
const filesSuite, scalingSuite = "files", "file-scaling"

func (j Job) isForFile() bool { return j.Suite == filesSuite || j.Suite == scalingSuite }

// isScaling says that the report shows a job's ratio as a column of a scaling.
func (j Job) isScaling() bool { return j.Suite == scalingSuite && j.Target.Limit == 0 }

// sizeSteps are the shares of a file, in thousandths, that show how time grows with size.
var sizeSteps = []int64{125, 250, 500}

// A fileJobs makes the jobs that suit one file.
type fileJobs struct {
	*Options
	file   *ownFile
	main   *program // the default build
	jobs   []Job
	capped map[int64]*program // main within a budget
}

func (o *Options) jobsFor(file *ownFile) []Job {
	f := &fileJobs{Options: o, file: file, capped: map[int64]*program{}}
	if file.hasRecords {
		f.addRecordJobs()
	} else {
		f.addTextJobs()
	}
	f.add(race("index", "with an FM-index / without", nil, f.main.adding("indexed", "--index"), f.main, Target{}))
	if 5*file.bytes < extmem.MinMemory { // no budget would force it
		f.add(race("out-of-core", "out of core / in memory", nil, f.main.adding("stream", "--method stream"), f.main, Target{}))
	}
	f.add(job("peak", "peak memory / size of the file", nil, peakMemory.of(f.main), inputSize.of(nil), Target{}))
	for _, name := range slices.Sorted(maps.Keys(o.Peers)) {
		// An earlier bwtforge takes any file, with whatever flags its user gives it.
		if !slices.Contains(Peers(), name) || name == release.name || name == releaseDirect.name {
			f.against(name, f.main, &program{name: name}, Target{})
		}
	}
	first := len(f.jobs)
	f.addScaling()
	return append(suite(filesSuite, f.jobs[:first]), suite(scalingSuite, f.jobs[first:])...)
}

func (f *fileJobs) add(j Job) {
	if j.Corpora == nil {
		j.Corpora = []string{f.file.name}
	}
	f.jobs = append(f.jobs, j)
}

func (f *fileJobs) variant(name, flags string) *program {
	return build(name, fmt.Sprintf("--input %s %s", f.file.format, flags))
}

func (f *fileJobs) within(mebibytes int64) *program {
	if f.capped[mebibytes] == nil {
		f.capped[mebibytes] = f.main.within(mebibytes)
	}
	return f.capped[mebibytes]
}

// against adds a race, if the peer is given.
func (f *fileJobs) against(name string, ours, peer *program, target Target) {
	if f.Peers[peer.name] != "" {
		f.add(race(name, ours.name+" / "+peer.name, nil, ours, peer, target))
	}
}

// like adds the race that a job of the suites runs on its corpora, with that job's peer and target.
func (f *fileJobs) like(ours *program, names ...string) {
	for _, j := range Jobs() {
		if slices.Contains(names, j.Name) {
			f.against(j.Name, ours, j.reference.program, j.Target)
		}
	}
}

func (f *fileJobs) addTextJobs() {
	f.main = f.variant("bwt", "")
	sa, bbwt := f.variant("sa", "--sa"), f.variant("bbwt", "--kind bbwt")
	if f.file.format == seqio.Raw {
		f.like(f.main, "bwt", "bwt-huge", "bwt-divsufsort")
		f.like(sa, "sa", "sa-huge")
		f.like(bbwt, "bbwt-peer")
		f.like(sa.within(psascan.budget/mebibyte), "sa-50m")
	}
	f.add(race("with-sa", "with the suffix array / without", nil, sa, f.main, Target{}))
	f.add(race("bbwt", "bijective BWT / BWT", nil, bbwt, f.main, Target{}))
}

func (f *fileJobs) addRecordJobs() {
	name, flags := "multi", "--kind multi"
	if f.file.isDNA() {
		name, flags = "multi-dna", flags+" --dna"
	}
	f.main = f.variant(name, flags)
	ebwt := f.variant("ebwt", "--kind ebwt")
	if f.file.isDNA() {
		f.like(f.main, "multi")
	}
	if f.file.format == seqio.FASTA {
		f.like(ebwt, "ebwt")
	} else {
		f.like(f.within(ourMulti64.budget/mebibyte), "multi-64m")
	}
	f.add(race("with-sa", "with the suffix array / without", nil, f.main.adding("sa", "--sa"), f.main, Target{}))
	f.add(race("circular", "eBWT / multi", nil, ebwt, f.main, Target{}))
}

// adding returns a build with further flags.
func (p program) adding(suffix, flags string) *program {
	p.name, p.args = p.name+"-"+suffix, p.args+" "+flags
	return &p
}

func (f *fileJobs) addScaling() {
	for _, part := range f.file.parts {
		f.add(job("size", "time per byte / that of the whole file", []string{part},
			timePerByte.of(f.main), timePerByte.of(f.main).on(f.file.name), Target{}))
	}
	for _, mebibytes := range budgetsFor(f.file.bytes, f.Memory) {
		capped := f.within(mebibytes)
		f.add(race(fmt.Sprintf("budget-%dm", mebibytes), fmt.Sprintf("in %d MiB / in all the memory", mebibytes), nil, capped, f.main, Target{}))
		f.add(withinBudget(capped, nil))
	}
	for threads := 1; threads < f.Threads; threads *= 2 {
		fewer := f.main.onThreads(threads)
		f.add(race(fmt.Sprintf("threads-%d", threads), fmt.Sprintf("time on %d of %d threads / on all", threads, f.Threads), nil, fewer, f.main, Target{}))
	}
}

// budgetsFor returns up to three budgets in MiB, powers of two, that are too small to sort so many
// bytes in memory, and smaller than a limit if there is one.
func budgetsFor(size, limit int64) []int64 {
	least := bits.Len64(uint64(max(extmem.MinMemory, size/64)/mebibyte - 1))
	most := bits.Len64(uint64(min(5*size+16*mebibyte, cmp.Or(limit, 1<<62)-1)/mebibyte)) - 1
	if most < least {
		return nil
	}
	return slices.Compact([]int64{1 << least, 1 << ((least + most) / 2), 1 << most})
}
