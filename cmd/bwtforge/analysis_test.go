package main

import (
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const (
	referenceGenome = ">r1 x\nACGTTGCANNGGATCRRYYAC\n>longname2\nttgacgGATTACAGG\n"
	queryGenome     = ">q1\nGATTACANNGGATCRRYYAC\n>q2\n\n>q3\nCCTGTAATCGTRRYYGATCC\n"
)

// analysisFiles moves to a directory of small sources.
func analysisFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, content := range map[string]string{
		"banana": "banana", "bandana": "bandana", "tabs": "a\tb a\tb", "empty": "", "n.fa": ">n\nNNNN\n", "tokens": "\x01\x01\x02\x00\x01\x01\x02\x00",
		"r.fa": referenceGenome, "q.fa": queryGenome, "one.seq": ">one\nGATTACA\n", "big": strings.Repeat("a", 6000),
	} {
		if err := os.WriteFile(name, []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	mustRun(t, "build", "--sync=false", "banana", "-o", "banana.bwt")
	mustRun(t, "build", "--sync=false", "--kind", "bbwt", "banana", "-o", "bijective")
	mustRun(t, "build", "--sync=false", "--input", "u16", "tokens", "-o", "tokens.bwt")
}

func TestAnalysesPrint(t *testing.T) {
	analysisFiles(t)
	for line, want := range map[string]string{
		"repeats banana --min-length 1 --all --text":        "3\t2\tbanana\t1\tana\n3\t2\tbanana\t3\tana\n1\t3\tbanana\t1\ta\n1\t3\tbanana\t3\ta\n1\t3\tbanana\t5\ta\n",
		"repeats banana.bwt -l 1 --type supermaximal":       "3\t2\tbanana\t3\n",
		"repeats banana --header":                           "length\tcount\trecord\toffset\n",
		"repeats tabs -l 3 --text":                          "3\t2\ttabs\t4\ta\\tb\n",
		"repeats tokens.bwt -l 2 --text":                    "2\t2\ttokens\t2\t257,2\n",
		"absent banana":                                     "aa\nab\nbb\nbn\nnb\nnn\nnanan\n",
		"absent banana --min-length 3 --header":             "word\nnanan\n",
		"absent banana --max-length 1":                      "",
		"complexity banana":                                 "15\n",
		"complexity banana -k 5-8 --header":                 "k\tdistinct\n5\t2\n6\t1\n7\t0\n8\t0\n",
		"complexity banana -k 9223372036854775807":          "9223372036854775807\t0\n",
		"complexity n.fa --dna":                             "0\n",
		"complexity n.fa":                                   "4\n",
		"kernel banana banana.bwt bandana -k 6":             "banana\tbanana.bwt\t1\nbanana\tbandana\t0\nbanana.bwt\tbandana\t0\n",
		"kernel banana banana.bwt bandana -k 2 --phylip":    "    3\nbanana     0.000000000 0.000000000 0.175042089\nbanana_2   0.000000000 0.000000000 0.175042089\nbandana    0.175042089 0.175042089 0.000000000\n",
		"mums -l 5 one.seq q.fa":                            "> q1\n       1         1         7\n> q2\n> q3\n",
		"mums -l 5 -r -F one.seq q.fa":                      "> q1 Reverse\n> q2 Reverse\n> q3 Reverse\n  one         1        12         7\n",
		"mems -l 7 -b -c -n r.fa q.fa":                      "> q1\n  longname2         7         1         7\n> q1 Reverse\n> q2\n> q2 Reverse\n> q3\n> q3 Reverse\n  longname2         7         9         9\n",
		"mums --all -l 5 --header one.seq q.fa r.fa":        "length\trecord1\toffset1\trecord2\toffset2\trecord3\toffset3\n7\tone\t0\tq1\t0\tlongname2\t6\n",
		"verify analyses -l 2 r.fa q.fa banana.bwt --quiet": "ok: the naive definitions agree on maximal repeats, near-supermaximal repeats, supermaximal repeats, absent words, k-mer complexity, substring complexity, substring kernel, k-mer kernel, MEMs, matches unique in the reference, MUMs, MUMs of all\n",
	} {
		if got := mustRun(t, strings.Fields(line)...); got != want {
			t.Errorf("%s: got\n%s\nwant\n%s", line, got, want)
		}
	}
	if got, want := bwtforgeWithInput(t, queryGenome, "mems", "-b", "-l", "4", "r.fa", "-").stdout, mustRun(t, "mems", "-b", "-l", "4", "r.fa", "q.fa"); got != want {
		t.Errorf("a query on standard input gives\n%s\nnot\n%s", got, want)
	}
}

func TestAnalysesRefuse(t *testing.T) {
	analysisFiles(t)
	for _, test := range []struct {
		line    string
		status  int
		message string
	}{
		{"repeats banana --min-length 0", exitUsage, "at least 1, got 0"},
		{"repeats banana --type tandem", exitUsage, "the types are"},
		{"repeats banana --input png", exitUsage, "png"},
		{"absent banana --max-length 0", exitUsage, "--max-length must be at least 1"},
		{"absent banana --min-length 5 --max-length 4", exitUsage, "above the greatest"},
		{"complexity banana -k 0", exitUsage, "k must be at least 1, got 0"},
		{"complexity banana -k -3", exitUsage, "got -3"},
		{"complexity banana -k 5-2", exitUsage, "runs backward"},
		{"complexity banana -k 2-", exitUsage, "neither a number nor a range"},
		{"complexity banana --plot p.svg", exitUsage, "give a range"},
		{"kernel banana bandana -k 0", exitUsage, "got 0"},
		{"kernel - -", exitUsage, "standard input"},
		{"mums -l -1 r.fa q.fa", exitUsage, "got -1"},
		{"mums -c r.fa q.fa", exitUsage, "-c needs -b or -r"},
		{"mums -b -r r.fa q.fa", exitUsage, "exclude"},
		{"mums --all -b r.fa q.fa", exitUsage, "--all"},
		{"mems r.fa q.fa q.fa", exitUsage, "got 3 sources"},
		{"mems r.fa q.fa --plot ./q.fa", exitUsage, "would replace the source q.fa"},
		{"mems r.fa q.fa --plot -", exitUsage, "needs the name of a file"},
		{"repeats empty", exitFailed, "empty: the source is empty"},
		{"mems r.fa empty --plot p.svg", exitFailed, "empty: the source is empty"},
		{"mems r.fa missing", exitFailed, "missing"},
		{"mems r.fa q.fa --plot missing/p.svg", exitFailed, "--plot"},
		{"absent bijective", exitFailed, "this build is bbwt"},
		{"absent banana --tmp missing", exitFailed, "--tmp"},
		{"kernel bandana banana -k 7", exitFailed, "banana has no k-mers of length 7"},
		{"kernel --dna r.fa n.fa", exitFailed, "n.fa has only masked symbols"},
		{"kernel banana tokens.bwt", exitFailed, "cannot be compared"},
		{"mems -b tokens.bwt tokens.bwt", exitFailed, "no reverse complement"},
		{"verify analyses big", exitFailed, "at most 5000 symbols"},
	} {
		got := bwtforge(t, strings.Fields(test.line)...)
		if got.status != test.status || !strings.Contains(got.stderr, test.message) || got.stdout != "" {
			t.Errorf("%s: got %+v, want status %d and %q", test.line, got, test.status, test.message)
		}
	}
	if left, _ := filepath.Glob("*svg*"); len(left) > 0 {
		t.Errorf("failed runs leave %q", left)
	}
}

func TestPlotsAreWritten(t *testing.T) {
	analysisFiles(t)
	for line, want := range map[string]string{"mums -b -l 4 r.fa q.fa": "reverse matches: 4", "complexity -k 1-9 banana": "complexity of banana"} {
		mustRun(t, append(strings.Fields(line), "--plot", "p.svg")...)
		if svg, err := os.ReadFile("p.svg"); err != nil || !strings.Contains(string(svg), want) {
			t.Errorf("%s: %v; %q is not in\n%s", line, err, want, svg)
		}
	}
}

func TestALongWordIsPrintedAsAShortOneIs(t *testing.T) {
	word := "x" + strings.Repeat("€", 12_000)
	if got := mustRun(t, "repeats", "--text", "-l", "36001", writeFile(t, "t", word+"1"+word)); !strings.HasSuffix(got, "\t"+word+"\n") {
		t.Errorf("the word is printed in %d bytes, not %d", len(got), len(word))
	}
}

// underHeadings returns the lines of MUMmer's format, each with its heading, in sorted order.
func underHeadings(output string) (lines []string) {
	var heading string
	for line := range strings.Lines(output) {
		if line[0] == '>' {
			heading = line
		}
		lines = append(lines, heading+line)
	}
	slices.Sort(lines)
	return lines
}

func TestMatchesAreThoseOfMUMmer(t *testing.T) {
	if _, err := exec.LookPath("mummer"); err != nil {
		t.Skip("mummer is not installed")
	}
	random := rand.New(rand.NewPCG(6, 6))
	genome := func(records int) (fasta string) {
		for record := range records {
			fasta += ">" + strings.Repeat("s", record+1) + " note\n"
			for range 1 + random.IntN(60) {
				fasta += []string{"A", "C", "G", "T", "acg", "NN", "R", "Y", "u", "GATTACA", "TGTAATC"}[random.IntN(11)]
			}
			fasta += "\n"
		}
		return fasta
	}
	for round := range 4 {
		files := []string{writeFile(t, "r", genome(1+round%3)), writeFile(t, "q", genome(3))}
		for ours, theirs := range map[string]string{"mums": "-mum", "mems": "-maxmatch", "mums --mumreference": "-mumreference"} {
			for _, flags := range []string{" -l 3", " -l 4 -b -c -n", " -l 2 -r -F"} {
				want, err := exec.CommandContext(t.Context(), "mummer", append(strings.Fields(theirs+flags), files...)...).Output()
				got := mustRun(t, append(strings.Fields(ours+flags), files...)...)
				if err != nil || !slices.Equal(underHeadings(got), underHeadings(string(want))) || ours != "mems" && got != string(want) {
					t.Fatalf("%s%s: %v: got\n%s\nwant\n%s", ours, flags, err, got, want)
				}
			}
		}
	}
}
