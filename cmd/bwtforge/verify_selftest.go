package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/verify/selftest"
	"github.com/bwtforge/bwtforge/workers"
)

// selfTest holds the flags of verify --self-test.
type selfTest struct {
	selftest.Options
	wanted, header bool
}

func (s *selfTest) addFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.BoolVar(&s.wanted, "self-test", false, "hold this program against the naive definitions, on inputs that it draws")
	flags.DurationVar(&s.Time, "time", 30*time.Second, "self-test: how long to go on; with --cases, no limit unless it is given")
	flags.Uint64Var(&s.Seed, "seed", 1, "self-test: the seed of all cases")
	flags.IntVar(&s.Cases, "cases", 0, "self-test: end after so many cases of each check")
	flags.IntVar(&s.FirstCase, "first-case", 0, "self-test: the number of each check's first case")
	flags.StringSliceVar(&s.Only, "only", nil, "self-test: run the checks with one of these `parts` in their name, such as ebwt or build/bwt")
	flags.BoolVar(&s.header, "header", false, "self-test: print the names of the columns first")
}

// checkUsage keeps the self-test and the checking of a build apart.
func (s *selfTest) checkUsage(command *cobra.Command, args []string) error {
	given := command.Flags().Changed
	if s.wanted {
		if len(args) > 0 || given("naive") {
			return errors.New("--self-test draws its own inputs; it takes no build, and no --naive")
		}
		if s.Cases > 0 && !given("time") {
			s.Time = 0
		}
		return nil
	}
	for _, name := range []string{"time", "seed", "cases", "first-case", "only", "header"} {
		if given(name) {
			return fmt.Errorf("--%s needs --self-test", name)
		}
	}
	return cobra.MinimumNArgs(1)(command, args)
}

func (a *app) runSelfTest(ctx context.Context, s *selfTest, resources extmem.Resources) error {
	s.Resources = resources
	s.Threads = a.threads // only a number that was given is a cap
	tallies, err := selftest.Run(ctx, s.Options)
	var out strings.Builder
	if s.header && tallies != nil {
		out.WriteString("check\tcases\tsymbols\tlargest\n")
	}
	cases := 0
	for _, t := range tallies {
		if cases += t.Cases; t.Cases > 0 {
			fmt.Fprintf(&out, "%s\t%d\t%d\t%d\n", t.Check, t.Cases, t.Symbols, t.Largest)
		}
	}
	if failure, failed := errors.AsType[*selftest.Failure](err); failed {
		err = fmt.Errorf("the self-test failed after %s\n%s", a.cost(), s.describe(failure))
	} else if err == nil {
		fmt.Fprintf(&out, "ok: the naive definitions agree on %d cases of %d checks, with seed %d\n", cases, len(tallies), s.Seed)
		a.say(a.cost())
	}
	a.progress.clear()
	if _, written := fmt.Fprint(a.stdout, out.String()); err == nil { // a closed pipe must not hide a failure
		return written
	}
	return optionsAsUsage(err)
}

func (s *selfTest) describe(f *selftest.Failure) string {
	const mostShown = 2000
	input := strings.Join(f.Input, " ")
	if len(input) > mostShown {
		input = input[:mostShown] + "..."
	}
	again := fmt.Sprintf("bwtforge verify --self-test --seed %d --only %s --first-case %d --cases 1", s.Seed, f.Check, f.Case)
	if s.Threads > 0 {
		again += fmt.Sprint(" --threads ", s.Threads)
	}
	text := fmt.Sprintf("check:    %s\nerror:    %v\nshrunk:   from %d symbols to %d\nrecords:  %s\nsettings: %s\nagain:    %s",
		f.Check, f.Err, f.Drawn, f.Symbols, input, strings.Join(f.Settings, ", "), again)
	if caught, ok := errors.AsType[*workers.PanicError](f.Err); ok {
		text += "\n\n" + string(caught.Stack)
	}
	return text
}
