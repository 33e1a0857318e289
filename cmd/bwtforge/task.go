package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/construct/shard"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index"
)

func init() { commands = append(commands, (*app).taskCommand) }

// taskCommand is what the jobs of a build in shards run.
func (a *app) taskCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "task [flags] WORKDIR TASK",
		Short:   "Run one task of a build in shards",
		Example: `  bwtforge task --threads 4 --memory 8G genomes.work sort-3`,
		Hidden:  true,
		Args:    cobra.ExactArgs(2),
		RunE: a.action(func(ctx context.Context, resources extmem.Resources, args []string) error {
			if err := shard.RunTask(ctx, args[0], args[1], resources, index.Finisher(index.Options{})); err != nil {
				return err
			}
			a.say("task " + args[1] + " is done; " + a.cost())
			return nil
		}),
	}
}
