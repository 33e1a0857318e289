package construct_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/workers"
)

func ExampleBWT() {
	bwt, primary, err := construct.BWT(context.Background(), []byte("banana"))
	fmt.Println(string(bwt), primary, err)
	// Output: annbaa 4 <nil>
}

func ExampleBBWT() {
	bbwt, err := construct.BBWT(context.Background(), []byte("cbbcacbbcadacbadacba"))
	fmt.Println(string(bbwt), err)
	// Output: abddbcccccbbbaaabcaa <nil>
}

func ExampleTransform() {
	documents := [][]uint16{{700, 20, 700}, {20, 700}}
	t, err := construct.Transform(context.Background(), documents, construct.Options{SA: true, LCP: true, DA: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(t.Kind, t.BWT)
	fmt.Println(t.SA, t.LCP, t.DA)
	// Output:
	// multi [700 700 700 65535 20 20 65535]
	// [3 6 1 4 2 5 0] [0 0 0 2 0 1 1] [0 1 0 1 0 1 0]
}

func ExampleBuild() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	var done float64
	options := construct.Options{SA: true, Method: construct.MethodStream}
	options.Input = construct.Input{Format: construct.FormatFASTA, Stdin: strings.NewReader(">one\nAGG\n>two\nAGC\n")}
	options.Memory = 64 << 20
	options.Progress = func(p workers.Progress) { done = p.Done }
	result, err := construct.Build(context.Background(), []string{"-"}, filepath.Join(dir, "reads.bwt"), options)
	if err != nil {
		fmt.Println(err)
		return
	}
	bwt, err := os.ReadFile(filepath.Join(dir, "reads.bwt", "bwt"))
	fmt.Printf("%s of %d records: %s, %.0f%%, %v\n", result.Kind, result.Records, bwt, 100*done, err)
	// Output: multi of 2 records: GC$$GGAA, 100%, <nil>
}

func ExampleReverseTo() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	ctx, build := context.Background(), filepath.Join(dir, "banana")
	options := construct.Options{Method: construct.MethodCompact, Input: construct.Input{Stdin: strings.NewReader("banana")}}
	if _, err := construct.Build(ctx, []string{"-"}, build, options); err != nil {
		fmt.Println(err)
		return
	}
	// The transform of "ananab".
	if info, err := construct.ReverseTo(ctx, build, os.Stdout, construct.ReverseOptions{}); err == nil {
		fmt.Println(",", info.Primary)
	}
	// Output: bnnaaa, 3
}
