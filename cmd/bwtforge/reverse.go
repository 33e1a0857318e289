package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/extmem"
)

func init() { commands = append(commands, (*app).reverseCommand) }

func (a *app) reverseCommand() *cobra.Command {
	var output string
	var force, sync bool
	command := &cobra.Command{
		Use:   "reverse DIR -o DIR",
		Short: "Derive the build of the reversed text from a build alone",
		Long: `Derive the build of the reversed text from a build of the kind bwt or multi, without its input.
Each record is reversed, and keeps its number and name. Nothing is complemented.

The result is that of a fresh build from the reversed input, without arrays or indexes.
With -o - the transform alone goes to standard output.`,
		Example: `  bwtforge reverse book -o book.reversed
  bwtforge reverse genomes -o - > reversed.bwt`,
		Args: cobra.ExactArgs(1),
		RunE: a.action(func(ctx context.Context, resources extmem.Resources, args []string) error {
			return a.reverse(ctx, args[0], output, construct.ReverseOptions{Resources: resources, Force: force, NoSync: !sync})
		}),
	}
	flags := command.Flags()
	flags.StringVarP(&output, "output", "o", "", "the build `directory`, or - for standard output")
	flags.BoolVar(&force, "force", false, "replace an earlier build, atomically; it may be the one that is reversed")
	flags.BoolVar(&sync, "sync", true, "flush the build to the disk")
	return command
}

func (a *app) reverse(ctx context.Context, dir, output string, options construct.ReverseOptions) (err error) {
	var info *construct.Info
	switch output {
	case "":
		return usageError{errors.New("no output is given; add -o DIR, or -o - for standard output")}
	case "-":
		info, err = construct.ReverseTo(ctx, dir, a.stdout, options)
	default:
		info, err = construct.Reverse(ctx, dir, output, options)
	}
	if err != nil {
		return err
	}
	what := " in " + counted(info.Records, "record")
	if info.Kind == construct.KindBWT {
		what = fmt.Sprintf(", primary %d", info.Primary)
	}
	a.say("reversed " + counted(info.Length, "symbol") + what + "; " + a.cost())
	return nil
}
