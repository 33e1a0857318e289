package bench

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/bwtforge/bwtforge/bench/internal/treeops"
)

var (
	addCST   = addIndex("cst-index", "--type cst --sync=false", "index.cst", ourBWT)
	ourCST   = addCST.with(addCST.name, func(p *program) { p.kept = true })
	sdslTree = &program{name: "sdsl-tree-build", kept: true}

	ourOperations  = &program{name: "operate", args: "bench operate {index}", threads: 1, base: ourCST, timesItself: true}
	sdslOperations = &program{name: "sdsl-tree-operate", threads: 1, base: sdslTree, timesItself: true}
)

var treeSuite = slices.Concat([]Job{
	job("tree-build", "from text to suffix tree / sdsl", indexed, seconds.of(ourBWT).plus(seconds.of(ourCST)), seconds.of(sdslTree), eachAtMost(0.35)),
	job("tree-size", "size of the suffix tree / sdsl's", indexed, outputSize.of(ourCST), outputSize.of(sdslTree), eachAtMost(1.5)),
}, budgetJobs("dna", 296), budgetJobs("english", 168), operationJobs(), []Job{
	statisticsJob("ms-genome", "dna", "klebsiella-query.fa", "a genome that the text holds"),
	statisticsJob("ms-text", "english", "english.rare-patterns", "pieces of the text"),
})

// budgetJobs takes a budget of just under half of sdsl's peak on the corpus.
func budgetJobs(corpus string, mebibytes int64) []Job {
	transform, tree := ourBWT.within(mebibytes), addCST.within(mebibytes)
	what, corpora := fmt.Sprintf("from text to suffix tree in %d MiB", mebibytes), []string{corpus}
	return []Job{
		job("tree-budget-"+corpus, what+" / sdsl", corpora, seconds.of(transform).plus(seconds.of(tree)), seconds.of(sdslTree), atMost(0.35)),
		job("tree-peak-"+corpus, "peak memory "+what+" / sdsl's", corpora,
			peakMemory.of(transform).joined(peakMemory.of(tree), math.Max), peakMemory.of(sdslTree), atMost(0.5)),
	}
}

func operationJobs() (jobs []Job) {
	for _, name := range treeops.Names() {
		own := metric{"time of " + name, Seconds, median(func(s Sample) float64 { return s.Report.stageSeconds(name) })}
		jobs = append(jobs, job("tree-"+name, "the operation "+name+" / sdsl's", indexed, own.of(ourOperations), own.of(sdslOperations), eachAtMost(1.5)))
	}
	return jobs
}

func statisticsJob(name, corpus, query, what string) Job {
	inputs := map[string]string{"query": query}
	return race(name, "matching statistics of "+what+" / sdsl, on one thread", []string{corpus},
		&program{name: name, args: "ms {index} {query}", threads: 1, base: ourCST, inputs: inputs},
		&program{name: "sdsl-" + name, peer: "sdsl-tree-ms", threads: 1, base: sdslTree, inputs: inputs}, eachAtMost(0.5))
}

// printedStages returns the lines of a log that hold a name, a tab and seconds.
func printedStages(log string) (stages []Stage) {
	for line := range strings.Lines(log) {
		name, number, _ := strings.Cut(strings.TrimSpace(line), "\t")
		if seconds, err := strconv.ParseFloat(number, 64); err == nil && seconds > 0 && !math.IsInf(seconds, 0) {
			stages = append(stages, Stage{Name: name, Seconds: seconds})
		}
	}
	return stages
}
