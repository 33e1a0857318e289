package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index/export"
)

func init() { commands = append(commands, (*app).exportCommand) }

func (a *app) exportCommand() *cobra.Command {
	var format, output string
	var sync, header bool
	command := &cobra.Command{
		Use:   "export DIR --format FORMAT -o FILE",
		Short: "Write a build's transform in another tool's format",
		Long: `Write a build's transform in another tool's format.

  rle    grlBWT's .rl_bwt: the runs of DIR/bwt, for any kind
  fmd    ropebwt3's index, for a build made with --kind multi --dna
  table  record, offset, F, L and LCP∞ of each row, for the kinds epbwt and cbwt`,
		Example: `  bwtforge export genomes --format fmd -o genomes.fmd
  bwtforge export text --format rle -o - | zstd > text.rl_bwt.zst`,
		Args: cobra.ExactArgs(1),
		RunE: a.action(func(ctx context.Context, resources extmem.Resources, args []string) error {
			return a.export(ctx, args[0], output, export.Options{Resources: resources, Format: export.Format(format), Header: header, NoSync: !sync})
		}),
	}
	command.Flags().StringVar(&format, "format", "", "the `format`: rle, fmd or table")
	command.Flags().BoolVar(&header, "header", false, "print the names of a table's columns first")
	command.Flags().StringVarP(&output, "output", "o", "", "the `file` to write, or - for standard output")
	command.Flags().BoolVar(&sync, "sync", true, "flush the file to the disk before it appears")
	return command
}

func (a *app) export(ctx context.Context, dir, output string, options export.Options) (err error) {
	var result *export.Result
	switch {
	case !slices.Contains(export.Formats, options.Format):
		return usageError{fmt.Errorf("--format must be rle, fmd or table, got %q", options.Format)}
	case output == "":
		return usageError{errors.New("no output is given; add -o FILE, or -o - for standard output")}
	case output == "-":
		result, err = export.To(ctx, dir, a.stdout, options)
	default:
		result, err = export.ToFile(ctx, dir, output, options)
	}
	if err != nil {
		return err
	}
	message := fmt.Sprintf("exported %s symbols in %s runs as %s, %s", humanize.Comma(result.Symbols), humanize.Comma(result.Runs),
		options.Format, extmem.Size(result.Bytes))
	if result.Primary > 0 {
		message += fmt.Sprintf(", without the terminator of row %d", result.Primary)
	}
	a.say(message + "; " + a.cost())
	return nil
}
