package selftest

import (
	"context"
	"errors"
	"slices"
	"time"
)

// shrinkTime ends the shrinking of a failure that needs a large input, where each attempt is slow.
const shrinkTime = 30 * time.Second

// A shrinker looks for smaller cases that still fail, in any way.
type shrinker struct {
	runner
	ctx  context.Context
	best *trial
	// stopped is set once time is over, or an attempt has hung: it may still take a processor.
	stopped bool
}

// shrink returns the *Failure of the smallest case that it finds from a failed one.
func (r *runner) shrink(ctx context.Context, failed *trial) error {
	ctx, cancel := context.WithTimeout(ctx, shrinkTime)
	defer cancel()
	s := shrinker{runner: *r, ctx: ctx, best: failed, stopped: errors.Is(failed.err, errHangs)}
	s.patience = min(r.patience, 5*time.Second+10*failed.took)
	for before := (*trial)(nil); before != s.best; {
		before = s.best
		s.dropLetters()
		s.makePlain()
		s.lowerLetters()
	}
	return s.best.failure(failed.symbols())
}

// try reports whether a case fails, and then keeps it.
func (s *shrinker) try(c testCase) bool {
	if s.stopped {
		return false
	}
	s.meter.Named("shrinking a failure").Report(0, 1)
	t, err := s.run(s.ctx, c)
	if s.stopped = err != nil || errors.Is(t.err, errHangs); s.stopped || t.err == nil {
		return false
	}
	s.best = t
	return true
}

func (s *shrinker) tryLetters(letters []int32) bool {
	c := s.best.testCase
	c.letters = letters
	return s.try(c)
}

// dropLetters takes out stretches of letters and of the ends between records, from long ones down.
func (s *shrinker) dropLetters() {
	for size := len(s.best.letters); size > 0; size = min(size-1, max(size/2, 4)) {
		for start := 0; start < len(s.best.letters) && !s.stopped; {
			if letters := s.best.letters; !s.tryLetters(slices.Concat(letters[:start], letters[min(start+size, len(letters)):])) {
				start += size
			}
		}
	}
}

// makePlain sets each choice back to its first value.
func (s *shrinker) makePlain() {
	for _, choice := range s.best.choices {
		if c := s.best.testCase; !choice.plain && !slices.Contains(c.plain, choice.label) {
			c.plain = append(slices.Clip(c.plain), choice.label)
			s.try(c)
		}
	}
}

// lowerLetters renames the letters to the first ones, and then makes each single one the very first.
func (s *shrinker) lowerLetters() {
	if len(s.best.letters) > smallInput {
		return
	}
	used := slices.Compact(slices.Sorted(slices.Values(append([]int32{recordEnd}, s.best.letters...))))
	ranks := make([]int32, len(s.best.letters))
	for i, letter := range s.best.letters {
		ranks[i] = int32(slices.Index(used, letter)) + recordEnd
	}
	if !slices.Equal(ranks, s.best.letters) {
		s.tryLetters(ranks)
	}
	for i := range ranks {
		if letters := slices.Clone(s.best.letters); letters[i] > 0 {
			letters[i] = 0
			s.tryLetters(letters)
		}
	}
}
