package bench

// A series has ten million values, unless its name says otherwise, and
// walk.bytes as many bytes of text. The corpus go is as many bytes as the tree go.d has tokens.
// The targets that only the library can show are benchmarks of the package index/shape.

var (
	walk       = []string{"walk"}
	goTree     = []string{"go"}
	hardSeries = []string{"periodic", "constant", "rising", "falling", "zigzag", "walk-copies"}

	ourCBWT         = build("cbwt", "--kind cbwt --input series")
	ourEPBWT        = &program{name: "epbwt", args: "build --kind epbwt --linear --input go {input}.d -o {output} --sync=false"}
	ourCompactCBWT  = build("cbwt-compact", "--kind cbwt --input series --method compact")
	ourCBWTIndex    = addIndex("cbwt-index", "--sample 16777216", "index.shape", ourCBWT)
	ourEPBWTIndex   = addIndex("epbwt-index", "--sample 16777216", "index.shape", ourEPBWT)
	ourCBWTCount    = query("cbwt-count", "count", ourCBWTIndex, countPatterns)
	ourCBWTAdd      = &program{name: "cbwt-add", args: "add {output} {more} --sync=false", inputs: moreSeries, base: ourCBWT, changesBase: true}
	moreSeries      = map[string]string{"more": "walk-1000"}
	tenTimesSeconds = metric{"time", Seconds, func(t *Trial) float64 { return 10 * seconds.value(t) }}
	bitsAsBytes     = metric{"input", Bytes, func(t *Trial) float64 { return float64(t.InputBytes) / 8 }}
)

var shapeSuite = []Job{
	job("cbwt", "cBWT / BWT of as many bytes", walk, seconds.of(ourCBWT), seconds.of(ourBWT).on("walk.bytes"), atMost(8)),
	race("epbwt", "epBWT / BWT of as many bytes", goTree, ourEPBWT, ourBWT, atMost(8)),
	job("cbwt-hard", "cBWT / that of a random walk", hardSeries, seconds.of(ourCBWT), seconds.of(ourCBWT).on("walk"), eachAtMost(5)),
	job("cbwt-ten-times", "cBWT, time per value / that on a tenth of the input", walk,
		seconds.of(ourCBWT), tenTimesSeconds.of(ourCBWT).on("walk-tenth"), atMost(1.6)),
	job("cbwt-count", "counting 20 values / 20 bytes in the FM-index, in batches", walk,
		seconds.of(ourCBWTCount), seconds.of(ourCount).on("walk.bytes"), Target{}),
	job("cbwt-size", "bits a value in the index without samples", walk, outputSize.of(ourCBWTIndex), bitsAsBytes.of(nil).on("walk.bytes"), atMost(6)),
	job("epbwt-size", "bits a token in the index without samples", goTree, outputSize.of(ourEPBWTIndex), bitsAsBytes.of(nil), Target{}),
	race("cbwt-compact", "compact / bulk", walk, ourCompactCBWT, ourCBWT, Target{}),
	job("cbwt-compact-peak", "peak memory, compact / bulk", walk, peakMemory.of(ourCompactCBWT), peakMemory.of(ourCBWT), Target{}),
	race("cbwt-add", "the command add with 1,000 values / a fresh build", walk, ourCBWTAdd, ourCBWT, Target{}),
}
