package bench

import "fmt"

var (
	acgt = []string{"acgt"}

	ourCompact      = build("compact", "--input raw --method compact")
	ourCompactMulti = build("compact-multi-dna", "--kind multi --dna --method compact")

	// bwa packs its input first, untimed. What is timed is the stage of "bwa index -a bwtsw" that makes the BWT.
	bwaPack = &program{name: "bwa-pack"}
	bwaBWT  = &program{name: "bwa-bwt", base: bwaPack}
)

// compactPeak allows so many bytes for each of the corpus counted, or else of the job's own.
func compactPeak(name string, p *program, corpus, counted string, perByte float64) Job {
	allowed := metric{"input", Bytes, func(t *Trial) float64 { return perByte*float64(t.InputBytes) + 32*mebibyte }}
	title := fmt.Sprintf("peak memory / (%gn + 32 MiB)", perByte)
	return job(name, title, []string{corpus}, peakMemory.of(p), allowed.of(nil).on(counted), eachAtMost(1))
}

var compactSuite = []Job{
	race("compact-bwa", "compact / the BWT stage of bwa index", acgt, ourCompact, bwaBWT, atMost(0.5)),
	compactPeak("compact-peak-acgt", ourCompact, "acgt", "", 1),
	compactPeak("compact-peak-multi", ourCompactMulti, "genomes.fa", "genomes.txt", 1),
	compactPeak("compact-peak-english", ourCompact, "english", "", 3.5),
	race("compact-memory", "compact / in memory", []string{"acgt", "english"}, ourCompact, ourBWT, Target{}),
	job("compact-hard", "compact, time per byte / that on english", hard, timePerByte.of(ourCompact), timePerByte.of(ourCompact).on("english"), Target{}),
}
