package main

import (
	"context"

	"github.com/spf13/cobra"
)

func init() { commands = append(commands, (*app).countCommand) }

func (a *app) countCommand() *cobra.Command {
	return a.searchCommand(&cobra.Command{
		Use:   "count DIR [PATTERN...] [--patterns FILE]",
		Short: "Count the occurrences of patterns",
		Long:  "Print each pattern and the number of its occurrences, in the order given.",
		Example: `  bwtforge count genomes GATTACA ACGTACGT
  bwtforge count genomes --patterns probes.fa --header`,
	}, &search{columns: "pattern\tcount", answer: printCounts})
}

func printCounts(ctx context.Context, s *search) error {
	counts, err := s.index.Count(ctx, s.patterns...)
	for i := 0; i < len(counts) && err == nil; i++ {
		err = s.endRow(s.startRow(i), counts[i])
	}
	return err
}
