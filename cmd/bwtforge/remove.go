package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/construct/merge"
	"github.com/bwtforge/bwtforge/construct/shape"
	"github.com/bwtforge/bwtforge/extmem"
)

func init() { commands = append(commands, (*app).removeCommand) }

func (a *app) removeCommand() *cobra.Command {
	var flags updateFlags
	var all bool
	command := &cobra.Command{
		Use:   "remove DIR NAME...",
		Short: "Take records out of a build of the kind multi, ebwt, epbwt or cbwt",
		Long: `Take records out of a build of the kind multi, ebwt, epbwt or cbwt, without sorting the others again.

The result is that of a fresh build from the other records, which keep their order and their
names. In a build made with --revcomp, a record goes together with its reverse complement.`,
		Example: `  bwtforge remove genomes NC_000913.3 NC_002695.2
  bwtforge remove reads --all SRR001666.1`,
		Args: cobra.MinimumNArgs(2),
		RunE: a.action(func(ctx context.Context, resources extmem.Resources, args []string) error {
			result, err := flags.update(resources, args[:1], func(options merge.Options) (*merge.Result, error) {
				return merge.Remove(ctx, args[0], args[1:], merge.RemoveOptions{Options: options, All: all})
			}, func(s shape.Settings) (*shape.Result, error) {
				return shape.Remove(ctx, args[0], args[1:], all, s)
			})
			if err == nil {
				a.sayUpdated("removed "+counted(result.Changed, "record"), args[0], result)
			}
			return err
		}),
	}
	command.Flags().BoolVar(&all, "all", false, "remove every record with a name that several have")
	flags.addTo(command)
	return command
}
