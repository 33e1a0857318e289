package succinct

import (
	"context"
	"math/rand/v2"
	"testing"

	"github.com/bwtforge/bwtforge/extmem"
)

type plainNode struct {
	Node
	parent              int
	end, lo, hi, height int64
}

// randomTree drifts between depths, with bursts of up to so many parentheses of one sort.
func randomTree(t *testing.T, random *rand.Rand, leaves, burst int64) (*Parens, []plainNode) {
	var nodes []plainNode
	var counts [][2]int64
	var place int64
	top := -1
	draw := func() int64 {
		if random.IntN(200) == 0 {
			return random.Int64N(burst)
		}
		return random.Int64N(3)
	}
	for leaf := range leaves {
		opens := draw()
		if leaf == 0 {
			opens++
		}
		for range opens + 1 {
			v := plainNode{Node: Node{Place: place}, parent: top, lo: leaf}
			if top >= 0 {
				v.Depth = nodes[top].Depth + 1
			}
			nodes, top, place = append(nodes, v), len(nodes), place+1
		}
		closes := min(draw(), nodes[top].Depth-1)
		if leaf == leaves-1 {
			closes = nodes[top].Depth
		}
		for range closes + 1 {
			v := &nodes[top]
			place++
			if v.end, v.hi, top = place, leaf+1, v.parent; top >= 0 {
				nodes[top].height = max(nodes[top].height, v.height+1)
			}
		}
		counts = append(counts, [2]int64{opens, closes})
	}
	words := make([]uint64, ParensWords(int64(len(nodes)), leaves))
	w := NewParensWriter(words, int64(len(nodes)), leaves)
	for _, c := range counts {
		w.Leaf(c[0], c[1])
	}
	if _, err := w.Close(); err != nil {
		t.Fatal(err)
	}
	p, err := OpenParens(words)
	if err != nil {
		t.Fatal(err)
	}
	return p, nodes
}

func TestParensAgreeWithPointers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, size := range [][2]int64{{1, 1}, {2, 2}, {96, 2}, {500, 100}, {60000, 2}, {30000, 900}, {1500, 60000}} {
		p, nodes := randomTree(t, random, size[0], size[1])
		for _, v := range nodes {
			lo, hi := p.LeafRange(v.Node)
			if p.End(v.Node) != v.end || lo != v.lo || hi != v.hi || p.Height(v.Node) != v.height || p.IsLeaf(v.Node) != (v.height == 0) ||
				v.height == 0 && p.Leaf(lo) != v.Node || v.parent >= 0 && p.Ancestor(v.Node, v.Depth-1) != nodes[v.parent].Node {
				t.Fatalf("tree %v, node %+v: end %d, leaves %d to %d, height %d", size, v, p.End(v.Node), lo, hi, p.Height(v.Node))
			}
		}
		checkShortcuts(t, p, nodes)
		for range 500 {
			i := random.IntN(len(nodes))
			v, w := nodes[i], nodes[(i+random.IntN(1<<random.IntN(20)))%len(nodes)]
			above := v
			for above.Place > w.Place || above.end <= w.Place {
				above = nodes[above.parent]
			}
			if got := p.LCA(v.Node, w.Node); got != above.Node || p.Ancestor(w.Node, above.Depth) != above.Node {
				t.Fatalf("tree %v: above %v and %v is %v, got %v", size, v.Node, w.Node, above.Node, got)
			}
		}
	}
}

// checkShortcuts holds what needs no search against the searches.
func checkShortcuts(t *testing.T, p *Parens, nodes []plainNode) {
	children, taken := make([]int, len(nodes)), 0
	for _, v := range nodes {
		held := p.Hold(v.Node)
		parent, hasParent := held.Parent()
		height, hasHeight := held.Height()
		leaf, guessed := p.GuessLeaf(v.lo)
		if held.IsLeaf() != (v.height == 0) || hasParent && parent != p.Hold(nodes[v.parent].Node) || hasHeight && height != v.height ||
			guessed && leaf != p.Hold(p.searchLeaf(v.lo)) {
			t.Fatalf("node %+v: parent %v, height %d, leaf %v", v, parent, height, leaf)
		}
		if v.parent >= 0 {
			if child, ok := p.Hold(nodes[v.parent].Node).Child(children[v.parent]); ok && child != held {
				t.Fatalf("node %+v is found as %v", v, child)
			} else if children[v.parent]++; ok && hasParent {
				taken++
			}
		}
	}
	for i, v := range nodes {
		if child, ok := p.Hold(v.Node).Child(children[i]); ok {
			t.Fatalf("node %+v has the extra child %v", v, child)
		}
	}
	for _, k := range []int64{-1, p.Leaves(), p.Leaves() + selectRate, 1 << 62} {
		if leaf, ok := p.GuessLeaf(k); ok {
			t.Fatalf("leaf %d of %d is %v", k, p.Leaves(), leaf)
		}
	}
	if taken == 0 {
		t.Fatal("no shortcut is ever taken")
	}
}

func TestSelectorUndoesLFAndSmallerCounts(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, size := range [][2]int{{0, 1}, {127, 1}, {128, 3}, {70000, 4}, {70000, 200}} {
		symbols := make([]byte, size[0])
		for i := range symbols {
			if i/5000%3 != 1 { // long gaps defeat the interpolation
				symbols[i] = byte(random.IntN(1 + random.IntN(size[1])))
			}
		}
		source := SliceSource(symbols)
		source.Sentinel = true
		budget := extmem.NewBudget(1 << 30)
		defer budget.Close()
		s, err := BuildSequence(context.Background(), budget, 1, source)
		if err != nil {
			t.Fatal(err)
		}
		x, err := s.FillSelector(make([]uint64, s.SelectorWords()))
		if err != nil {
			t.Fatal(err)
		}
		for i := range s.Len() {
			if got := x.Forward(s.LF(i)); got != i {
				t.Fatalf("%v: position %d comes back as %d", size, i, got)
			}
		}
		for range 100 {
			lo, letter := random.Int64N(s.Len()), random.Uint32N(uint32(s.Letters()))
			hi, want := min(s.Len(), lo+random.Int64N(400)), int64(0)
			for i := lo; i < hi; i++ {
				if s.Access(i) < letter {
					want++
				}
			}
			if got := s.Smaller(letter, lo, hi); got != want {
				t.Fatalf("%v: %d letters from %d to %d are below %d, got %d", size, want, lo, hi, letter, got)
			}
		}
	}
}
