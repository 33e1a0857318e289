package shard_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/bwtforge/bwtforge/construct/shard"
)

func ExampleBuild() {
	temp, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(temp) }()
	ctx, dir := context.Background(), filepath.Join(temp, "out")

	o := shard.Options{Shards: 2}
	o.Input.Stdin = strings.NewReader(">a\nAGG\n>b\nAGC\n")
	o.Input.Format = "fasta"
	result, err := shard.Build(ctx, []string{"-"}, dir, o)
	if err != nil {
		log.Fatal(err)
	}
	bwt, _ := os.ReadFile(filepath.Join(dir, "bwt"))
	fmt.Println(string(bwt), "from", len(result.Tasks), "tasks")
	// Output: GC$$GGAA from 9 tasks
}
