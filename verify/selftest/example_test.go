package selftest_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/bwtforge/bwtforge/verify/selftest"
)

func ExampleRun() {
	ctx := context.Background()
	tallies, err := selftest.Run(ctx, selftest.Options{Seed: 7, Cases: 2, Only: []string{"build/bbwt"}})
	if failure, failed := errors.AsType[*selftest.Failure](err); failed {
		fmt.Println(failure.Check, failure.Input, failure.Settings)
	}
	for _, tally := range tallies {
		fmt.Println(tally.Check, tally.Cases)
	}
	fmt.Println(err)
	// Output:
	// build/bbwt/memory 2
	// build/bbwt/stream 2
	// build/bbwt/compact 2
	// <nil>
}
