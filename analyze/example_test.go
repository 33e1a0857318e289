package analyze_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/bwtforge/bwtforge/analyze"
	"github.com/bwtforge/bwtforge/construct"
)

// The longest repeat is the deepest node. Each worker keeps the best that it has seen.
func ExampleWalk() {
	ctx := context.Background()
	set, err := analyze.Open(ctx, []string{"-"}, analyze.Options{Input: construct.Input{Stdin: strings.NewReader("mississippi")}})
	if err != nil {
		log.Fatal(err)
	}
	defer set.Close()

	type deepest struct{ depth, lo, hi int64 }
	states, err := analyze.Walk(ctx, set.Texts, analyze.WalkOptions{}, func(best *deepest, n *analyze.Node) error {
		if n.Depth > best.depth {
			*best = deepest{n.Depth, n.Part(0).Lo, n.Part(0).Hi}
		}
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	best := states[0]
	for _, state := range states {
		if state.depth > best.depth {
			best = state
		}
	}
	places, err := set.Texts[0].Locate(ctx, []int64{best.lo, best.hi - 1})
	fmt.Println(best.depth, places, err)
	// Output: 4 [{0 4} {0 1}] <nil>
}

func ExampleRepeats() {
	ctx := context.Background()
	set, err := analyze.Open(ctx, []string{"-"}, analyze.Options{Input: construct.Input{Stdin: strings.NewReader("banana")}})
	if err != nil {
		log.Fatal(err)
	}
	defer set.Close()
	err = analyze.Repeats(ctx, set.Texts[0], analyze.RepeatOptions{MinLength: 1, Words: true}, func(r analyze.Repeat) error {
		_, err := fmt.Printf("%s occurs %d times\n", r.Word, r.Count)
		return err
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// ana occurs 2 times
	// a occurs 3 times
}

func ExampleMatchingStatistics() {
	ctx := context.Background()
	set, err := analyze.Open(ctx, []string{"-"}, analyze.Options{Input: construct.Input{Stdin: strings.NewReader("banana")}})
	if err != nil {
		log.Fatal(err)
	}
	defer set.Close()

	var kept *analyze.Lengths
	options := analyze.QueryOptions{Stdin: strings.NewReader("bandana")}
	err = analyze.MatchingStatistics(ctx, set.Texts[0], "-", options, func(s *analyze.Statistics) (err error) {
		kept, err = s.Compact()
		return err
	})
	if err != nil {
		log.Fatal(err)
	}
	length, _ := kept.At(4)
	fmt.Printf("%d lengths in the bits %b; at offset 4, %d\n", kept.Len(), kept.Bits, length)
	// Output: 7 lengths in the bits [11100001111000]; at offset 4, 3
}
