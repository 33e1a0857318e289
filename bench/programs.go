package bench

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/bwtforge/bwtforge/extmem"
)

const mebibyte = 1 << 20

// A program is a command line that can run on a corpus: ours if it has args, else the peer of its name.
type program struct {
	name    string
	peer    string            // the peer's name, where several programs share its command
	args    string            // split at spaces, then filled in as a peer's command is
	threads int               // 0 means Options.Threads
	budget  int64             // --memory; 0 means none of its own
	perByte int64             // if set, --memory is so many times the size of the input
	inputs  map[string]string // placeholders for further corpora; * stands for the main one's name
	product string            // the file under {output} whose size counts; "" means {output} itself

	// base runs once beforehand, untimed, and its output is this program's {index}.
	base *program
	// changesBase gives each run a copy of that output as its {output}.
	changesBase bool
	// interrupted adds runs that are killed and resumed.
	interrupted bool
	// kept lets the output of a timed run serve as the base of others, which saves a run.
	kept bool
	// timesItself says that it prints a stage's name, a tab and its seconds on lines of standard error.
	timesItself bool
}

func (p *program) isPeer() bool { return p.args == "" }

func (p *program) peerName() string { return cmp.Or(p.peer, p.name) }

// command returns our command line after those that make its base, or "" for a peer.
func (p *program) command() string {
	if p.base != nil && !p.isPeer() {
		return p.base.command() + "; " + p.args
	}
	return p.args
}

func (p *program) isBuild() bool { return strings.HasPrefix(p.args, "build ") }

func build(name, flags string) *program {
	return &program{name: name, args: "build " + flags + " {input} -o {output} --sync=false"}
}

// within returns the program with a memory budget.
func (p program) within(mebibytes int64) *program {
	p.name, p.budget = fmt.Sprintf("%s-%dm", p.name, mebibytes), mebibytes*mebibyte
	return &p
}

// given returns the program with a budget of some times the size of its input.
func (p program) given(times int64) *program {
	p.name, p.perByte = fmt.Sprintf("%s-%dn", p.name, times), times
	return &p
}

// memory returns the program's own budget for an input, or 0.
func (p *program) memory(inputBytes int64) int64 {
	if p.perByte > 0 {
		return max(extmem.MinMemory, p.perByte*inputBytes)
	}
	return p.budget
}

// onThreads returns the program with a number of threads of its own.
func (p program) onThreads(threads int) *program {
	p.name, p.threads = fmt.Sprintf("%s-%dt", p.name, threads), threads
	return &p
}

// with returns a variant of the program under another name.
func (p program) with(name string, change func(*program)) *program {
	p.name = name
	change(&p)
	return &p
}

func query(name, command string, base *program, patterns map[string]string) *program {
	return &program{name: name, args: command + " {index} --patterns {patterns}", threads: 1, base: base, inputs: patterns}
}

func addIndex(name, flags, product string, base *program) *program {
	return &program{name: name, args: "index {output} " + flags, base: base, changesBase: true, product: product}
}

var (
	countPatterns  = map[string]string{"patterns": "*.patterns"}
	locatePatterns = map[string]string{"patterns": "*.rare-patterns"}
	moreRecords    = map[string]string{"more": "records-more.fa"}
)

// Our programs.
var (
	ourBWT       = build("bwt", "--input raw")
	ourSerialBWT = ourBWT.with("bwt-1-thread", func(p *program) { p.threads = 1 })
	ourSA        = build("sa", "--input raw --sa")
	ourBBWT      = build("bbwt", "--input raw --kind bbwt")
	ourMultiDNA  = build("multi-dna", "--kind multi --dna")
	ourEBWT      = build("ebwt", "--kind ebwt")

	ourSA32      = ourSA.within(32)
	ourSA50      = ourSA.within(50)
	ourSA128     = ourSA.within(128)
	ourMulti64   = build("multi", "--kind multi").within(64)
	ourDirect    = build("sa-direct", "--input raw --sa --direct-io")
	ourDirect50  = ourDirect.within(50)
	ourDirect128 = ourDirect.within(128)
	ourLCP       = build("sa-lcp", "--input raw --sa --lcp")
	ourLCP50     = ourLCP.within(50)
	ourResumed   = ourSA50.with("sa-50m-resumed", func(p *program) { p.interrupted = true })

	// These budgets could let a build choose another method.
	ourStreamed = build("sa-stream", "--input raw --sa --method stream")
	ourSA4n     = ourStreamed.given(4)
	ourSA7n     = ourStreamed.given(7)
	ourBWT32    = build("bwt-stream", "--input raw --method stream").within(32)
	ourTokens50 = build("sa-u16", "--input u16 --sa --method stream").within(50)

	ourIndexed   = build("bwt-indexed", "--input raw --index")
	ourFM        = addIndex("fm-index", "--type fm --sample 32", "index.fm", ourBWT)
	ourCount     = query("count", "count", ourFM, countPatterns)
	ourLocate    = query("locate", "locate", ourFM, locatePatterns)
	ourBBWTCount = query("bbwt-count", "count", build("bbwt-indexed", "--input raw --kind bbwt --index"), countPatterns)
	ourMultiFM   = addIndex("multi-fm-index", "--type fm --sample 32", "index.fm", ourMultiDNA)
	ourMultiR    = addIndex("multi-r-index", "--type r", "index.r", ourMultiDNA)
	ourAdd       = &program{name: "add", args: "add {output} {more} --sync=false", inputs: moreRecords, base: ourMultiDNA, changesBase: true}
	ourRebuild   = &program{name: "rebuild", args: "build --kind multi --dna {input} {more} -o {output} --sync=false", inputs: moreRecords}
)

// The peers.
var (
	libsaisBWT     = &program{name: "libsais-bwt"}
	libsaisSA      = &program{name: "libsais-sa"}
	libsaisHugeBWT = &program{name: "libsais-bwt-huge"}
	libsaisHugeSA  = &program{name: "libsais-sa-huge"}
	divsufsortBWT  = &program{name: "divsufsort-bwt"}
	mkBWTS         = &program{name: "mk_bwts"}
	ropebwt3       = &program{name: "ropebwt3"}
	cais           = &program{name: "cais"}
	psascan        = &program{name: "psascan", budget: ourSA50.budget}
	grlBWT         = &program{name: "grlbwt"}
	release        = &program{name: "release", peer: "release"}
	releaseDirect  = &program{name: "release-direct", peer: "release-direct"}
	gunzip         = &program{name: "gzip"}
	sdslBuild      = &program{name: "sdsl-build"}
	sdslCount      = &program{name: "sdsl-count", threads: 1, base: sdslBuild, inputs: countPatterns}
	sdslLocate     = &program{name: "sdsl-locate", threads: 1, base: sdslBuild, inputs: locatePatterns}
)

// defaultPeers are the command lines of peers that every machine has.
var defaultPeers = map[string]string{gunzip.name: "gzip -dc {input} >/dev/null"}
