// Package treeops times the operations of a compressed suffix tree on seeded random nodes.
// bench/peers/sdsl_tree.cpp draws the same nodes, and sums the same results.
package treeops

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/bwtforge/bwtforge/index"
)

// cases is the most that are drawn: enough that their nodes do not stay in the cache.
const cases = 1 << 20

// Memory is what Run holds on the Go heap.
const Memory = 128 * cases

// A testCase is a random leaf, and arguments that go with it.
type testCase struct {
	row, level, length int64
	leaf, inner, other index.Node // inner is the leaf's parent; other is a leaf at a distance of any magnitude
	symbol             index.Symbol
}

// place returns that of a node's opening parenthesis, and 0 for none.
func place(v index.Node, err error) (int64, error) { return max(0, 2*v.ID()-v.Depth()), err }

var operations = map[string]func(t *index.Tree, c *testCase) (int64, error){
	"parent":          func(_ *index.Tree, c *testCase) (int64, error) { return place(c.inner.Parent()) },
	"child":           func(_ *index.Tree, c *testCase) (int64, error) { return place(c.inner.Child(1)) },
	"child-by-symbol": func(_ *index.Tree, c *testCase) (int64, error) { return place(c.inner.ChildBySymbol(c.symbol)) },
	"lca":             func(_ *index.Tree, c *testCase) (int64, error) { return place(c.leaf.LCA(c.other)) },
	"leaf":            func(t *index.Tree, c *testCase) (int64, error) { return place(t.Leaf(c.row)) },
	"depth":           func(_ *index.Tree, c *testCase) (int64, error) { return c.inner.Depth(), nil },
	"height":          func(_ *index.Tree, c *testCase) (int64, error) { return c.inner.Height() },
	"level-ancestor":  func(_ *index.Tree, c *testCase) (int64, error) { return place(c.leaf.Ancestor(c.level)) },
	"string-depth":    func(_ *index.Tree, c *testCase) (int64, error) { return c.inner.StringDepth() },
	"suffix-link":     func(_ *index.Tree, c *testCase) (int64, error) { return place(c.inner.SuffixLink()) },
	"weiner-link":     func(_ *index.Tree, c *testCase) (int64, error) { return place(c.inner.WeinerLink(c.symbol)) },
	"leaf-range": func(_ *index.Tree, c *testCase) (int64, error) {
		lo, hi, err := c.inner.LeafRange()
		return lo + hi, err
	},
	"string-ancestor": func(_ *index.Tree, c *testCase) (int64, error) {
		ancestor, err := c.leaf.StringAncestor(c.length)
		if errors.Is(err, index.ErrPrecondition) { // the suffix is shorter
			return 0, nil
		}
		return place(ancestor, err)
	},
}

// locating are the operations that find a row's position, and so take some twenty times as long.
var locating = []string{"child-by-symbol", "string-ancestor", "string-depth"}

// Names returns those of the operations.
func Names() []string { return slices.Sorted(maps.Keys(operations)) }

// A Result is what the calls of one operation gave.
type Result struct {
	Name       string
	Calls, Sum int64
	Elapsed    time.Duration // without the drawing of the nodes
}

// Run calls each named operation on the calling goroutine: once for each drawn node, or for a
// sixteenth of them if it must locate. It ends at report's first error.
func Run(ctx context.Context, t *index.Tree, names []string, report func(Result) error) error {
	for _, name := range names {
		if operations[name] == nil {
			return fmt.Errorf("there is no operation %q; choose among %q", name, Names())
		}
	}
	if t.Leaves() == t.Records() {
		return errors.New("the text is empty")
	}
	drawn, err := draw(t)
	for i := 0; err == nil && i < len(names); i++ {
		var r Result
		if r, err = measure(ctx, t, names[i], drawn); err == nil {
			err = report(r)
		}
	}
	return err
}

func measure(ctx context.Context, t *index.Tree, name string, drawn []testCase) (Result, error) {
	if slices.Contains(locating, name) {
		drawn = drawn[:len(drawn)/16+1]
	}
	operation, sum, start := operations[name], int64(0), time.Now()
	for i := range drawn {
		result, err := operation(t, &drawn[i])
		if err == nil && i&0xFFF == 0 {
			err = ctx.Err()
		}
		if sum += result; err != nil {
			return Result{}, err
		}
	}
	return Result{name, int64(len(drawn)), sum, time.Since(start)}, nil
}

func draw(t *index.Tree) ([]testCase, error) {
	state := uint64(1)
	below := func(limit int64) int64 {
		state = state*6364136223846793005 + 1442695040888963407
		return int64(state>>16) % max(1, limit)
	}
	first, symbols := t.Records(), t.Leaves()-t.Records()
	drawn := make([]testCase, min(cases, symbols))
	for i := range drawn {
		var errs [5]error
		var model index.Node
		c := &drawn[i]
		c.row = first + below(symbols)
		c.leaf, errs[0] = t.Leaf(c.row)
		c.inner, errs[1] = c.leaf.Parent()
		c.other, errs[2] = t.Leaf(first + (c.row+1<<below(24))%symbols)
		model, errs[3] = t.Leaf(first + below(symbols))
		c.symbol, errs[4] = model.Symbol(0)
		c.level, c.length = below(c.leaf.Depth()), 1+below(16)
		if err := cmp.Or(errs[:]...); err != nil {
			return nil, err
		}
	}
	return drawn, nil
}
