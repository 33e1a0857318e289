package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/analyze"
)

func init() { commands = append(commands, (*app).repeatsCommand) }

func (a *app) repeatsCommand() *cobra.Command {
	var o analyze.RepeatOptions
	s := &analysis{columns: "length\tcount\trecord\toffset"}
	command := &cobra.Command{
		Use:   "repeats SOURCE",
		Short: "List the maximal repeats",
		Long: `Print the length and count of each repeat, longest first, with the record's name and the offset
from 0 of one occurrence.`,
		Example: `  bwtforge repeats --dna --min-length 500 genome.fa
  bwtforge repeats --type supermaximal --all --text book.txt`,
		Args: cobra.ExactArgs(1),
	}
	flags := command.Flags()
	flags.Int64VarP(&o.MinLength, "min-length", "l", 20, "leave out shorter repeats")
	flags.StringVar((*string)(&o.Type), "type", string(analyze.Maximal), "`type` of repeat: maximal, supermaximal or near-supermaximal")
	flags.BoolVar(&o.All, "all", false, "print a line for each occurrence")
	flags.BoolVar(&o.Words, "text", false, "add the repeat itself")
	check := func([]string) error { return cmp.Or(atLeastOne(command, "min-length", o.MinLength), o.Check()) }
	return a.analysisCommand(command, s, check, func(ctx context.Context) error {
		if o.Words {
			s.columns += "\ttext"
		}
		return analyze.Repeats(ctx, s.texts[0], o, func(r analyze.Repeat) error {
			row := placeFields(numberField(numberField(s.row(), r.Length), r.Count), s.texts[0], r.Place)
			if o.Words {
				return s.printWord(row, r.Word)
			}
			return s.printRow(row)
		})
	})
}
