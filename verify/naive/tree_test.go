package naive_test

import (
	"fmt"

	"github.com/bwtforge/bwtforge/verify/naive"
)

func ExampleSuffixTree() {
	for _, v := range naive.SuffixTree([][]byte{{1, 2, 1}, {2}}).Preorder() {
		fmt.Print(v.Label)
	}
	// Output: [][-2][-1][1][1 -2][1 2 1 -2][2][2 -1][2 1 -2]
}

func ExampleMatchingStatistics() {
	banana := naive.Collection[byte]{Records: [][]byte{[]byte("banana")}}
	fmt.Println(naive.MatchingStatistics(banana, []byte("bandana"), 1), naive.MatchingStatistics(banana, []byte("bandana"), 2))
	fmt.Println(naive.DistinguishingStatistics(banana, 0, 1), naive.DistinguishingStatistics(banana, 0, 2))
	// Output:
	// [3 2 1 0 3 2 1] [0 2 1 0 3 2 1]
	// [1 4 3 4 3 2] [1 2 1 2 1 2]
}
