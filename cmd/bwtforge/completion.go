package main

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// choices lists the values that a shell offers for a flag: of one command, or of any.
var choices = map[string]string{
	"build --kind":     "bwt bbwt multi ebwt epbwt cbwt",
	"build --input":    "auto raw fasta fastq lines files u16 u32 series csv go",
	"build --method":   "auto memory stream compact",
	"build --executor": "local slurm",
	"build --decimal":  "point comma",
	"export --format":  "rle fmd table",
	"invert --kind":    "bbwt",
	"repeats --type":   "maximal supermaximal near-supermaximal",
	"--input":          "auto raw fasta fastq lines files u16 u32",
	"--type":           "fm r bidirectional cst",
	"--profile":        "cpu mem trace",
}

// addCompletion tells the shell the values of flags, and which of them take directories.
func addCompletion(command *cobra.Command) {
	command.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		values, known := choices[command.Name()+" --"+flag.Name]
		if !known {
			values, known = choices["--"+flag.Name]
		}
		complete := cobra.FixedCompletions(strings.Fields(values), cobra.ShellCompDirectiveNoFileComp)
		if name, _ := pflag.UnquoteUsage(flag); name == "directory" {
			known, complete = true, cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
		}
		if known {
			_ = command.RegisterFlagCompletionFunc(flag.Name, complete) // fails only for an unknown name
		}
	})
	for _, sub := range command.Commands() {
		addCompletion(sub)
	}
}

// addCompletionCommand adds cobra's own command, with an example like all the others.
func addCompletionCommand(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	if command, _, err := root.Find([]string{"completion"}); err == nil && command != root {
		command.Example = `  source <(bwtforge completion bash)
  bwtforge completion zsh > _bwtforge`
	}
}
