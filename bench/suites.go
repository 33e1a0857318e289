package bench

import "slices"

// A Job compares two figures on each of its corpora.
type Job struct {
	Suite   string   `json:"suite"`
	Name    string   `json:"name"`
	Title   string   `json:"title"` // the ratio in words
	Corpora []string `json:"corpora"`
	Target  Target   `json:"target"`
	// Peer names the other tool in the ratio, if there is one.
	Peer string `json:"peer,omitempty"`

	ours, reference figure
}

// A Target bounds the ratios of a job. The zero Target only reports them.
type Target struct {
	Limit   float64 `json:"limit"`
	AtLeast bool    `json:"at_least"`       // the limit is a floor, not a ceiling
	Each    bool    `json:"each"`           // it binds every corpus, not their geometric mean
	Zero    bool    `json:"zero,omitempty"` // a Limit of 0 is meant as a limit
}

func atMost(limit float64) Target     { return Target{Limit: limit} }
func atLeast(limit float64) Target    { return Target{Limit: limit, AtLeast: true} }
func eachAtMost(limit float64) Target { return Target{Limit: limit, Each: true} }

var (
	texts    = []string{"english", "dna", "source"}
	hard     = []string{"random", "repeated", "fibonacci"}
	indexed  = []string{"dna", "english"}
	genomes  = []string{"genomes.fa"}
	source   = []string{"source"}
	kernel   = []string{"kernel"}
	kernel10 = []string{"kernel-320m"}

	sourceTokens = []string{"source.u16"}
)

func job(name, title string, corpora []string, ours, reference figure, target Target) Job {
	j := Job{Name: name, Title: title, Corpora: corpora, Target: target, ours: ours, reference: reference}
	if p := reference.program; p != nil && p.isPeer() {
		j.Peer = p.peerName()
	}
	return j
}

// race compares the times of two programs.
func race(name, title string, corpora []string, ours, reference *program, target Target) Job {
	return job(name, title, corpora, seconds.of(ours), seconds.of(reference), target)
}

func inMemoryPeak(p *program, corpora []string, allowed figure) Job {
	return job("peak-"+p.name, "peak memory / (5.3n + 32 MiB)", corpora, peakMemory.of(p), allowed, eachAtMost(1))
}

func withinBudget(p *program, corpora []string) Job {
	return job("cap-"+p.name, "peak memory / budget", corpora, peakMemory.of(p), budget.of(p), eachAtMost(1))
}

var memorySuite = []Job{
	race("bwt", "BWT / libsais", texts, ourBWT, libsaisBWT, atMost(1)),
	race("bwt-huge", "BWT / libsais on huge pages", texts, ourBWT, libsaisHugeBWT, Target{}),
	race("bwt-divsufsort", "BWT / libdivsufsort", texts, ourBWT, divsufsortBWT, Target{}),
	race("sa", "BWT and suffix array / libsais's suffix array", texts, ourSA, libsaisSA, atMost(1.15)),
	race("sa-huge", "BWT and suffix array / libsais's suffix array on huge pages", texts, ourSA, libsaisHugeSA, Target{}),
	race("bbwt", "bijective BWT / our BWT", texts, ourBBWT, ourBWT, atMost(1.15)),
	race("bbwt-peer", "bijective BWT / mk_bwts", texts, ourBBWT, mkBWTS, atMost(0.5)),
	race("multi", "multi --dna / ropebwt3", genomes, ourMultiDNA, ropebwt3, atMost(0.7)),
	race("ebwt", "eBWT / cais", genomes, ourEBWT, cais, atMost(0.25)),
	race("threads", "BWT on one thread / on all", texts, ourSerialBWT, ourBWT, atLeast(1.4)),
	inMemoryPeak(ourBWT, texts, allowance.of(nil)),
	inMemoryPeak(ourSA, texts, allowance.of(nil)),
	inMemoryPeak(ourBBWT, texts, allowance.of(nil)),
	inMemoryPeak(ourMultiDNA, genomes, allowance.of(nil).on("genomes.txt")),
	inMemoryPeak(ourEBWT, genomes, allowance.of(nil).on("genomes.txt")),
	job("hard", "BWT, time per byte / that on english", hard, timePerByte.of(ourBWT), timePerByte.of(ourBWT).on("english"), eachAtMost(2)),
}

var streamSuite = slices.Concat(streamTimes, streamScratch, streamWidth, streamCaps)

var streamTimes = []Job{
	race("release-50m", "suffix array in 50 MiB / the release", source, ourSA50, release.within(50), atMost(0.6)),
	race("release-128m", "suffix array in 128 MiB / the release", kernel, ourSA128, release.within(128), atMost(0.6)),
	race("release-direct-50m", "--direct-io in 50 MiB / the release's", source, ourDirect50, releaseDirect.within(50), atMost(0.6)),
	race("release-direct-128m", "--direct-io in 128 MiB / the release's", kernel, ourDirect128, releaseDirect.within(128), atMost(0.6)),
	race("sa-50m-libsais", "suffix array in 50 MiB / libsais in memory", source, ourSA50, libsaisSA, atMost(1.2)),
	race("sa-128m", "suffix array in 128 MiB / libsais in memory", kernel, ourSA128, libsaisSA, atMost(1.2)),
	race("sa-32m", "suffix array in 32 MiB / libsais in memory", kernel10, ourSA32, libsaisSA, atMost(1.5)),
	race("sa-50m", "suffix array in 50 MiB / pSAscan", []string{"source-no255"}, ourSA50, psascan, atMost(0.12)),
	job("multi-64m", "multi in 64 MiB / grlBWT", genomes, seconds.of(ourMulti64), seconds.of(grlBWT).on("genomes.txt"), atMost(0.4)),
	job("ten-times", "time per byte in 32 MiB / that on a tenth of the input", kernel10,
		timePerByte.of(ourSA32), timePerByte.of(ourSA32).on("kernel-32m"), atMost(1.25)),
	race("direct-io", "--direct-io / the page cache, in 50 MiB", source, ourDirect50, ourSA50, atMost(1.5)),
	race("lcp", "with --lcp / without, in 50 MiB", source, ourLCP50, ourSA50, atMost(2.5)),
	job("resume", "most time lost to a kill / a whole run", source, redone.of(ourResumed), seconds.of(ourResumed), eachAtMost(1.0/3)),
	job("longest-stage", "longest stage / a whole run", source, longestStage.of(ourSA50), seconds.of(ourSA50), Target{}),
}

// perByte bounds a size by a multiple of the input's.
func perByte(name, title string, corpora []string, size figure, target Target) Job {
	return job(name, title, corpora, size, inputSize.of(nil), target)
}

var streamScratch = []Job{
	perByte("scratch-written-sa", "scratch written / n, with --sa in 32 MiB", texts, scratchWritten.of(ourSA32), eachAtMost(26)),
	perByte("scratch-written-bwt", "scratch written / n, without --sa in 32 MiB", texts, scratchWritten.of(ourBWT32), eachAtMost(18)),
	perByte("scratch-written", "scratch written / n, in 32 MiB", kernel10, scratchWritten.of(ourSA32), eachAtMost(26)),
	perByte("scratch-written-128m", "scratch written / n, in 128 MiB", kernel, scratchWritten.of(ourSA128), eachAtMost(26)),
	perByte("scratch-written-4n", "scratch written / n, with --sa in 4n of memory", texts, scratchWritten.of(ourSA4n), eachAtMost(10)),
	perByte("scratch-written-7n", "scratch written / n, with --sa in 7n of memory", texts, scratchWritten.of(ourSA7n), Target{Zero: true, Each: true}),
	job("scratch-written-tokens", "bytes of scratch written / 16-bit tokens, with --sa in 50 MiB", sourceTokens,
		scratchWritten.of(ourTokens50), tokenCount.of(nil), eachAtMost(45)),
	perByte("scratch-peak-sa", "peak scratch space / n, with --sa in 32 MiB", texts, peakScratch.of(ourSA32), eachAtMost(5)),
	perByte("scratch-peak", "peak scratch space / n, in 32 MiB", kernel10, peakScratch.of(ourSA32), eachAtMost(5)),
	perByte("scratch-peak-128m", "peak scratch space / n, in 128 MiB", kernel, peakScratch.of(ourSA128), eachAtMost(5)),
}

var streamWidth = slices.Concat(
	widthJobs("", "--sa", ourSA),
	widthJobs("-lcp", "--sa --lcp", ourLCP),
	widthJobs("-index", "--sa --index", ourSA.adding("indexed", "--index")),
)

// widthJobs asks whether 16 cores would pay, which a machine with fewer can tell.
func widthJobs(suffix, flags string, p *program) []Job {
	wide, narrow := p.within(512).onThreads(16), p.within(512).onThreads(2)
	return []Job{
		job("span"+suffix, "work / span of "+flags+" on 16 threads in 512 MiB", kernel, workSeconds.of(wide), spanSeconds.of(wide), atLeast(8)),
		job("cpu-16t"+suffix, "CPU time of "+flags+" on 16 threads / on 2, in 512 MiB", kernel, cpuSeconds.of(wide), cpuSeconds.of(narrow), atMost(1.3)),
		withinBudget(wide, kernel),
	}
}

var streamCaps = []Job{
	withinBudget(ourSA128, kernel),
	withinBudget(ourSA32, slices.Concat(kernel10, []string{"kernel-32m"}, texts)),
	withinBudget(ourSA50, source),
	withinBudget(ourDirect50, source),
	withinBudget(ourDirect128, kernel),
	withinBudget(ourLCP50, source),
	withinBudget(ourMulti64, genomes),
	withinBudget(ourBWT32, texts),
	withinBudget(ourSA4n, texts),
	withinBudget(ourSA7n, texts),
	withinBudget(ourTokens50, sourceTokens),
	withinBudget(ourSA32.onThreads(256), source),
	withinBudget(ourSA.within(512).onThreads(256), source),
}

var inputSuite = []Job{
	job("read", "reading plain FASTA / the whole build", genomes, reading.of(ourMultiDNA), seconds.of(ourMultiDNA), atMost(0.05)),
	job("gzip", "time that gzip input adds / gzip -dc", []string{"genomes.fa.gz"},
		seconds.of(ourMultiDNA).minus(seconds.of(ourMultiDNA).on("genomes.fa")), seconds.of(gunzip), atMost(1)),
}

var querySuite = []Job{
	race("count", "counting / sdsl, on one thread", indexed, ourCount, sdslCount, eachAtMost(0.25)),
	race("locate", "locating / sdsl, on one thread", indexed, ourLocate, sdslLocate, eachAtMost(0.25)),
	job("size-dna", "index size / sdsl's", []string{"dna"}, outputSize.of(ourFM), outputSize.of(sdslBuild), atMost(1.3)),
	job("size-text", "index size / sdsl's", []string{"english"}, outputSize.of(ourFM), outputSize.of(sdslBuild), atMost(2)),
	race("index", "from text to index / sdsl", indexed, ourIndexed, sdslBuild, eachAtMost(0.4)),
	race("bbwt-count", "counting in the bijective BWT / in the BWT", indexed, ourBBWTCount, ourCount, eachAtMost(1.3)),
	job("r-index", "size of the r-index / of the FM-index", []string{"copies.fa"}, outputSize.of(ourMultiR), outputSize.of(ourMultiFM), atMost(0.2)),
	race("add", "adding 1% more records / a fresh build", []string{"records.fa"}, ourAdd, ourRebuild, atMost(0.25)),
}

// Jobs returns all jobs, suite by suite.
func Jobs() []Job {
	return slices.Concat(suite("memory", memorySuite), suite("stream", streamSuite), suite("compact", compactSuite), suite("input", inputSuite), suite("query", querySuite), suite("analysis", analysisSuite), suite("tree", treeSuite), suite("shape", shapeSuite), suite("cluster", clusterSuite))
}

func suite(name string, jobs []Job) []Job {
	jobs = slices.Clone(jobs)
	for i := range jobs {
		jobs[i].Suite, jobs[i].Corpora = name, slices.Clone(jobs[i].Corpora)
	}
	return jobs
}

// Peers returns the names of the peers that the jobs compare with.
func Peers() []string {
	var names []string
	for _, job := range Jobs() {
		for p := job.reference.program; p != nil && p.isPeer(); p = p.base {
			if !slices.Contains(names, p.peerName()) {
				names = append(names, p.peerName())
			}
		}
	}
	return names
}
