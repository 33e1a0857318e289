package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/bench/corpus"
	"github.com/bwtforge/bwtforge/extmem"
)

func (a *app) generateCommand() *cobra.Command {
	var o corpus.Options
	command := &cobra.Command{
		Use:   "generate random|repeated|fibonacci|copies|records|patterns|words --length N",
		Short: "Print a seeded corpus",
		Example: "  bwtforge bench generate fibonacci --length 1000000 >fibonacci\n" +
			"  bwtforge bench generate patterns --from text --length 20 --count 1000 >patterns",
		Args: cobra.ExactArgs(1),
		RunE: a.action(func(ctx context.Context, _ extmem.Resources, args []string) error {
			o.Kind = corpus.Kind(args[0])
			if err := o.Check(); err != nil {
				return usageError{err}
			}
			return corpus.Generate(ctx, a.stdout, o)
		}),
	}
	flags := command.Flags()
	flags.IntVar(&o.Length, "length", 0, "bytes in the text, or in each copy, record or pattern")
	flags.IntVar(&o.Count, "count", 0, "number of copies, records or patterns")
	flags.StringVar(&o.From, "from", "", "`file` that copies, records, patterns and words are drawn from")
	flags.IntVar(&o.MaxOccurrences, "max-occurrences", 0, "leave out the patterns that occur more often")
	flags.Uint64Var(&o.Seed, "seed", 1, "seed of the random numbers")
	return command
}
