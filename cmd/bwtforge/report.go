package main

import (
	"encoding/json"
	"time"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// A buildReport is what build --report writes. A nil report writes nothing.
type buildReport struct {
	Seconds        float64     `json:"seconds"`
	PeakMemory     int64       `json:"peak_memory"`
	PeakScratch    int64       `json:"peak_scratch"`
	ScratchWritten int64       `json:"scratch_written"`
	Stages         []stageTime `json:"stages"`
	*taskReport

	file         *extmem.AtomicFile
	began, since time.Time
}

type stageTime struct {
	Name    string  `json:"name"`
	Seconds float64 `json:"seconds"`
}

// startReport opens the report at path, if there is one, and lets it listen to the progress.
func (a *app) startReport(path string, resources *extmem.Resources) (*buildReport, error) {
	if path == "" {
		return nil, nil
	}
	file, err := extmem.CreateAtomic(resources.FS, path)
	if err != nil {
		return nil, err
	}
	r, show := &buildReport{file: file, began: a.began}, resources.Progress
	resources.Progress = func(p workers.Progress) {
		if last := len(r.Stages) - 1; last < 0 || r.Stages[last].Name != p.Stage {
			r.endStage()
			r.Stages = append(r.Stages, stageTime{Name: p.Stage})
		}
		if show != nil {
			show(p)
		}
	}
	return r, nil
}

func (r *buildReport) endStage() {
	now := time.Now()
	if last := len(r.Stages) - 1; last >= 0 {
		r.Stages[last].Seconds = now.Sub(r.since).Seconds()
	}
	r.since = now
}

func (r *buildReport) write(result *construct.Result) error {
	if r == nil {
		return nil
	}
	r.endStage()
	r.Seconds, r.PeakMemory = time.Since(r.began).Seconds(), extmem.PeakResident()
	r.PeakScratch, r.ScratchWritten = result.PeakScratch, result.ScratchWritten
	if err := json.NewEncoder(r.file).Encode(r); err != nil {
		return err
	}
	return r.file.Commit(false)
}

func (r *buildReport) close() {
	if r != nil {
		_ = r.file.Close() // removes only an unfinished report
	}
}
