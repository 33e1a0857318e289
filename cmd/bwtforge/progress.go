package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/bwtforge/bwtforge/workers"
)

const (
	barSteps     = 1000
	barInterval  = 100 * time.Millisecond
	lineInterval = 5 * time.Second
)

// progressDisplay shows progress as a bar on a terminal, and elsewhere as plain lines.
type progressDisplay struct {
	out      io.Writer
	terminal bool
	bar      *progressbar.ProgressBar
	now      func() time.Time

	began, shown time.Time
	startShare   float64 // where this process began, which is not 0 in a resumed job
	stage        string
}

func newProgressDisplay(out io.Writer) *progressDisplay {
	file, isFile := out.(*os.File)
	start := time.Now()
	return &progressDisplay{out: out, terminal: isFile && term.IsTerminal(int(file.Fd())), now: time.Now, began: start, shown: start}
}

func (d *progressDisplay) show(p workers.Progress) {
	now := d.now()
	if d.stage == "resume" && p.Stage != d.stage {
		d.began, d.startShare = now, p.Done
	}
	interval := lineInterval
	if d.terminal {
		interval = barInterval
	} else if p.Stage != d.stage {
		interval = time.Second
	}
	d.stage = p.Stage
	if now.Sub(d.shown) < interval {
		return
	}
	d.shown = now
	if !d.terminal {
		_, _ = fmt.Fprintf(d.out, "bwtforge: %s: %.0f%% done%s\n", p.Stage, 100*p.Done, d.timeLeft(now, p.Done))
		return
	}
	if d.bar == nil {
		d.bar = progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(d.out), progressbar.OptionSetWidth(20),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false))
	}
	d.bar.Describe(fmt.Sprintf("%-40s", p.Stage+d.timeLeft(now, p.Done)))
	_ = d.bar.Set(min(barSteps-1, int(p.Done*barSteps))) // a display that fails does not fail the job
}

func (d *progressDisplay) timeLeft(now time.Time, done float64) string {
	gained := done - d.startShare
	if gained < 0.01 {
		return ""
	}
	left := time.Duration(float64(now.Sub(d.began)) * (1 - done) / gained)
	return fmt.Sprintf(", about %s left", left.Round(time.Second))
}

// clear takes the bar off the terminal.
func (d *progressDisplay) clear() {
	if d != nil && d.bar != nil {
		_ = d.bar.Clear()
		d.bar = nil
	}
}
