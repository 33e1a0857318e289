package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/analyze"
)

func init() { commands = append(commands, (*app).absentCommand) }

func (a *app) absentCommand() *cobra.Command {
	var o analyze.AbsentOptions
	s := &analysis{columns: "word"}
	command := &cobra.Command{
		Use:   "absent SOURCE",
		Short: "List the minimal absent words",
		Long: `Print each word that does not occur although all its proper substrings do: shortest first, then
in sorted order. A genome has more of them than bases, so --max-length saves much time.`,
		Example: `  bwtforge absent --dna --revcomp --max-length 11 genome.fa`,
		Args:    cobra.ExactArgs(1),
	}
	command.Flags().Int64Var(&o.MinLength, "min-length", 0, "leave out shorter words")
	command.Flags().Int64Var(&o.MaxLength, "max-length", 0, "leave out longer words")
	check := func([]string) error {
		return cmp.Or(atLeastOne(command, "min-length", o.MinLength), atLeastOne(command, "max-length", o.MaxLength), o.Check())
	}
	return a.analysisCommand(command, s, check, func(ctx context.Context) error {
		return analyze.AbsentWords(ctx, s.texts[0], o, func(word []byte) error { return s.printWord(s.row(), word) })
	})
}
