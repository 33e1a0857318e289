package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/verify"
)

func init() { commands = append(commands, (*app).verifyCommand) }

func (a *app) verifyCommand() *cobra.Command {
	var naive bool
	var self selfTest
	command := &cobra.Command{
		Use:   "verify DIR [INPUT...]",
		Short: "Check a build, and that it is the transform of its input",
		Long: `Check a build's checksums, and that its files belong together. With the input, which is read
with the build's own options, also check that the build is its transform.

It takes linear time, and keeps to --memory on builds of any size. The kinds epbwt and cbwt are
checked in memory, and need 15 to 30 bytes a symbol.

With --self-test it takes no build, and checks this program instead: every kind, method, update,
index and analysis against its naive definition, on inputs drawn from --seed. It prints for each
check its cases, their symbols, and those of the largest. A failure is shrunk to a small input.`,
		Example: `  bwtforge verify genomes
  bwtforge verify genomes genomes.fa.gz --memory 1G --tmp /scratch
  bwtforge verify small small.txt --naive
  bwtforge verify --self-test --time 10m --seed 7`,
		Args: self.checkUsage,
		RunE: a.action(func(ctx context.Context, resources extmem.Resources, args []string) error {
			if self.wanted {
				return a.runSelfTest(ctx, &self, resources)
			}
			return a.verify(ctx, args[0], args[1:], verify.Options{Resources: resources, Naive: naive, Stdin: a.stdin})
		}),
	}
	command.Flags().BoolVar(&naive, "naive", false, "also compare with naive sorting, which suits small inputs only")
	self.addFlags(command)
	command.AddCommand(a.verifyAnalysesCommand())
	return command
}

func (a *app) verify(ctx context.Context, dir string, inputs []string, options verify.Options) error {
	report, err := verify.Build(ctx, dir, inputs, options)
	if err != nil {
		return err
	}
	verdict := "checksums and structure are sound"
	if len(inputs) > 0 {
		verdict = fmt.Sprintf("the build is the %s transform of its input", report.Kind)
	}
	if options.Naive {
		verdict += ", and naive sorting agrees"
	}
	if report.Renamed {
		a.say("the build has another name for this text, which is no fault")
	}
	closing := "checked " + strings.Join(report.Files, ", ")
	if len(report.Opaque) > 0 {
		closing += " (" + strings.Join(report.Opaque, ", ") + " by checksum only)"
	}
	if report.Input != "" {
		closing += "; input read as " + report.Input
	}
	if closing += "; " + a.cost(); report.Scratch > 0 {
		closing += ", peak scratch space " + extmem.Size(report.Scratch)
	}
	a.say(closing)
	_, err = fmt.Fprintf(a.stdout, "ok: %s\n", verdict)
	return err
}
