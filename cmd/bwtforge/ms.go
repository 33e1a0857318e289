package main

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index/shape"
	"github.com/bwtforge/bwtforge/internal/store"
)

func init() { commands = append(commands, (*app).msCommand) }

// An msRequest is a call of ms. It prints a row for each query record.
type msRequest struct {
	extmem.Resources
	source, query            string
	circular, ranges, header bool
	out                      *bufio.Writer
}

// msByKind holds the way to answer for each kind of build.
var msByKind = map[store.Kind]func(*app, context.Context, *msRequest) error{
	store.EPBWT: (*app).msByShape,
	store.CBWT:  (*app).msByShape,
}

func (a *app) msCommand() *cobra.Command {
	var r msRequest
	command := &cobra.Command{
		Use:   "ms SOURCE QUERY",
		Short: "Print the matching statistics of queries",
		Long: `Print each query record's name, a tab, and for each of its offsets the length of the longest
match that starts there, separated by spaces.

SOURCE is a build of the kind epbwt or cbwt; it is faster with an index. QUERY is read as the
build's input was.`,
		Example: `  bwtforge ms motifs queries.txt --circular --ranges
  bwtforge ms sources suspect.go`,
		Args: cobra.ExactArgs(2),
		RunE: a.action(func(ctx context.Context, resources extmem.Resources, args []string) error {
			r.Resources, r.source, r.query, r.out = resources, args[0], args[1], bufio.NewWriterSize(a.stdout, 64<<10)
			build, err := store.Open(r.source)
			if err != nil {
				return err
			}
			answer, known := msByKind[build.Kind]
			if !known {
				return fmt.Errorf("%s is of the kind %s; ms takes the kinds epbwt and cbwt", r.source, build.Kind)
			}
			return cmp.Or(answer(a, ctx, &r), r.out.Flush())
		}),
	}
	flags := command.Flags()
	flags.BoolVar(&r.circular, "circular", false, "read each query round its end, for as many symbols as it has")
	flags.BoolVar(&r.ranges, "ranges", false, "add a field with each match's rows, as FIRST-LAST from 0")
	flags.BoolVar(&r.header, "header", false, "print the names of the columns first")
	return command
}

// The writer keeps its error, so only the last write of a row is checked.

func (r *msRequest) printHeader() {
	if r.header && r.ranges {
		_, _ = r.out.WriteString("record\tlengths\trows\n")
	} else if r.header {
		_, _ = r.out.WriteString("record\tlengths\n")
	}
}

// printRow prints the statistics of a query with n offsets. rows is called only with --ranges.
func (r *msRequest) printRow(name []byte, n int, length func(i int) int64, rows func(i int) (lo, hi int64)) error {
	field := func(entry func(text []byte, i int) []byte) {
		for i := range n {
			text := r.out.AvailableBuffer()
			if i > 0 {
				text = append(text, ' ')
			}
			_, _ = r.out.Write(entry(text, i))
		}
	}
	_, _ = r.out.Write(textField(r.out.AvailableBuffer(), name))
	field(func(text []byte, i int) []byte { return strconv.AppendInt(text, length(i), 10) })
	if r.ranges {
		_ = r.out.WriteByte('\t')
		field(func(text []byte, i int) []byte {
			lo, hi := rows(i)
			return strconv.AppendInt(append(strconv.AppendInt(text, lo, 10), '-'), hi-1, 10)
		})
	}
	return r.out.WriteByte('\n')
}

func (a *app) msByShape(ctx context.Context, r *msRequest) error {
	x, err := shape.Load(ctx, r.source, shape.OpenOptions{Resources: r.Resources})
	if err != nil {
		return err
	}
	defer x.Close()
	r.printHeader()
	return x.EachQuery(ctx, r.query, a.stdin, func(name []byte, query shape.Pattern) error {
		matches, err := x.Statistics(ctx, query, r.circular)
		if err != nil {
			return err
		}
		return r.printRow(name, len(matches), func(i int) int64 { return int64(matches[i].Length) },
			func(i int) (lo, hi int64) { return int64(matches[i].Lo), int64(matches[i].Hi) })
	})
}
