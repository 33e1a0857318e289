package bench

import (
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Moment is what a running program held, seen from outside.
type Moment struct {
	Seconds float64 `json:"seconds"`
	// Memory is the resident size of the process and its children. It is 0 except on Linux.
	Memory int64 `json:"memory"`
	// Scratch is the size of the files in the run's directory that are not results.
	Scratch int64 `json:"scratch"`
}

// notScratch names the files and directories of a run that hold results, finished or not.
var notScratch = []string{"output", "build", "bwt", "sa", "lcp", "da", "starts", "stdout", "stderr"}

// watch looks at a process until stop is called. It looks ever more seldom, so a run of any length
// gives some hundred moments, and is hardly disturbed.
func (c *call) watch(pid int, began time.Time) (stop func() []Moment) {
	ended, result := make(chan struct{}), make(chan []Moment)
	go func() {
		var moments []Moment
		for {
			select {
			case <-ended:
				result <- moments
				return
			case <-time.After(max(10*time.Millisecond, time.Since(began)/64)):
				moments = append(moments, Moment{math.Round(1e3*time.Since(began).Seconds()) / 1e3, resident(strconv.Itoa(pid)), c.scratch()})
			}
		}
	}()
	return func() []Moment {
		close(ended)
		return <-result
	}
}

// resident counts a process that has just ended, or a system without /proc, as 0.
func resident(pid string) (size int64) {
	statm, _ := os.ReadFile("/proc/" + pid + "/statm")
	if fields := strings.Fields(string(statm)); len(fields) > 1 {
		pages, _ := strconv.ParseInt(fields[1], 10, 64)
		size = pages * int64(os.Getpagesize())
	}
	children, _ := os.ReadFile("/proc/" + pid + "/task/" + pid + "/children")
	for child := range strings.FieldsSeq(string(children)) {
		size += resident(child)
	}
	return size
}

func (c *call) scratch() (size int64) {
	// Files come and go meanwhile, so errors are passed over.
	_ = filepath.WalkDir(c.dir, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil {
			return nil
		}
		if result := slices.Contains(notScratch, entry.Name()); result && entry.IsDir() {
			return fs.SkipDir
		} else if info, err := entry.Info(); !result && err == nil && info.Mode().IsRegular() {
			size += info.Size()
		}
		return nil
	})
	return size
}

// typical returns the run of median time; of two, the faster. The trial must have one.
func (t *Trial) typical() *Sample {
	times := t.times()
	return &t.Samples[slices.IndexFunc(t.Samples, func(s Sample) bool { return s.Seconds == times[(len(times)-1)/2] })]
}

// times returns those of all runs, the fastest first.
func (t *Trial) times() []float64 {
	times := make([]float64, len(t.Samples))
	for i, s := range t.Samples {
		times[i] = s.Seconds
	}
	slices.Sort(times)
	return times
}

// keepTypicalTimeline drops those of the other runs, which would only swell a saved run.
func (t *Trial) keepTypicalTimeline() {
	for i := range t.Samples {
		if s := &t.Samples[i]; s != t.typical() {
			s.Timeline = nil
		}
	}
}
