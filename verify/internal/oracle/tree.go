package oracle

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/bwtforge/bwtforge/index"
	"github.com/bwtforge/bwtforge/verify/naive"
	"github.com/bwtforge/bwtforge/workers"
)

// symbol turns an entry of a naive label into the symbol of an index.
func (m Model) symbol(entry int64) index.Symbol {
	if entry < 0 {
		return index.Terminator
	}
	return index.Symbol(m.rank(uint32(entry)))
}

func placeIn(p naive.Place) index.Place {
	return index.Place{Record: int64(p.Record), Offset: int64(p.Offset)}
}

// twinTrees are a compressed suffix tree and the naive one, with the nodes of both in preorder.
type twinTrees struct {
	Model
	nodes  []index.Node
	plain  []*naive.TreeNode
	number map[*naive.TreeNode]int64
}

// CompareTree holds the compressed suffix tree of the build in dir against one made of pointers:
// its whole shape, and every operation on some hundred nodes.
func (m Model) CompareTree(dir string, o index.OpenOptions, random *rand.Rand) {
	tree := workers.Must(index.OpenTree(dir, o))
	defer tree.Close()
	t := twinTrees{Model: m, plain: naive.SuffixTree(m.rankedTexts()).Preorder(), number: map[*naive.TreeNode]int64{nil: -1}}
	for i, v := range t.plain {
		t.number[v] = int64(i)
	}
	same("the number of nodes", tree.Nodes(), int64(len(t.plain)))
	same("the number of leaves", tree.Leaves(), int64(len(t.plain[0].Places)))
	t.descend(tree.Root(), t.plain[0])
	for _, i := range random.Perm(len(t.plain))[:min(len(t.plain), 150)] {
		t.compareNode(i, random)
		t.compareLinks(i, random)
		if lo, _ := t.plain[i].Rows(); t.nodes[i].IsLeaf() {
			t.is(fmt.Sprint("the leaf of row ", lo), workers.Must(tree.Leaf(int64(lo))), t.plain[i])
		}
	}
}

func (t *twinTrees) is(what string, got index.Node, want *naive.TreeNode) {
	same(what+", by its number in preorder", got.ID(), t.number[want])
}

func (t *twinTrees) descend(node index.Node, v *naive.TreeNode) {
	t.nodes = append(t.nodes, node)
	what, child := fmt.Sprint("a child of node ", node.ID()), workers.Must(node.Child(0))
	for _, w := range v.Children {
		t.is(what, child, w)
		t.descend(child, w)
		child = workers.Must(child.NextSibling())
	}
	t.is(what, child, nil)
}

func (t *twinTrees) compareNode(i int, random *rand.Rand) {
	node, v, of := t.nodes[i], t.plain[i], fmt.Sprint(" of node ", i)
	path := v.Path()
	lo, hi, err := node.LeafRange()
	workers.Check(err)
	wantLo, wantHi := v.Rows()
	same("the rows"+of, [2]int64{lo, hi}, [2]int64{int64(wantLo), int64(wantHi)})
	same("the depth"+of, node.Depth(), int64(len(path)-1))
	same("the height"+of, workers.Must(node.Height()), int64(v.Height()))
	same("the string depth"+of, workers.Must(node.StringDepth()), int64(len(v.Label)))
	same("the place"+of, workers.Must(node.Place()), placeIn(v.Places[0]))
	t.is("the parent"+of, workers.Must(node.Parent()), v.Parent)
	depth, length, j := random.IntN(len(path)), random.IntN(len(v.Label)+1), random.IntN(len(t.plain))
	t.is(fmt.Sprint("the ancestor at depth ", depth, of), workers.Must(node.Ancestor(int64(depth))), path[depth])
	t.is(fmt.Sprint("the ancestor at string depth ", length, of), workers.Must(node.StringAncestor(int64(length))), path[0].Locus(v.Label[:length]))
	if length < len(v.Label) {
		same(fmt.Sprint("symbol ", length, of), workers.Must(node.Symbol(int64(length))), t.symbol(v.Label[length]))
	}
	common := t.plain[j]
	for !slices.Contains(path, common) {
		common = common.Parent
	}
	t.is(fmt.Sprint("the lowest common ancestor", of, " and node ", j), workers.Must(node.LCA(t.nodes[j])), common)
}

func (t *twinTrees) compareLinks(i int, random *rand.Rand) {
	node, v, root, of := t.nodes[i], t.plain[i], t.plain[0], fmt.Sprint(" of node ", i)
	if v != root {
		t.is("the suffix link"+of, workers.Must(node.SuffixLink()), root.Locus(v.Label[1:]))
	}
	for range 3 {
		first := root.Children[random.IntN(len(root.Children))].Label[:1]
		if s := t.symbol(first[0]); s != index.Terminator {
			t.is(fmt.Sprint("the child by symbol ", s, of), workers.Must(node.ChildBySymbol(s)), root.Locus(slices.Concat(v.Label, first)))
			t.is(fmt.Sprint("the Weiner link by symbol ", s, of), workers.Must(node.WeinerLink(s)), root.Locus(slices.Concat(first, v.Label)))
		}
	}
}
