package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/bench/treeops"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index"
)

func (a *app) operateCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "operate DIR OPERATION CALLS",
		Short: "Time one operation of a compressed suffix tree",
		Long: `Call an operation on seeded random nodes of the build's index of the type cst, on one thread.
Print its name, the sum of its results, and the nanoseconds that a call took. The operations are:

  ` + strings.Join(treeops.Names(), "\n  "),
		Example: "  bwtforge bench operate genome suffix-link 1000000",
		Args:    cobra.ExactArgs(3),
		RunE: a.action(func(ctx context.Context, resources extmem.Resources, args []string) error {
			calls, err := strconv.ParseInt(args[2], 10, 64)
			if err != nil || calls < 0 {
				return usageError{fmt.Errorf("CALLS must be a number from 0 on, got %q", args[2])}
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
			sum, elapsed, err := treeops.Run(ctx, tree, args[1], calls)
			if err == nil {
				_, err = fmt.Fprintf(a.stdout, "%s\t%d\t%.1f\n", args[1], sum, float64(elapsed)/float64(max(1, calls)))
			}
			return err
		}),
	}
}
