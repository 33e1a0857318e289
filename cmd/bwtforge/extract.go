package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index"
)

func init() { commands = append(commands, (*app).extractCommand) }

type extractFlags struct {
	options          index.OpenOptions
	name             string
	number           int64
	byName, byNumber bool
}

func (a *app) extractCommand() *cobra.Command {
	var f extractFlags
	command := &cobra.Command{
		Use:   "extract DIR [--record NAME] START END",
		Short: "Print a part of the text",
		Long: `Print the symbols from the offset START up to END, counted from 0, and nothing else.
Tokens are written at their own width, little-endian.`,
		Example: `  bwtforge extract book 1000 1200
  bwtforge extract genomes --record chr2 0 60`,
		Args: cobra.ExactArgs(3),
	}
	command.RunE = a.action(func(ctx context.Context, resources extmem.Resources, args []string) error {
		f.byName, f.byNumber = command.Flags().Changed("record"), command.Flags().Changed("record-number")
		start, startErr := strconv.ParseInt(args[1], 10, 64)
		end, endErr := strconv.ParseInt(args[2], 10, 64)
		if startErr != nil || endErr != nil || start < 0 || start > end {
			return usageError{fmt.Errorf("START and END must be offsets with 0 <= START <= END, got %q and %q", args[1], args[2])}
		}
		if err := f.options.Type.Check(); err != nil {
			return usageError{err}
		}
		f.options.Resources = resources
		x, err := index.Open(args[0], f.options)
		if err != nil {
			return err
		}
		defer x.Close()
		record, err := f.choose(x, args[0])
		if err != nil {
			return err
		}
		return x.Extract(ctx, a.stdout, record, start, end)
	})
	command.Flags().StringVar(&f.name, "record", "", "`name` of the record, needed where there are several")
	command.Flags().Int64Var(&f.number, "record-number", 0, "`number` of the record from 0, for one whose name is not unique")
	addTypeFlag(command, &f.options.Type)
	command.MarkFlagsMutuallyExclusive("record", "record-number")
	return command
}

func (f *extractFlags) choose(x *index.Index, dir string) (int64, error) {
	if f.byName {
		record, err := x.FindRecord(f.name)
		if errors.Is(err, index.ErrAmbiguousRecord) {
			err = fmt.Errorf("%w; choose one with --record-number", err)
		}
		return record.Number, err
	}
	if x.Records() == 0 {
		return 0, fmt.Errorf("%s has no records", dir)
	}
	if !f.byNumber && x.Records() > 1 {
		return 0, usageError{fmt.Errorf("%s has %d records; choose one with --record NAME", dir, x.Records())}
	}
	return f.number, nil
}
