package bench

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
)

// selectJobs returns the named jobs and those of the named suites, cut down to the named corpora.
func selectJobs(names, corpora []string) ([]Job, error) {
	jobs := Jobs()
	for _, name := range names {
		if !slices.ContainsFunc(jobs, func(j Job) bool { return j.Name == name || j.Suite == name }) {
			return nil, fmt.Errorf("no suite or job is called %q; bench --list shows them", name)
		}
	}
	if len(names) > 0 {
		jobs = slices.DeleteFunc(jobs, func(j Job) bool { return !slices.Contains(names, j.Name) && !slices.Contains(names, j.Suite) })
	}
	if len(corpora) == 0 {
		return jobs, nil
	}
	for _, corpus := range corpora {
		if !slices.ContainsFunc(jobs, func(j Job) bool { return slices.Contains(j.Corpora, corpus) }) {
			return nil, fmt.Errorf("none of the chosen jobs runs on %q; bench --list shows their corpora", corpus)
		}
	}
	for i := range jobs {
		jobs[i].Corpora = slices.DeleteFunc(jobs[i].Corpora, func(c string) bool { return !slices.Contains(corpora, c) })
	}
	return slices.DeleteFunc(jobs, func(j Job) bool { return len(j.Corpora) == 0 }), nil
}

type trialKey struct {
	program *program
	corpus  string
}

// A plan knows the trials that its jobs need.
type plan struct {
	options Options
	jobs    []Job
	trials  map[trialKey]*Trial
	order   []*Trial // those to run; the two sides of a row are neighbours
}

func newPlan(o Options, jobs []Job) *plan {
	p := &plan{options: o, jobs: jobs, trials: map[trialKey]*Trial{}}
	for _, job := range jobs {
		for _, corpus := range job.Corpora {
			ours := p.trialsOf(job.ours, corpus)
			// Our figure is of use without the peer's, but not the other way round.
			if !slices.ContainsFunc(ours, func(t *Trial) bool { return t.Gap != nil }) {
				p.schedule(append(ours, p.trialsOf(job.reference, corpus)...))
			}
		}
	}
	return p
}

func (p *plan) schedule(trials []*Trial) {
	for _, t := range trials {
		if t.program != nil && t.Gap == nil && !slices.Contains(p.order, t) {
			p.order = append(p.order, t)
		}
	}
}

func (p *plan) trialsOf(f figure, corpus string) []*Trial {
	key := trialKey{f.program, cmp.Or(f.corpus, corpus)}
	if p.trials[key] == nil {
		p.trials[key] = p.newTrial(key)
	}
	trials := []*Trial{p.trials[key]}
	if f.other != nil {
		trials = append(trials, p.trialsOf(*f.other, corpus)...)
	}
	return trials
}

// newTrial returns a trial, with a gap if its peer or one of its files is absent.
func (p *plan) newTrial(key trialKey) *Trial {
	t := &Trial{Corpus: key.corpus, program: key.program}
	if t.PartOf = p.options.own[key.corpus].partOf; p.options.own == nil {
		t.PartOf = partsOf[key.corpus]
	}
	for placeholder, name := range key.inputs() {
		info, err := os.Stat(p.options.path(name))
		if err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
			t.Gap = &Gap{Skipped, "no corpus " + name}
		} else if placeholder == "input" {
			t.InputBytes = info.Size()
		}
	}
	if q := key.program; q != nil {
		t.Program, t.Command = q.name, q.command()
		t.Threads, t.Budget = cmp.Or(q.threads, p.options.Threads), cmp.Or(q.memory(t.InputBytes), p.options.Memory)
	}
	if t.InputBytes == 0 {
		t.Gap = &Gap{Skipped, "no corpus " + key.corpus}
	}
	for q := key.program; q != nil && t.Gap == nil; q = q.base {
		if q.isPeer() && p.options.peerCommand(q.peerName()) == "" {
			t.Gap = &Gap{Skipped, "no peer " + q.peerName()}
		}
	}
	return t
}

// inputs maps placeholders to the names of the corpora that a trial reads.
func (k trialKey) inputs() map[string]string {
	names := map[string]string{"input": k.corpus}
	if k.program != nil {
		for placeholder, name := range k.program.inputs {
			names[placeholder] = strings.ReplaceAll(name, "*", k.corpus)
		}
	}
	return names
}

// started returns the trials that have run or failed.
func (p *plan) started() []*Trial {
	return slices.DeleteFunc(slices.Clone(p.order), func(t *Trial) bool { return t.Gap == nil && len(t.Samples) == 0 })
}

func (p *plan) comparisons() []Comparison {
	var comparisons []Comparison
	for _, job := range p.jobs {
		var rows []Row
		for _, corpus := range job.Corpora {
			rows = append(rows, p.row(job, corpus))
		}
		comparisons = append(comparisons, compare(job, rows))
	}
	return comparisons
}

func (p *plan) row(job Job, corpus string) Row {
	ours, ourGap := job.ours.measure(p.trialsOf(job.ours, corpus))
	if ourGap != nil && ourGap.Verdict == Skipped {
		return Row{Corpus: corpus, Gap: ourGap}
	}
	reference, referenceGap := job.reference.measure(p.trialsOf(job.reference, corpus))
	row := Row{Corpus: corpus, Ours: ours, Reference: reference, Gap: cmp.Or(ourGap, referenceGap)}
	if row.Gap == nil {
		row.Ratio = ours.Value / reference.Value
	}
	return row
}
