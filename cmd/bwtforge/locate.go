package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/index"
	"github.com/bwtforge/bwtforge/internal/seqio"
)

func init() { commands = append(commands, (*app).locateCommand) }

func (a *app) locateCommand() *cobra.Command {
	s := &search{columns: "pattern\trecord\toffset", answer: printHits, locates: true}
	command := a.searchCommand(&cobra.Command{
		Use:   "locate DIR [PATTERN...] [--patterns FILE]",
		Short: "List the occurrences of patterns",
		Long: `Print the pattern, the record's name and the offset from 0 of each occurrence: by pattern in the
order given, then by record, then by offset. What does not fit in memory is sorted under --tmp, or
else in the system's temporary directory. In Go source, the line and the column from 1 follow.`,
		Example: `  bwtforge locate genomes GATTACA
  bwtforge locate genomes --patterns probes.fa --memory 1G > hits.tsv`,
	}, s)
	command.Flags().StringVar(&s.plot, "plot", "", "on the kind cbwt, also draw the curves with the matches marked, as SVG to this `file`")
	return command
}

func printHits(ctx context.Context, s *search) error {
	var field []byte
	record := int64(-1)
	return s.index.Locate(ctx, s.patterns, func(hit index.Hit) error {
		if hit.Record != record {
			record, field = hit.Record, append(seqio.AppendEscaped(field[:0], hit.Name), '\t')
		}
		return s.endRow(append(s.startRow(hit.Pattern), field...), hit.Offset)
	})
}
