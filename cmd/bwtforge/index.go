package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index"
)

func init() { commands = append(commands, (*app).indexCommand) }

func (a *app) indexCommand() *cobra.Command {
	var options index.Options
	var sync bool
	command := &cobra.Command{
		Use:   "index DIR",
		Short: "Add an index to a build, for count, locate and extract",
		Long: `Add an index to a build, atomically, in place of an earlier one of the same type.

  fm             the FM-index; for the kind bbwt, its self-index; for epbwt and cbwt, their one index
  r              the r-index, which is smaller for highly repetitive input
  cst            the compressed suffix tree, which ms and Go programs use
  bidirectional  the bidirectional index, which Go programs use

The last two are for the kinds bwt and multi, and each includes an FM-index.`,
		Example: `  bwtforge index genomes
  bwtforge index genomes --sample 8
  bwtforge index haplotypes --type r
  bwtforge index genomes --type cst`,
		Args: cobra.ExactArgs(1),
		RunE: a.action(func(ctx context.Context, resources extmem.Resources, args []string) error {
			options.Resources, options.NoSync = resources, !sync
			if options.Sample < 1 || options.Sample > index.MaxSample {
				return usageError{fmt.Errorf("--sample must be from 1 to %d, got %d", index.MaxSample, options.Sample)}
			}
			if err := options.Check(); err != nil {
				return usageError{err}
			}
			if err := index.Create(ctx, args[0], options); err != nil {
				return err
			}
			if isShapeBuild(args[0]) {
				options.Type = "shape"
			}
			a.say(fmt.Sprintf("added the %s index; %s", options.Type, a.cost()))
			return nil
		}),
	}
	command.Flags().StringVar((*string)(&options.Type), "type", string(index.FM), "`type` of index: fm, r, cst or bidirectional")
	command.Flags().IntVar(&options.Sample, "sample", index.DefaultSample, "keep every `N`th position; a larger N makes the index smaller and locate slower")
	command.Flags().BoolVar(&sync, "sync", true, "flush the index to the disk before it appears")
	return command
}
