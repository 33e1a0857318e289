//go:build unix

package bench

import (
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/bench/internal/treeops"
)

// standInOperations makes the stand-in take 3 s for each operation, and returns a peer that takes 4.
func standInOperations(t *testing.T, o Options) string {
	t.Helper()
	write(t, o.Binary+".stages", "a message\n"+strings.Join(treeops.Names(), "\t3\n")+"\t3\n")
	return "test -s {index} && tr 3 4 <" + shellQuote(o.Binary+".stages") + " >&2"
}

func TestTreesAreBuiltOnceAndOperationsTimeThemselves(t *testing.T) {
	o := standInOptions(t, "tree-size", "tree-parent", "tree-lca")
	o.Corpora = []string{"dna"}
	o.Peers = map[string]string{
		"sdsl-tree-build":   "echo peer >>" + shellQuote(o.Binary+".log") + " && printf 12 >{output}",
		"sdsl-tree-operate": standInOperations(t, o),
	}
	results := mustRun(t, o)
	for i, want := range []float64{0.5, 0.75, 0.75} {
		if c := results.Comparisons[i]; c.Ratio != want {
			t.Errorf("%s: got %v, want %v: %v", c.Job.Name, c.Ratio, want, results.Err())
		}
	}
	var commands []string
	for _, line := range logOf(t, o) {
		commands = append(commands, strings.Fields(line)[0])
	}
	if got, want := strings.Join(commands, " "), "build index peer bench"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
