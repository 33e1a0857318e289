package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestStatisticsPrint(t *testing.T) {
	analysisFiles(t)
	mustRun(t, "build", "--sync=false", "--dna", "r.fa", "-o", "r")
	mustRun(t, "index", "--sync=false", "--type", "cst", "r")
	const matches = "q1\t7 6 5 4 3 2 1 0 0 5 4 3 2 1 0 0 0 0 2 1\nq2\t\nq3\t1 1 2 2 2 1 3 2 3 2 1 0 0 0 0 4 3 2 1 1\n"
	for line, want := range map[string]string{
		"ms banana bandana":                      "bandana\t3 2 1 0 3 2 1\n",
		"ms banana.bwt bandana --tau 2 --header": "record\tlengths\nbandana\t0 2 1 0 3 2 1\n",
		"ms banana empty":                        "empty\t\n",
		"ms r q.fa":                              matches,
		"ms --dna r.fa q.fa --threads 3":         matches,
		"ms tokens.bwt tokens":                   "tokens\t4 3 2 1\n",
		"ds banana":                              "banana\t1 4 3 4 3 2\n",
		"ds banana.bwt --tau 2 --header":         "record\tlengths\nbanana\t1 2 1 2 1 2\n",
		"ds n.fa --dna":                          "n\t1 1 1 1\n",
		"ds n.fa":                                "n\t4 4 3 2\n",
	} {
		if got := mustRun(t, strings.Fields(line)...); got != want {
			t.Errorf("%s: got %q, want %q", line, got, want)
		}
	}
	if got := mustRun(t, "ms", "big", "big"); !strings.HasPrefix(got, "big\t6000 5999 ") || !strings.Contains(got, " 101 100 99 ") || !strings.HasSuffix(got, " 11 10 9 8 7 6 5 4 3 2 1\n") {
		t.Errorf("got %.99q", got)
	}
}

func TestTreesRefuse(t *testing.T) {
	analysisFiles(t)
	for _, test := range []struct {
		line    string
		status  int
		message string
	}{
		{"ms banana bandana --tau 0", exitUsage, "--tau must be at least 1"},
		{"ds banana --tau -1", exitUsage, "--tau must be at least 1"},
		{"ms banana bandana --circular", exitUsage, "epbwt and cbwt"},
		{"ms - -", exitUsage, "not both"},
		{"ms banana bandana --query-input png", exitUsage, "png"},
		{"ms banana missing", exitFailed, "missing"},
		{"ms bijective banana", exitFailed, "this build is bbwt"},
		{"ds empty", exitFailed, "the source is empty"},
		{"index bijective --type cst", exitFailed, "for the kinds bwt and multi"},
		{"index banana.bwt --type tree", exitUsage, "bidirectional"},
		{"bench operate banana.bwt", exitFailed, "--type cst"},
		{"bench operate banana.bwt prune", exitUsage, "suffix-link"},
	} {
		got := bwtforge(t, strings.Fields(test.line)...)
		if got.status != test.status || !strings.Contains(got.stderr, test.message) || got.stdout != "" {
			t.Errorf("%s: got %+v, want status %d and %q", test.line, got, test.status, test.message)
		}
	}
}

func TestTreesServeSearchesAndFollowUpdates(t *testing.T) {
	analysisFiles(t)
	for _, kind := range []string{"cst", "bidirectional"} {
		for _, line := range []string{
			"build r.fa one.seq --input fasta --force -o fresh", "index fresh --sample 3 --type " + kind,
			"build r.fa --force -o grown", "index grown --sample 3 --type " + kind, "build q.fa --force -o other",
			"merge grown other --force -o merged", "add merged one.seq", "remove merged q1 q2 q3",
		} {
			mustRun(t, append(strings.Fields(line), "--sync=false")...)
		}
		updated, err := os.ReadFile(filepath.Join("merged", "index."+kind))
		if fresh, _ := os.ReadFile(filepath.Join("fresh", "index."+kind)); err != nil || !bytes.Equal(updated, fresh) {
			t.Errorf("the %s index differs from that of a fresh build: %v", kind, err)
		}
		mustRun(t, "verify", "merged", "--naive")
		for line, want := range map[string]string{
			"count merged gattaca":                "gattaca\t2\n",
			"locate merged GATTA --type " + kind:  "GATTA\tlongname2\t6\nGATTA\tone\t0\n",
			"extract merged --record one 1 5":     "ATTA",
			"repeats merged --min-length 7 --all": "7\t2\tlongname2\t6\n7\t2\tone\t0\n",
		} {
			if got := mustRun(t, strings.Fields(line)...); got != want {
				t.Errorf("%s: got %q, want %q", line, got, want)
			}
		}
	}
}

func TestOperationsAreTimed(t *testing.T) {
	analysisFiles(t)
	mustRun(t, "index", "--sync=false", "--type", "cst", "banana.bwt")
	got := bwtforge(t, "bench", "operate", "banana.bwt")
	if got.status != 0 || got.stdout != bananaSums || strings.Count(got.stderr, "\t") != strings.Count(bananaSums, "\n") {
		t.Errorf("got %+v", got)
	}
}

// bananaSums are what bench/peers/sdsl_tree.cpp prints.
const bananaSums = `child	6	60
child-by-symbol	1	3
depth	6	6
height	6	10
lca	6	15
leaf	6	78
leaf-range	6	50
level-ancestor	6	24
parent	6	6
string-ancestor	1	13
string-depth	1	0
suffix-link	6	36
weiner-link	6	49
`
