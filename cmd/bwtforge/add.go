package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/construct/merge"
	"github.com/bwtforge/bwtforge/extmem"
)

func init() { commands = append(commands, (*app).addCommand) }

func (a *app) addCommand() *cobra.Command {
	var flags updateFlags
	command := &cobra.Command{
		Use:   "add DIR INPUT...",
		Short: "Append records to a build of the kind multi or ebwt",
		Long: `Append records to a build of the kind multi or ebwt, without sorting the old ones again.

The input is read with the build's own options; - is standard input. The result is that of a
fresh build from the old inputs and then these, with the same arrays and indexes.`,
		Example: `  bwtforge add genomes new1.fa.gz new2.fa.gz
  samtools fasta run.bam | bwtforge add reads -`,
		Args: cobra.MinimumNArgs(2),
		RunE: a.action(func(ctx context.Context, resources extmem.Resources, args []string) error {
			options, err := flags.options(resources, args[0])
			if err != nil {
				return err
			}
			result, err := merge.Add(ctx, args[0], args[1:], merge.AddOptions{Options: options, Stdin: a.stdin})
			if err == nil {
				a.sayUpdated("added "+counted(result.Changed, "record"), args[0], result)
			}
			return err
		}),
	}
	flags.addTo(command)
	return command
}
