package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/bench/treeops"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index"
)

func (a *app) operateCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "operate DIR [OPERATION...]",
		Short: "Time the operations of a compressed suffix tree",
		Long: `Call each operation on seeded random nodes of the build's index of the type cst, on one thread.
Print its name, the number of calls and the sum of their results; and on standard error, its name
and the seconds that they took. By default all operations are timed:

  ` + strings.Join(treeops.Names(), "\n  "),
		Example: "  bwtforge bench operate genome parent suffix-link",
		Args:    cobra.MinimumNArgs(1),
		RunE: a.action(func(ctx context.Context, resources extmem.Resources, args []string) error {
			names := args[1:]
			if i := slices.IndexFunc(names, func(name string) bool { return !slices.Contains(treeops.Names(), name) }); i >= 0 {
				return usageError{fmt.Errorf("there is no operation %q; choose among %q", names[i], treeops.Names())}
			} else if len(names) == 0 {
				names = treeops.Names()
			}
			limit := resources.Memory
			resources.Memory = max(extmem.MinMemory, limit-treeops.Memory)
			tree, err := index.OpenTree(args[0], index.OpenOptions{Resources: resources})
			if lack, short := errors.AsType[*extmem.MemoryError](err); short {
				return &extmem.MemoryError{Job: lack.Job, Limit: limit, Needed: lack.Needed + treeops.Memory}
			} else if err != nil {
				return err
			}
			defer tree.Close()
			if needed := int64(extmem.MinMemory + treeops.Memory); limit < needed {
				return &extmem.MemoryError{Job: "this benchmark", Limit: limit, Needed: needed}
			}
			return treeops.Run(ctx, tree, names, func(r treeops.Result) error {
				_, _ = fmt.Fprintf(a.stderr, "%s\t%.6f\n", r.Name, r.Elapsed.Seconds())
				_, err := fmt.Fprintf(a.stdout, "%s\t%d\t%d\n", r.Name, r.Calls, r.Sum)
				return err
			})
		}),
	}
}
