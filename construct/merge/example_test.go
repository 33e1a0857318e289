package merge_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/construct/merge"
	"github.com/bwtforge/bwtforge/index"
)

// workspace returns a new directory with a build of each FASTA text, and their paths.
func workspace(texts ...string) (dir string, builds []string) {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	for i, text := range texts {
		builds = append(builds, filepath.Join(dir, fmt.Sprint(i)))
		options := construct.Options{Kind: construct.KindMulti, Input: construct.Input{Stdin: strings.NewReader(text)}}
		if _, err := construct.Build(context.Background(), []string{"-"}, builds[i], options); err != nil {
			log.Fatal(err)
		}
	}
	return dir, builds
}

func transform(build string) string {
	data, err := os.ReadFile(filepath.Join(build, "bwt"))
	if err != nil {
		log.Fatal(err)
	}
	return string(data)
}

func ExampleMerge() {
	dir, builds := workspace(">first\nAGG\n", ">second\nAGC\n")
	defer func() { _ = os.RemoveAll(dir) }()

	both := filepath.Join(dir, "both")
	result, err := merge.Merge(context.Background(), builds, both, merge.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Records, transform(both))
	// Output: 2 GC$$GGAA
}

func ExampleAdd() {
	dir, builds := workspace(">first\nAGG\n")
	defer func() { _ = os.RemoveAll(dir) }()

	build := builds[0]
	finish, err := index.Like(build) // nil if the build has no index
	if err != nil {
		log.Fatal(err)
	}
	options := merge.AddOptions{Stdin: strings.NewReader(">second\nagc\n")}
	options.Finish = finish // or set DropIndex
	result, err := merge.Add(context.Background(), build, []string{"-"}, options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Changed, transform(build))
	// Output: 1 GC$$GGAA
}

func ExampleRemove() {
	dir, builds := workspace(">first\nAGG\n>stray\nTTA\n>second\nAGC\n")
	defer func() { _ = os.RemoveAll(dir) }()

	result, err := merge.Remove(context.Background(), builds[0], []string{"stray"}, merge.RemoveOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Records, transform(builds[0]))
	// Output: 2 GC$$GGAA
}
