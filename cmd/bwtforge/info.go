package main

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/construct/shape"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/seqio"
)

func init() { commands = append(commands, (*app).infoCommand) }

func (a *app) infoCommand() *cobra.Command {
	var asJSON, header bool
	command := &cobra.Command{
		Use:     "info DIR",
		Short:   "Print what a build holds",
		Example: "  bwtforge info book.bwt --json",
		Args:    cobra.ExactArgs(1),
		RunE: a.action(func(_ context.Context, _ extmem.Resources, args []string) error {
			info, err := construct.ReadInfo(args[0])
			if err != nil {
				return err
			}
			if asJSON {
				return a.printInfoJSON(info)
			}
			var table strings.Builder
			if header {
				table.WriteString("field\tvalue\n")
			}
			fmt.Fprintf(&table, "kind\t%s\n", info.Kind)
			for _, f := range figuresOf(info) {
				fmt.Fprintf(&table, "%s\t%d\n", f.name, f.value)
			}
			files := strings.Join(slices.Sorted(maps.Keys(info.Files)), " ")
			_, err = fmt.Fprintf(a.stdout, "%sfiles\t%s\n", table.String(), seqio.AppendEscaped(nil, []byte(files)))
			return err
		}),
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	command.Flags().BoolVar(&header, "header", false, "print a header line")
	return command
}

type figure struct {
	name  string
	value int64
}

// figuresOf lists the figures that apply to a build's kind.
func figuresOf(info *construct.Info) []figure {
	figures := []figure{{"length", info.Length}, {"alphabet", info.Alphabet}, {"records", info.Records}, {"runs", info.Runs}}
	switch info.Kind {
	case construct.KindBWT:
		figures = append(figures, figure{"primary", info.Primary})
	case construct.KindBBWT:
		figures = append(figures, figure{"lyndon_factors", info.LyndonFactors}, figure{"distinct_lyndon_factors", info.DistinctLyndonFactors})
	case shape.KindEPBWT, shape.KindCBWT:
		if figures = append(figures, figure{"linear", 0}); info.Linear {
			figures[len(figures)-1].value = 1
		}
	}
	return append(figures, figure{"rows", info.Rows}, figure{"symbol_width", int64(info.SymbolWidth)}, figure{"width", int64(info.Width)})
}

func (a *app) printInfoJSON(info *construct.Info) error {
	files, err := json.Marshal(info.Files)
	if err != nil {
		return err
	}
	var object strings.Builder
	fmt.Fprintf(&object, `{"kind":%q`, info.Kind)
	for _, f := range figuresOf(info) {
		fmt.Fprintf(&object, `,%q:%d`, f.name, f.value)
	}
	_, err = fmt.Fprintf(a.stdout, "%s,\"files\":%s}\n", object.String(), files)
	return err
}
