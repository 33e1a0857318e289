package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/verify"
)

func (a *app) verifyAnalysesCommand() *cobra.Command {
	var s analysis
	var minLength int64
	command := &cobra.Command{
		Use:   "analyses SOURCE...",
		Short: "Compare every analysis with its naive definition, on small sources",
		Long: fmt.Sprintf(`Run repeats, absent, complexity and kernel, and with two sources or more mums and mems, and compare
each result with the naive definition. The sources may hold %d symbols in all.`, verify.MaxAnalysed),
		Example: `  bwtforge verify analyses --dna -l 8 gene-a.fa gene-b.fa`,
		Args:    cobra.MinimumNArgs(1),
	}
	command.RunE = a.action(func(ctx context.Context, resources extmem.Resources, sources []string) error {
		resources.Progress = nil // of many small jobs
		if err := s.resolve(a, command, resources); err != nil {
			return err
		}
		compared, err := verify.Analyses(ctx, sources, minLength, s.options)
		if err != nil {
			return optionsAsUsage(err)
		}
		_, err = fmt.Fprintf(a.stdout, "ok: the naive definitions agree on %s\n", strings.Join(compared, ", "))
		return err
	})
	s.addSourceFlags(command)
	command.Flags().Int64VarP(&minLength, "min-length", "l", 3, "the least length of repeats and matches, and the k of the kernel")
	return command
}
