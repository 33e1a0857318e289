package bench

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/bwtforge/bwtforge/extmem"
)

// A call is a command line, and the directory for all that it writes.
type call struct {
	program *program
	dir     string
	argv    []string
}

func (c *call) output() string     { return filepath.Join(c.dir, "output") }
func (c *call) reportPath() string { return filepath.Join(c.dir, "report.json") }

// hasOutput says whether a build has been published.
func (c *call) hasOutput() bool {
	_, err := os.Stat(filepath.Join(c.output(), "manifest.json"))
	return err == nil
}

// run measures one process. If ctx ends, the process is killed, and the sample has its time so far.
func (c *call) run(ctx context.Context) (Sample, error) {
	// Files, not pipes: this process then has nothing to copy while the other is measured.
	stdout, err := os.Create(filepath.Join(c.dir, "stdout"))
	if err != nil {
		return Sample{}, err
	}
	defer stdout.Close()
	stderr, err := os.Create(filepath.Join(c.dir, "stderr"))
	if err != nil {
		return Sample{}, err
	}
	defer stderr.Close()

	command := exec.CommandContext(ctx, c.argv[0], c.argv[1:]...)
	command.Stdout, command.Stderr = stdout, stderr
	killWithChildren(command)
	began := time.Now()
	var sample Sample
	if err = command.Start(); err == nil {
		stop := c.watch(command.Process.Pid, began)
		err = command.Wait()
		sample.Seconds = time.Since(began).Seconds()
		sample.Timeline = stop()
	}
	if err != nil {
		if ctx.Err() != nil {
			return sample, ctx.Err()
		}
		return sample, fmt.Errorf("%w%s", err, lastWords(stderr))
	}
	return sample, c.collect(&sample, command.ProcessState)
}

// collect adds to the sample what the system and the program itself have recorded.
func (c *call) collect(sample *Sample, state *os.ProcessState) error {
	sample.CPUSeconds = (state.UserTime() + state.SystemTime()).Seconds()
	if info, err := os.Stat(filepath.Join(c.output(), c.program.product)); err == nil && info.Mode().IsRegular() {
		sample.OutputBytes = info.Size()
	}
	if c.program.isBuild() {
		data, err := os.ReadFile(c.reportPath())
		if err == nil {
			err = json.Unmarshal(data, &sample.Report)
		}
		if err != nil {
			return fmt.Errorf("the build's report: %w", extmem.Cause(err))
		}
	}
	if c.program.timesItself {
		log, err := os.ReadFile(filepath.Join(c.dir, "stderr"))
		if err != nil {
			return err
		}
		sample.Report.Stages = printedStages(string(log))
	}
	sample.setPeak(peakResident(state), extmem.PeakResident())
	return nil
}

// setPeak takes the system's figure where it can be trusted. A child starts with the peak of
// its parent, so a figure that is no higher than ours says only that the child stayed below it.
func (s *Sample) setPeak(child, parent int64) {
	// The kernel's counters for the two differ by the pages that it has not added up yet.
	const slack = mebibyte
	switch {
	case child > parent+slack:
		s.PeakMemory = child
	case s.Report.PeakMemory > 0:
		s.PeakMemory = s.Report.PeakMemory
	default:
		s.PeakMemory, s.PeakIsBound = child, child > 0
	}
}

// lastWords returns the end of a log, on one line, to follow an error.
func lastWords(log *os.File) string {
	const most = 300
	end, _ := log.Seek(0, io.SeekEnd) // without the log, the exit status has to do
	tail := make([]byte, min(end, most))
	n, _ := log.ReadAt(tail, end-int64(len(tail)))
	if words := strings.Fields(string(tail[:n])); len(words) > 0 {
		return ": " + strings.Join(words, " ")
	}
	return ""
}
