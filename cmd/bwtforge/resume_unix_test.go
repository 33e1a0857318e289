//go:build unix

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/workers"
)

// killAt gives the number of the stage at which a build kills its own process.
const killAt = "BWTFORGE_TEST_KILL_AT"

// TestBuildThatKillsItself is the process that TestKilledAtEveryStage starts.
func TestBuildThatKillsItself(t *testing.T) {
	stages, err := strconv.Atoi(os.Getenv(killAt))
	if err != nil {
		t.Skip("runs only as a child of another test")
	}
	var stage string
	o := construct.Options{Method: construct.MethodStream, SA: true, LCP: true, Force: true, NoSync: true}
	o.Progress = func(p workers.Progress) {
		if p.Stage != stage {
			if stage, stages = p.Stage, stages-1; stages == 0 {
				_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
				select {}
			}
		}
	}
	if _, err := construct.Build(context.Background(), []string{"text"}, "out", o); err != nil {
		t.Fatal(err)
	}
}

func randomText(n int) string {
	random, text := rand.New(rand.NewPCG(5, 6)), make([]byte, n)
	for i := range text {
		text[i] = byte(random.IntN(256))
	}
	return string(text)
}

func TestKilledAtEveryStage(t *testing.T) {
	input, earlier := writeFile(t, "text", randomText(20_000)), writeFile(t, "earlier", "banana")
	dir := filepath.Dir(input)
	out, resumed := filepath.Join(dir, "out"), 0
	for stage := 1; ; stage++ {
		mustRun(t, "build", "--force", "--sync=false", earlier, "-o", out)
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=TestBuildThatKillsItself")
		child.Dir, child.Env = dir, append(os.Environ(), fmt.Sprintf("%s=%d", killAt, stage))
		said, err := child.CombinedOutput()
		if err == nil {
			break
		} else if !child.ProcessState.Sys().(syscall.WaitStatus).Signaled() {
			t.Fatalf("%v: %s", err, said)
		}
		mustRun(t, "verify", out, earlier)
		again := bwtforge(t, "build", "--force", "--sync=false", "--method", "stream", "--sa", "--lcp", input, "-o", out)
		if strings.Contains(again.stderr, "resumed from a checkpoint") {
			resumed++
		}
		mustRun(t, "verify", out, input)
		if entries, _ := os.ReadDir(dir); len(entries) != 2 {
			t.Fatalf("after a kill at stage %d, %v is left", stage, entries)
		}
	}
	if resumed < 10 {
		t.Fatalf("resumed only %d times", resumed)
	}
}

// Random bytes hardly ever share a key, and this many have levels of names out of core too.
func TestFewFileDescriptorsAndLittleMemory(t *testing.T) {
	const limit = 32 << 20
	input := writeFile(t, "text", randomText(6<<20))
	out, report := filepath.Join(t.TempDir(), "out"), filepath.Join(t.TempDir(), "report.json")
	// A program that was written at once lies in large folios, which Linux may map whole.
	program := filepath.Join(t.TempDir(), "program")
	if code, err := os.ReadFile(os.Args[0]); err != nil || os.WriteFile(program, code, 0o777) != nil {
		t.Fatalf("cannot copy the program: %v", err)
	}
	child := exec.CommandContext(t.Context(), "sh", "-c", `ulimit -n 64 && exec "$@"`, "sh", program,
		"build", "--sa", "--lcp", "--da", "--threads", "256", "--memory", strconv.Itoa(limit), "--sync=false", "--report", report, input, "-o", out)
	child.Env = append(os.Environ(), asCommand+"=1", "GOMAXPROCS=256")
	if said, err := child.CombinedOutput(); err != nil || !strings.Contains(string(said), "out of core") {
		t.Fatalf("%v: %s", err, said)
	}
	mustRun(t, "verify", out, input)
	var figures buildReport
	data, err := os.ReadFile(report)
	if err == nil {
		err = json.Unmarshal(data, &figures)
	}
	if err != nil || figures.PeakMemory > limit {
		t.Fatalf("%v; the peak was %d bytes", err, figures.PeakMemory)
	}
}

func TestACheckpointThatIsGivenUpIsAWarning(t *testing.T) {
	input := writeFile(t, "text", "banana")
	out, work := filepath.Join(filepath.Dir(input), "out"), filepath.Join(filepath.Dir(input), ".out.partial")
	if err := errors.Join(os.Mkdir(work, 0o777), os.WriteFile(filepath.Join(work, "checkpoint"), []byte("{}"), 0o666)); err != nil {
		t.Fatal(err)
	}
	said := bwtforge(t, "build", "--quiet", "--method", "stream", input, "-o", out).stderr
	if !strings.HasPrefix(said, "bwtforge: warning: "+out+": started afresh") {
		t.Errorf("it said %q", said)
	}
	mustRun(t, "verify", out, input)
}
