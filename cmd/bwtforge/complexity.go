package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/analyze"
	"github.com/bwtforge/bwtforge/analyze/plot"
)

func init() { commands = append(commands, (*app).complexityCommand) }

func (a *app) complexityCommand() *cobra.Command {
	var spelled string
	var ks analyze.Range
	s := &analysis{columns: "substrings"}
	command := &cobra.Command{
		Use:   "complexity SOURCE [-k K | -k A-B]",
		Short: "Count the distinct k-mers, or the distinct substrings",
		Long: `Print k and the number of distinct k-mers, for one k or a range of them in one walk. Without -k,
print the number of distinct substrings of all lengths.`,
		Example: `  bwtforge complexity --dna -k 1-31 --plot curve.svg genome.fa
  bwtforge complexity book.txt`,
		Args: cobra.ExactArgs(1),
	}
	command.Flags().StringVarP(&spelled, "length", "k", "", "the length `K` of the k-mers, or a range A-B")
	command.Flags().StringVar(&s.plot, "plot", "", "draw the curve as SVG into this `file`")
	check := func([]string) (err error) {
		if command.Flags().Changed("length") {
			ks, err = parseLengths(spelled)
		} else if s.plot != "" {
			err = errors.New("--plot draws the counts of k-mers; give a range such as -k 1-31")
		}
		return err
	}
	return a.analysisCommand(command, s, check, func(ctx context.Context) error {
		if ks == (analyze.Range{}) {
			count, err := analyze.Substrings(ctx, s.texts[0])
			if err != nil {
				return err
			}
			return s.printRow(append(count.Append(s.row(), 10), '\t'))
		}
		curve := plot.NewCurve(s.texts[0].Name(), ks)
		s.columns, s.picture = "k\tdistinct", curve
		return analyze.KMers(ctx, s.texts[0], ks, func(k, count int64) error {
			curve.Add(k, count)
			return s.printRow(numberField(numberField(s.row(), k), count))
		})
	})
}

func parseLengths(text string) (analyze.Range, error) {
	first, last, isRange := strings.Cut(text, "-")
	if !isRange || first == "" { // one number, perhaps negative
		first, last = text, text
	}
	var ks analyze.Range
	var errs [2]error
	ks.First, errs[0] = strconv.ParseInt(first, 10, 64)
	ks.Last, errs[1] = strconv.ParseInt(last, 10, 64)
	if errors.Join(errs[:]...) != nil {
		return ks, fmt.Errorf("-k %q is neither a number nor a range; write it like 21 or 1-31", text)
	}
	return ks, ks.Check()
}
