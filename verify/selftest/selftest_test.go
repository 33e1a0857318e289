package selftest

import (
	"context"
	"errors"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/workers"
)

func TestEveryCheckPassesAndLeavesNothing(t *testing.T) {
	o := Options{Resources: extmem.Resources{TempDir: t.TempDir()}, Seed: 1, Cases: 2}
	tallies, err := Run(t.Context(), o)
	if err != nil {
		t.Fatal(testenv.Explain(err))
	}
	if len(tallies) != len(checks()) || slices.ContainsFunc(tallies, func(tally Tally) bool { return tally.Cases != 2 }) {
		t.Errorf("the tallies are %v", tallies)
	}
	if left, err := os.ReadDir(o.TempDir); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}
}

func TestEachNamePicksItsCheckAlone(t *testing.T) {
	for _, c := range checks() {
		if chosen, err := (Options{Only: []string{c.name}}).choose(); err != nil || len(chosen) != 1 {
			t.Errorf("%s picks %d: %v", c.name, len(chosen), err)
		}
	}
}

func TestACaseGoesByItsSeedAndNumberAlone(t *testing.T) {
	symbols := func(o Options) int64 {
		tallies, err := Run(t.Context(), o)
		if err != nil {
			t.Fatal(err)
		}
		return tallies[len(tallies)-1].Symbols
	}
	one, two := []string{"invert/ebwt"}, []string{"invert/ebwt", "invert/bwt"}
	together, apart := symbols(Options{Only: two, Cases: 2}), symbols(Options{Only: one})+symbols(Options{Only: one, FirstCase: 1})
	if other := symbols(Options{Only: one, Cases: 2, Seed: 1}); together != apart || together == other {
		t.Errorf("%d symbols together, %d apart, and %d with another seed", together, apart, other)
	}
}

func TestInputsHaveEverySort(t *testing.T) {
	seen := map[string]bool{}
	for number := range 300 {
		c := drawCase(checks()[0], 1, number)
		if !reflect.DeepEqual(c.letters, drawCase(checks()[0], 1, number).letters) {
			t.Fatalf("case %d is drawn in two ways", number)
		}
		records := (&trial{testCase: c}).spell(construct.KindEBWT, 1, false)[0].Records
		for i, r := range records[:min(len(records), 20)] {
			n := len(r.Symbols)
			for sort, holds := range map[string]bool{
				"empty": n == 0, "long": n > 1<<17, "many": len(records) > 1000,
				"run":       n > 9 && slices.Equal(r.Symbols[1:], r.Symbols[:n-1]),
				"power":     n > 9 && r.Symbols[0] != r.Symbols[1] && slices.Equal(r.Symbols[:n/2], r.Symbols[n/2:]),
				"duplicate": n > 9 && i > 0 && slices.Equal(r.Symbols, records[i-1].Symbols),
				"tokens":    n > 0 && slices.Max(r.Symbols) > 1<<31,
			} {
				seen[sort] = seen[sort] || holds
			}
		}
	}
	for sort, found := range seen {
		if !found {
			t.Errorf("no input is of the sort %q", sort)
		}
	}
}

// failureOf runs a check of its own until it fails.
func failureOf(t *testing.T, patience time.Duration, run func(*trial)) *Failure {
	t.Helper()
	r := runner{Options: Options{Cases: 100}, root: t.TempDir(), patience: patience}
	err := r.takeTurns(t.Context(), []check{{name: "own", most: mediumInput, longest: mediumInput, run: run}}, make([]Tally, 1))
	failure, failed := errors.AsType[*Failure](err)
	if !failed {
		t.Fatalf("got %v", err)
	}
	return failure
}

func TestAPanicShrinksToItsCause(t *testing.T) {
	failure := failureOf(t, patience, func(t *trial) {
		text := t.spell(construct.KindBWT, 1, false)[0].Records[0].Symbols
		if distinct := slices.Compact(slices.Sorted(slices.Values(text))); len(distinct) > 2 && t.resources().Threads > 1 {
			panic("three symbols")
		}
	})
	if _, caught := errors.AsType[*workers.PanicError](failure); !caught || failure.Symbols != 3 || failure.Drawn <= 3 || len(failure.Input) != 1 {
		t.Errorf("got %#v", failure)
	}
	settings := strings.Join(failure.Settings, ", ")
	if !strings.HasPrefix(settings, "symbols: letters, sa: false, da: false, lcp: false, width: 4") || strings.Contains(settings, "threads: 1") {
		t.Errorf("the settings are %s", settings)
	}
}

func TestAHangIsAFailure(t *testing.T) {
	failure := failureOf(t, 50*time.Millisecond, func(trial *trial) {
		trial.spell(construct.KindBWT, 1, true)
		<-t.Context().Done()
	})
	if !errors.Is(failure, errHangs) {
		t.Errorf("got %v", failure)
	}
}

func TestTimeEndsARunOnceEachCheckHasHadACase(t *testing.T) {
	tallies, err := Run(t.Context(), Options{Only: []string{"invert"}, Time: time.Nanosecond})
	if err != nil || tallies[0].Cases != 1 || tallies[len(tallies)-1].Cases != 1 {
		t.Errorf("got %v, %v", tallies, err)
	}
}

func TestAnInterruptionIsNoFailure(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Millisecond)
	defer cancel()
	_, err := Run(ctx, Options{Time: time.Hour})
	if _, failed := errors.AsType[*Failure](err); failed || !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}
