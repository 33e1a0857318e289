package bench

func init() { peerPlaceholders = append(peerPlaceholders, "{query}") }

var (
	klebsiella      = []string{"klebsiella-reference.fa"}
	klebsiellaQuery = map[string]string{"query": "klebsiella-query.fa"}

	ourMUMs   = &program{name: "mums", args: "mums {input} {query} -b -c -n -l 20", inputs: klebsiellaQuery}
	ourMEMs   = &program{name: "mems", args: "mems {input} {query} -b -c -n -l 20", inputs: klebsiellaQuery}
	mummerMUM = &program{name: "mummer-mum", inputs: klebsiellaQuery}
	mummerMEM = &program{name: "mummer-maxmatch", inputs: klebsiellaQuery}
	eMEM      = &program{name: "e-mem", inputs: klebsiellaQuery}

	// Counting substrings visits every node and does next to nothing there.
	ourWalk       = &program{name: "walk", args: "complexity {index}", base: ourFM}
	ourSerialWalk = ourWalk.with("walk-1-thread", func(p *program) { p.threads = 1 })

	walkAllowance = metric{"output file", Bytes, func(t *Trial) float64 { return outputSize.value(t) + 32*mebibyte }}
)

var analysisSuite = []Job{
	race("mums", "mums / mummer -mum", klebsiella, ourMUMs, mummerMUM, atMost(1.0/3)),
	race("mems", "mems / mummer -maxmatch", klebsiella, ourMEMs, mummerMEM, atMost(1.0/3)),
	race("mems-e-mem", "mems / e-mem", klebsiella, ourMEMs, eMEM, atMost(0.5)),
	job("peak-mums", "peak memory of mums / of mummer -mum", klebsiella, peakMemory.of(ourMUMs), peakMemory.of(mummerMUM), atMost(1)),
	job("peak-mems", "peak memory of mems / of mummer -maxmatch", klebsiella, peakMemory.of(ourMEMs), peakMemory.of(mummerMEM), atMost(1)),
	race("walk", "a walk / our BWT", []string{"dna"}, ourWalk, ourBWT, atMost(2)),
	race("walk-threads", "a walk on one thread / on all", []string{"dna"}, ourSerialWalk, ourWalk, atLeast(1.7)),
	job("peak-walk", "peak memory of a walk / (the index + 32 MiB)", []string{"dna", "english", "random", "repeated", "fibonacci"},
		peakMemory.of(ourWalk), walkAllowance.of(ourFM), eachAtMost(1)),
	job("walk-ten-times", "a walk, time per byte / that on a tenth of the input", kernel10,
		timePerByte.of(ourWalk), timePerByte.of(ourWalk).on("kernel-32m"), atMost(1.5)),
}
