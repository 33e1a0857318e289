package selftest

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/bwtforge/bwtforge/internal/testenv"
)

// A fault replaces the only occurrence of right in a file by wrong, in which PLANTED says whether it is in force.
type fault struct {
	name, file, right, wrong string
	// only is the group of checks that must find it, and most bounds the symbols of the shrunk input.
	only string
	most int
}

var faults = []fault{
	{
		"sorter: a phrase ends at a level stretch, before it rises", "construct/internal/sais/windows.go",
		"digit > g.last", "digit > g.last || PLANTED && digit == g.last", "build", 100,
	},
	{
		"sorter: the hash key of a short phrase leaves out its last symbol", "construct/internal/sais/hash.go",
		"key := last\n", "key := last\nif PLANTED { key = 0 }\n", "build", 100,
	},
	{
		"sorter: out of core, the LCP after a terminator is taken as reducible", "construct/internal/stream/lcp.go",
		"separated && symbol == terminator", "separated && !PLANTED && symbol == terminator", "stream", 20,
	},
	{
		"merge: one lap is taken to fix the rank of a circular record", "construct/internal/merging/walk/circular.go",
		"if b.lo[0] == bound {", "if PLANTED { return b.lo[0] }\nif b.lo[0] == bound {", "merge/ebwt,add/ebwt", 40,
	},
	{
		"merge: an LCP value at the start of a block is not mended", "construct/internal/merging/weave/merge.go",
		"if b.lo > 0 && b.cursor", "if b.lo > 0 && !PLANTED && b.cursor", "merge/multi,add/multi", 300,
	},
	{
		"walk: the terminators of two records are taken as equal", "internal/linktree/split.go",
		"x.alone && len(cells) == 1 && (!cells[0].Stop ||", "x.alone && len(cells) == 1 && (PLANTED || !cells[0].Stop ||", "analysis", 40,
	},
	{
		"walk: a node that branches only between texts is dropped", "internal/linktree/split.go",
		"cell.Symbol != first.Symbol", "!PLANTED && cell.Symbol != first.Symbol", "analysis", 40,
	},
	{
		"walk: inverting, a sample may lie past the last row", "internal/lfwalk/walk.go",
		"int64(scatter%uint64(w.Spacing))", "int64(scatter%uint64(w.Spacing))+map[bool]int64{true: 1}[PLANTED]", "invert", 20,
	},
}

// buildWithFaults builds the command from copies of the sources that hold all faults, of which
// the variable PLANTED_FAULT puts one in force.
func buildWithFaults(t *testing.T) (program string) {
	root, dir, sources := testenv.ModuleRoot(t), t.TempDir(), map[string]string{}
	for _, f := range faults {
		path := filepath.Join(root, f.file)
		if sources[path] == "" {
			data, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			sources[path] = string(data)
		}
		if n := strings.Count(sources[path], f.right); n != 1 {
			t.Fatalf("%s has %q %d times; plant %q anew", f.file, f.right, n, f.name)
		}
		sources[path] = strings.Replace(sources[path], f.right, strings.ReplaceAll(f.wrong, "PLANTED", fmt.Sprintf("(plantedFault == %q)", f.name)), 1)
		sources[filepath.Join(filepath.Dir(path), "planted.go")] = fmt.Sprintf("package %s\nimport \"os\"\nvar plantedFault = os.Getenv(%q)\n", filepath.Base(filepath.Dir(path)), "PLANTED_FAULT")
	}
	write := func(name string, data []byte) string {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o666); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(dir, name)
	}
	copies := map[string]string{}
	for path, source := range sources {
		copies[path] = write(strconv.Itoa(len(copies)), []byte(source))
	}
	overlay, err := json.Marshal(struct{ Replace map[string]string }{copies})
	if err != nil {
		t.Fatal(err)
	}
	program = filepath.Join(dir, "bwtforge.exe")
	build := exec.CommandContext(t.Context(), "go", "build", "-overlay", write("overlay.json", overlay), "-o", program, "./cmd/bwtforge")
	build.Dir = root
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return program
}

var failureReport = regexp.MustCompile(`(?s)shrunk: +from (\d+) symbols to (\d+)\n.*again: +bwtforge ([^\n]*)`)

func TestPlantedFaultsAreFoundAndShrunk(t *testing.T) {
	if os.Getenv("BWTFORGE_PLANT") == "" {
		t.Skip("it builds the command again; set BWTFORGE_PLANT=1")
	}
	program := buildWithFaults(t)
	run := func(fault, args string) (status int, output string) {
		command := exec.CommandContext(t.Context(), program, strings.Fields(args)...)
		command.Env = append(os.Environ(), "PLANTED_FAULT="+fault)
		data, _ := command.CombinedOutput() // the status tells
		return command.ProcessState.ExitCode(), string(data)
	}
	for _, f := range faults {
		t.Run(f.name, func(t *testing.T) {
			began := time.Now()
			status, output := run(f.name, "verify --self-test --quiet --cases 200 --only "+f.only)
			report := failureReport.FindStringSubmatch(output)
			if status != 1 || report == nil {
				t.Fatalf("status %d:\n%s", status, output)
			}
			t.Logf("found and shrunk in %.1f s:\n%s", time.Since(began).Seconds(), output[strings.Index(output, "check:"):])
			if shrunk, _ := strconv.Atoi(report[2]); shrunk > f.most {
				t.Errorf("it has %d symbols left, more than %d", shrunk, f.most)
			}
			if status, output := run(f.name, report[3]); status != 1 || !strings.Contains(output, "from "+report[1]+" symbols") {
				t.Errorf("its command gives status %d:\n%s", status, output)
			}
			if status, output := run("", report[3]); status != 0 {
				t.Errorf("without the fault, its command gives status %d:\n%s", status, output)
			}
		})
	}
}
