package index_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/index"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	ctx := context.Background()
	scratch, err := os.MkdirTemp("", "example")
	check(err)
	defer func() { check(os.RemoveAll(scratch)) }()
	dir := filepath.Join(scratch, "genomes")

	fasta := strings.NewReader(">one\nGATTACA\n>two\nTACATACA\n")
	_, err = construct.Build(ctx, []string{"-"}, dir, construct.Options{Input: construct.Input{Format: construct.FormatFASTA, Stdin: fasta}})
	check(err)
	check(index.Create(ctx, dir, index.Options{}))

	x, err := index.Open(dir, index.OpenOptions{})
	check(err)
	defer x.Close()

	counts, err := x.Count(ctx, []byte("TACA"), []byte("gatt"), []byte("CAT"))
	check(err)
	fmt.Println(counts)

	check(x.Locate(ctx, [][]byte{[]byte("TACA")}, func(hit index.Hit) error {
		_, err := fmt.Printf("%s %d\n", hit.Name, hit.Offset)
		return err
	}))

	record, err := x.FindRecord("two")
	check(err)
	check(x.Extract(ctx, os.Stdout, record.Number, 2, 6))
	// Output:
	// [3 1 1]
	// one 3
	// two 0
	// two 4
	// CATA
}
