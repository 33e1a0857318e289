package index

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/index/internal/scan"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/verify/naive"
)

// A model is an input as the naive suffix tree spells it: in codes, which sort as the build does.
type model struct {
	scan.Input

	codes   [][]uint32
	letters []int64          // the codes that occur, and then one that does not
	symbols map[int64]Symbol // of each
}

func newModel(in scan.Input) model {
	m := model{Input: in, symbols: map[int64]Symbol{}}
	for _, record := range in.Records {
		m.codes = append(m.codes, in.Codes(record))
	}
	others := []byte("zy`")
	if in.DNA { // the rest would be folded
		others = []byte("ACGTN")
	}
	used := slices.Compact(slices.Sorted(slices.Values(slices.Concat(append(in.Records, others)...))))
	for i, code := range in.Codes(used) {
		m.letters, m.symbols[int64(code)] = append(m.letters, int64(code)), Symbol(in.Symbols(used)[i])
	}
	slices.Sort(m.letters)
	return m
}

func (m model) symbol(code int64) Symbol {
	if code < 0 {
		return Terminator
	}
	return m.symbols[code]
}

// eachModel indexes the edge cases, and then drawn texts and collections of each width.
func eachModel(t *testing.T, kind Type, check func(t rapid.TB, dir string, m model)) {
	dir := filepath.Join(t.TempDir(), "build")
	run := func(r rapid.TB, in scan.Input, o Options) {
		o.Type, o.NoSync = kind, true
		must(r, in.Write(dir, false))
		must(r, Create(t.Context(), dir, o))
		check(r, dir, newModel(in))
	}
	for _, records := range [][]string{{""}, {"a"}, {"\x00"}, {"\xff\x00\x00\xff\x00"}, {"aaaa"}, {"", ""}, {"a", "", "a"}, {"\x00\xff", "\xff\x00\xff"}} {
		in := scan.Input{Kind: store.Multi, SymbolWidth: 1}
		for _, record := range records {
			in.Records = append(in.Records, []byte(record))
		}
		if run(t, in, Options{Sample: 2}); len(records) == 1 {
			in.Kind = store.BWT
			run(t, in, Options{})
		}
	}
	rapid.Check(t, func(r *rapid.T) {
		in := scan.DrawInput(r, store.BWT, store.Multi)
		in.DNA = in.SymbolWidth == 1 && rapid.Bool().Draw(r, "dna")
		for i, record := range in.Records {
			in.Records[i] = slices.Clone(record[:min(len(record), 160/len(in.Records))])
			for j := 0; in.DNA && j < len(in.Records[i]); j++ {
				in.Records[i][j] = "ACGTN"[record[j]%5]
			}
		}
		o := Options{Sample: rapid.SampledFrom([]int{1, 3, 32}).Draw(r, "sample")}
		if o.Threads = rapid.IntRange(1, 3).Draw(r, "threads"); len(in.Records) > 0 {
			run(r, in, o)
		}
	})
}

// got returns the result of an operation, or panics with its error.
func got[T comparable](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func refused[T comparable](value T, err error) bool {
	var zero T
	return value == zero && errors.Is(err, ErrPrecondition)
}

// A pairing has the node of a Tree for each of the naive tree, and the zero Node for nil.
type pairing struct {
	model
	rapid.TB

	tree   *Tree
	all    []*naive.TreeNode
	nodes  map[*naive.TreeNode]Node
	random *rand.Rand
}

func (p pairing) expect(what string, v *naive.TreeNode, ok bool) {
	if !ok {
		p.Fatalf("%s of %v is wrong in %q", what, v.Label, p.Records)
	}
}

func TestTheTreeEqualsOneOfPointers(t *testing.T) {
	eachModel(t, CST, func(t rapid.TB, dir string, m model) {
		tree := got(OpenTree(dir, OpenOptions{}))
		defer tree.Close()
		root := naive.SuffixTree(m.codes)
		p := pairing{m, t, tree, root.Preorder(), map[*naive.TreeNode]Node{root: tree.Root()}, rand.New(rand.NewPCG(1, 2))}
		p.expect("the size", root, tree.Nodes() == int64(len(p.all)) && tree.Leaves() == int64(len(root.Places)))
		for id, v := range p.all {
			p.expect("the number", v, p.nodes[v].ID() == int64(id))
			for rank, child := range v.Children {
				p.nodes[child] = got(p.nodes[v].Child(rank))
			}
		}
		for _, v := range p.all {
			p.checkShape(v)
			p.checkLabel(v)
			p.checkLinks(v)
		}
		if !m.DNA {
			checkSearches(t, tree.Index, m.Input, [][]byte{[]byte("a"), []byte("ab"), {0}})
		}
		checkExtract(t, tree.Index, m.Input, 0, 0, len(m.Records[0]))
	})
}

func (p pairing) checkShape(v *naive.TreeNode) {
	node, path := p.nodes[v], v.Path()
	depth := int64(len(path) - 1)
	p.expect("the depth", v, node.Exists() && node.Depth() == depth && node.IsLeaf() == (len(v.Children) == 0))
	p.expect("the height", v, got(node.Height()) == int64(v.Height()))
	p.expect("the parent", v, got(node.Parent()) == p.nodes[v.Parent])
	p.expect("a child too many", v, !got(node.Child(len(v.Children))).Exists() && refused(node.Child(-1)))
	for rank, child := range v.Children {
		p.expect("a next sibling", child, got(p.nodes[child].NextSibling()) == p.nodes[append(v.Children[rank+1:len(v.Children):len(v.Children)], nil)[0]])
	}
	lo, hi, err := node.LeafRange()
	wantLo, wantHi := v.Rows()
	p.expect("the leaf range", v, err == nil && lo == int64(wantLo) && hi == int64(wantHi))
	p.expect("the leaf", v, !node.IsLeaf() || got(p.tree.Leaf(lo)) == node)
	for level, ancestor := range path {
		p.expect("an ancestor", v, got(node.Ancestor(int64(level))) == p.nodes[ancestor])
	}
	p.expect("an ancestor out of range", v, refused(node.Ancestor(-1)) && refused(node.Ancestor(depth+1)))
	for _, w := range []*naive.TreeNode{v, path[len(path)/2], p.all[p.random.IntN(len(p.all))], p.all[min(len(p.all)-1, int(node.ID())+2)]} {
		common := w
		for !slices.Contains(path, common) {
			common = common.Parent
		}
		p.expect("a common ancestor", v, got(node.LCA(p.nodes[w])) == p.nodes[common] && got(p.nodes[w].LCA(node)) == p.nodes[common])
	}
}

func (p pairing) checkLabel(v *naive.TreeNode) {
	node, length := p.nodes[v], int64(len(v.Label))
	p.expect("the string depth", v, got(node.StringDepth()) == length)
	p.expect("the place", v, got(node.Place()) == Place{int64(v.Places[0].Record), int64(v.Places[0].Offset)})
	for _, prefix := range []int64{0, min(1, length), p.random.Int64N(length + 1), max(0, length-1), length} {
		p.expect("a string ancestor", v, got(node.StringAncestor(prefix)) == p.nodes[p.all[0].Locus(v.Label[:prefix])])
		p.expect("a symbol", v, prefix == length || got(node.Symbol(prefix)) == p.symbol(v.Label[prefix]))
	}
	p.expect("a length out of range", v, refused(node.StringAncestor(-1)) && refused(node.StringAncestor(length+1)) &&
		refused(node.Symbol(-1)) && refused(node.Symbol(length)))
	first := map[Symbol]*naive.TreeNode{}
	for _, child := range v.Children {
		s := p.symbol(child.Label[length])
		first[s] = cmp.Or(first[s], child)
	}
	for _, code := range append(p.letters, -1) {
		p.expect("a child by symbol", v, got(node.ChildBySymbol(p.symbol(code))) == p.nodes[first[p.symbol(code)]])
	}
}

func (p pairing) checkLinks(v *naive.TreeNode) {
	node, root := p.nodes[v], p.all[0]
	var link *naive.TreeNode
	if v != root {
		link = root.Locus(v.Label[1:])
	}
	p.expect("the suffix link", v, got(node.SuffixLink()) == p.nodes[link])
	for _, code := range p.letters {
		p.expect("a Weiner link", v, got(node.WeinerLink(p.symbol(code))) == p.nodes[root.Locus(append([]int64{code}, v.Label...))])
	}
	p.expect("a link by no symbol", v, refused(node.WeinerLink(Terminator)) && refused(node.WeinerLink(-2)) &&
		refused(node.ChildBySymbol(1<<(8*p.SymbolWidth))))
}

// operateOn returns the error of each operation on v.
func operateOn(v Node) (errs []error) {
	node := func(_ Node, err error) { errs = append(errs, err) }
	number := func(_ int64, err error) { errs = append(errs, err) }
	node(v.Parent())
	node(v.Child(1))
	node(v.NextSibling())
	node(v.ChildBySymbol('e'))
	node(v.LCA(Node{tree: v.tree}))
	node(v.Ancestor(max(0, v.Depth()/2)))
	node(v.StringAncestor(min(1, v.Depth())))
	node(v.SuffixLink())
	node(v.WeinerLink('h'))
	number(v.Height())
	number(v.StringDepth())
	_, _, rangeErr := v.LeafRange()
	_, symbolErr := v.Symbol(0)
	_, placeErr := v.Place()
	return append(errs, rangeErr, symbolErr, placeErr)
}

func allAre(t *testing.T, errs []error, want error) {
	t.Helper()
	for i, err := range errs {
		if !errors.Is(err, want) {
			t.Errorf("operation %d gives %v, want %v", i, err, want)
		}
	}
}

func TestNodesOfNoTreeOrAnotherOrAClosedOneAreRefused(t *testing.T) {
	dir := smallBuild(t, store.Multi, Options{Type: CST})
	tree, other := got(OpenTree(dir, OpenOptions{})), got(OpenTree(dir, OpenOptions{}))
	defer other.Close()
	leaf := got(tree.Leaf(9))
	if !refused(leaf.LCA(other.Root())) || !refused(leaf.LCA(Node{})) || !refused(tree.Leaf(-1)) || !refused(tree.Leaf(tree.Leaves())) {
		t.Error("a foreign node or row is accepted")
	}
	allAre(t, operateOn(leaf), nil)
	allAre(t, operateOn(Node{}), ErrPrecondition)
	must(t, tree.Close())
	_, err := tree.Leaf(0)
	allAre(t, append(operateOn(leaf), err), ErrClosed)
	if tree.Nodes() != other.Nodes() {
		t.Error("a closed tree has forgotten its size")
	}
}
