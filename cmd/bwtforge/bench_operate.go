package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/bench"
	"github.com/bwtforge/bwtforge/extmem"
)

func (a *app) operateCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "operate DIR [OPERATION...]",
		Short: "Time the operations of a compressed suffix tree",
		Long: `Call each operation on seeded random nodes of the build's index of the type cst, on one thread.
Print its name, the number of calls and the sum of their results; and on standard error, its name
and the seconds that they took. By default all operations are timed:

  ` + strings.Join(bench.Operations(), "\n  "),
		Example: "  bwtforge bench operate genome parent suffix-link",
		Args:    cobra.MinimumNArgs(1),
		RunE: a.action(func(ctx context.Context, resources extmem.Resources, args []string) error {
			names := args[1:]
			if i := slices.IndexFunc(names, func(name string) bool { return !slices.Contains(bench.Operations(), name) }); i >= 0 {
				return usageError{fmt.Errorf("there is no operation %q; choose among %q", names[i], bench.Operations())}
			} else if len(names) == 0 {
				names = bench.Operations()
			}
			return bench.Operate(ctx, args[0], names, resources, func(r bench.Operated) error {
				_, _ = fmt.Fprintf(a.stderr, "%s\t%.6f\n", r.Name, r.Elapsed.Seconds())
				_, err := fmt.Fprintf(a.stdout, "%s\t%d\t%d\n", r.Name, r.Calls, r.Sum)
				return err
			})
		}),
	}
}
