package bench

import (
	"cmp"
	"slices"
)

// An axis is what a scaling varies.
type axis int

const (
	bySize axis = iota
	byBudget
	byThreads
)

// partsOf names the standard corpora that are the start of another.
var partsOf = map[string]string{"kernel-32m": "kernel", "source": "kernel", "kernel-320m": "kernel", "walk-tenth": "walk"}

// of returns a trial's place on the axis. No budget counts as more than any.
func (a axis) of(t *Trial) int64 {
	return [...]int64{t.InputBytes, cmp.Or(t.Budget, 1<<62), int64(t.Threads)}[a]
}

// scalings returns each set of our trials that differ only along an axis, in ascending order.
func (r *Results) scalings(a axis) (sets [][]*Trial) {
	type rest struct {
		command, corpus string
		budget          int64
		threads         int
	}
	numbers := map[rest]int{}
	for _, t := range measured(r.Trials) {
		key := rest{t.Command, t.Corpus, t.Budget, t.Threads}
		switch a {
		case bySize:
			key.corpus = t.whole()
		case byBudget:
			key.budget = 0
		case byThreads:
			key.threads = 0
		}
		if _, known := numbers[key]; !known {
			numbers[key], sets = len(sets), append(sets, nil)
		}
		sets[numbers[key]] = append(sets[numbers[key]], t)
	}
	for i, set := range sets {
		slices.SortStableFunc(set, func(s, t *Trial) int { return cmp.Compare(a.of(s), a.of(t)) })
		sets[i] = slices.CompactFunc(set, func(s, t *Trial) bool { return a.of(s) == a.of(t) })
	}
	return slices.DeleteFunc(sets, func(set []*Trial) bool { return len(set) < 2 })
}

func (t *Trial) whole() string { return cmp.Or(t.PartOf, t.Corpus) }
