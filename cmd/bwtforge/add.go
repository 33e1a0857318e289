package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/construct/merge"
	"github.com/bwtforge/bwtforge/construct/shape"
	"github.com/bwtforge/bwtforge/extmem"
)

func init() { commands = append(commands, (*app).addCommand) }

func (a *app) addCommand() *cobra.Command {
	var flags updateFlags
	command := &cobra.Command{
		Use:   "add DIR INPUT...",
		Short: "Append records to a build of the kind multi, ebwt, epbwt or cbwt",
		Long: `Append records to a build of the kind multi, ebwt, epbwt or cbwt, without sorting the old ones again.

The input is read with the build's own options; - is standard input. The result is that of a
fresh build from the old inputs and then these, with the same arrays and indexes.`,
		Example: `  bwtforge add genomes new1.fa.gz new2.fa.gz
  samtools fasta run.bam | bwtforge add reads -`,
		Args: cobra.MinimumNArgs(2),
		RunE: a.action(func(ctx context.Context, resources extmem.Resources, args []string) error {
			result, err := flags.update(resources, args[:1], func(options merge.Options) (*merge.Result, error) {
				return merge.Add(ctx, args[0], args[1:], merge.AddOptions{Options: options, Stdin: a.stdin})
			}, func(s shape.Settings) (*shape.Result, error) {
				s.Stdin = a.stdin
				return shape.Add(ctx, args[0], args[1:], s)
			})
			if err == nil {
				a.sayUpdated("added "+counted(result.Changed, "record"), args[0], result)
			}
			return err
		}),
	}
	flags.addTo(command)
	return command
}
