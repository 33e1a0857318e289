package analyze

import (
	"cmp"
	"slices"
)

// A cell is the occurrences of a node W in one text between two symbols: the rows of aWb.
type cell struct {
	left, right int64 // a and b; a stop is negative, and different in each text
	lo, hi      int64
}

// cells hold those of a node in two texts, and pair them.
type cells struct {
	of [2][]cell
	// runs cuts the second text's cells into stretches that agree in one symbol.
	runs    []run
	singles []cell
	sorted  []cell
}

type run struct {
	end    int
	byLeft bool
}

func side(symbol uint32, stop bool, text int) int64 {
	if stop {
		return int64(^text)
	}
	return int64(symbol)
}

func (c *cells) load(n *Node) {
	c.of[0], c.of[1] = c.of[0][:0], c.of[1][:0]
	for _, a := range n.Extensions() {
		for _, b := range a.Children {
			c.of[a.Text] = append(c.of[a.Text], cell{side(a.Symbol, a.Stop, a.Text), side(b.Symbol, b.Stop, a.Text), b.Lo, b.Hi})
		}
	}
}

// eachPair visits the pairs of a cell of each text that differ on both sides. Apart from sorting,
// that takes time linear in the cells and the pairs (the paper's Lemma 7.11): each run is either
// passed over whole, or yields all but one of its cells; and of the runs that hold only one, at
// most one is scanned in vain.
func (c *cells) eachPair(visit func(a, b *cell)) {
	c.makeRuns()
	for i := range c.of[0] {
		a, start := &c.of[0][i], 0
		for _, r := range c.runs {
			cells := c.sorted[start:r.end]
			if start = r.end; r.byLeft && cells[0].left == a.left || !r.byLeft && cells[0].right == a.right {
				continue
			}
			for j := range cells {
				if b := &cells[j]; a.left != b.left && a.right != b.right {
					visit(a, b)
				}
			}
		}
	}
}

// makeRuns makes a run of each left symbol that has several cells, and groups the others by their right one.
func (c *cells) makeRuns() {
	c.runs, c.singles, c.sorted = c.runs[:0], c.singles[:0], c.sorted[:0]
	for rest := c.of[1]; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].left == rest[0].left {
			n++
		}
		if n == 1 {
			c.singles = append(c.singles, rest[0])
		} else {
			c.sorted = append(c.sorted, rest[:n]...)
			c.runs = append(c.runs, run{len(c.sorted), true})
		}
		rest = rest[n:]
	}
	slices.SortFunc(c.singles, func(a, b cell) int { return cmp.Compare(a.right, b.right) })
	for i, single := range c.singles {
		if c.sorted = append(c.sorted, single); i+1 == len(c.singles) || c.singles[i+1].right != single.right {
			c.runs = append(c.runs, run{len(c.sorted), false})
		}
	}
}
