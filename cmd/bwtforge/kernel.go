package main

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/analyze"
)

func init() { commands = append(commands, (*app).kernelCommand) }

func (a *app) kernelCommand() *cobra.Command {
	var k int64
	var phylip bool
	s := &analysis{columns: "source\tsource\tcosine"}
	command := &cobra.Command{
		Use:   "kernel SOURCE SOURCE... [-k K]",
		Short: "Compare sources by their k-mers, or by all their substrings",
		Long: `Print each pair of sources, and the cosine of the angle between their vectors of k-mer counts.
Without -k, the vectors count the substrings of all lengths.`,
		Example: `  bwtforge kernel --dna -k 21 a.fa b.fa c.fa
  bwtforge kernel --dna --revcomp -k 21 --phylip *.fa > infile`,
		Args: cobra.MinimumNArgs(2),
	}
	command.Flags().Int64VarP(&k, "length", "k", 0, "the length `K` of the k-mers")
	command.Flags().BoolVar(&phylip, "phylip", false, "print 1 - cosine as a PHYLIP distance matrix")
	check := func([]string) error {
		if command.Flags().Changed("length") {
			return analyze.Range{First: k, Last: k}.Check()
		}
		return nil
	}
	return a.analysisCommand(command, s, check, func(ctx context.Context) (err error) {
		var kernel *analyze.Kernel
		if k == 0 {
			kernel, err = analyze.SubstringKernel(ctx, s.texts)
		} else {
			kernel, err = analyze.KMerKernel(ctx, s.texts, k)
		}
		if err != nil {
			return err
		} else if phylip {
			s.printDistances(kernel)
			return nil
		}
		for i, first := range s.texts {
			for j := i + 1; j < len(s.texts) && err == nil; j++ {
				row := textField(textField(s.row(), []byte(first.Name())), []byte(s.texts[j].Name()))
				err = s.printRow(append(strconv.AppendFloat(row, kernel.Cosine(i, j), 'g', -1, 64), '\t'))
			}
		}
		return err
	})
}

// printDistances leaves any error in the writer.
func (s *analysis) printDistances(kernel *analyze.Kernel) {
	s.columns = ""
	_, _ = fmt.Fprintf(s.out, "%5d\n", len(s.texts))
	var names []string
	for i, text := range s.texts {
		names = append(names, taxonName(text.Name(), names))
		_, _ = fmt.Fprintf(s.out, "%-10s", names[i])
		for j := range s.texts {
			_, _ = fmt.Fprintf(s.out, " %.9f", 1-kernel.Cosine(i, j))
		}
		_ = s.out.WriteByte('\n')
	}
}

// taxonName returns a new name of at most ten characters that PHYLIP allows, so that both strict
// and relaxed readers take the matrix. It is made from the base name without its endings.
func taxonName(source string, taken []string) string {
	const most = 10
	stem := filepath.Base(source)
	for _, endings := range []string{".gz .bz2 .xz .zst", ".fa .fasta .fna .faa .fq .fastq .txt .bwt"} {
		if ending := filepath.Ext(stem); ending != stem && slices.Contains(strings.Fields(endings), ending) {
			stem = strings.TrimSuffix(stem, ending)
		}
	}
	stem = strings.Map(func(r rune) rune {
		if r <= ' ' || r >= unicode.MaxASCII || strings.ContainsRune("():;,[]'", r) {
			return '_'
		}
		return r
	}, stem)
	name := stem[:min(len(stem), most)]
	for number := len(taken) + 1; slices.Contains(taken, name); number++ {
		suffix := "_" + strconv.Itoa(number)
		name = stem[:min(len(stem), most-len(suffix))] + suffix
	}
	return name
}
