package project

import (
	"bytes"
	"encoding/json"
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/internal/testenv"
)

const module = "github.com/bwtforge/bwtforge/"

// layers lists the folders from the bottom up. Each may import only itself and those before it.
var layers = []string{"workers", "extmem", "internal", "construct", "index", "analyze", "verify", "bench", "cmd"}

// forTests are the packages that only tests import. They may stand on the naive definitions.
var forTests = []string{"internal/testenv", "internal/naivebuild", "internal/shapes/shapetest", "index/internal/scan"}

type goPackage struct {
	ImportPath, Name, Doc, Export string
	Imports, Deps                 []string
}

func list(t *testing.T, args ...string) (packages []goPackage) {
	t.Helper()
	command := exec.CommandContext(t.Context(), "go", append([]string{"list", "-json"}, args...)...)
	var messages strings.Builder
	command.Dir, command.Stderr = testenv.ModuleRoot(t), &messages
	output, err := command.Output()
	if err != nil {
		t.Fatalf("go list: %v: %s", err, &messages)
	}
	for decoder := json.NewDecoder(bytes.NewReader(output)); decoder.More(); {
		var p goPackage
		if err := decoder.Decode(&p); err != nil {
			t.Fatal(err)
		}
		packages = append(packages, p)
	}
	return packages
}

// ours returns those of the import paths that lie in this module, without its name.
func ours(paths ...string) (inside []string) {
	for _, p := range paths {
		if rest, found := strings.CutPrefix(p, module); found {
			inside = append(inside, rest)
		}
	}
	return inside
}

func layer(name string) int {
	folder, _, _ := strings.Cut(name, "/")
	return slices.Index(layers, folder)
}

func TestImportsRunOneWay(t *testing.T) {
	for _, p := range list(t, "./...") {
		name := ours(p.ImportPath)[0]
		if layer(name) < 0 {
			t.Errorf("%s lies in none of the folders %v", name, layers)
		}
		for _, imported := range ours(p.Imports...) {
			switch {
			case slices.Contains(forTests, name) && (imported == "verify/naive" || slices.Contains(forTests, imported)):
			case slices.Contains(forTests, imported):
				t.Errorf("%s imports %s, which is for tests", name, imported)
			case layer(imported) > layer(name):
				t.Errorf("%s imports %s, which lies above it", name, imported)
			}
		}
	}
}

func TestTheNaiveDefinitionsStandAlone(t *testing.T) {
	if used := ours(list(t, "./verify/naive")[0].Deps...); len(used) > 0 {
		t.Errorf("they use %v", used)
	}
}

// Resident code counts against --memory, and these packages bring megabytes of it.
func TestTheCommandStaysSmall(t *testing.T) {
	deps := list(t, "./cmd/bwtforge")[0].Deps
	for _, heavy := range []string{"net/http", "crypto/tls"} {
		if slices.Contains(deps, heavy) {
			t.Errorf("the command links %s", heavy)
		}
	}
}

func TestEachPackageSaysItsJob(t *testing.T) {
	for _, p := range list(t, "./...") {
		want := "Package " + p.Name + " "
		if p.Name == "main" {
			want = "Command " + path.Base(p.ImportPath) + " "
		}
		if !strings.HasPrefix(p.Doc, want) {
			t.Errorf("%s: its comment should start with %q, but is %q", p.ImportPath, want, p.Doc)
		}
	}
}
