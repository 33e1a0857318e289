package linktree

import (
	"cmp"
	"maps"
	"math/bits"
	"slices"

	"github.com/bwtforge/bwtforge/internal/succinct"
)

// Nearly all nodes of a genome are narrow: their rows fit a window in each text, and their children
// are among four common symbols. Such a node is kept as a row and four bytes for each text, on a
// stack of its own, and is extended by bit operations. It becomes a Node only for a visit, or when
// it meets another symbol. All that it leads to holds no more waiting nodes than it has rows.

const (
	commonSymbols  = 4
	maxNarrowTexts = 16 // a narrow node has an entry even for the texts that lack it
	// A round takes so many narrow nodes, and asks for their lines a group at a time, some groups ahead.
	narrowBatch, narrowGroup, narrowAhead = 256, 8, 24
	// noDigit is that of a common symbol that a text lacks, and noSlot that of any other symbol.
	noDigit, noSlot = succinct.Degree, commonSymbols
)

// A narrow is a narrow node in one text.
type narrow struct {
	depth, lo int64
	ends      uint64 // a byte for each common symbol: the rows up to the end of its child
}

func (n *narrow) size() int64 { return int64(n.ends >> 24) }

// findCommon returns the most frequent symbols in ascending order, or nil if narrow nodes would be few.
// They must hang from the root of each wavelet tree that has them.
func findCommon(texts []text) []uint32 {
	counts := map[uint32]int64{}
	eachAtRoot := func(t *text, visit func(digit uint8, symbol uint32, count int64)) {
		for digit := range uint8(succinct.Degree) {
			if letter, isLeaf := t.Transform.Below(0, uint64(digit)).Letter(); isLeaf && !t.Letters[letter].Stop {
				visit(digit, t.Letters[letter].Symbol, t.Transform.Start(letter+1)-t.Transform.Start(letter))
			}
		}
	}
	for i := range texts {
		eachAtRoot(&texts[i], func(_ uint8, symbol uint32, count int64) { counts[symbol] += count })
	}
	common := slices.SortedFunc(maps.Keys(counts), func(a, b uint32) int { return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b)) })
	common = common[:min(len(common), commonSymbols)]
	slices.Sort(common)
	var covered, letters int64
	for i := range texts {
		t := &texts[i]
		t.digits, t.slots = [...]uint8{noDigit, noDigit, noDigit, noDigit}, [...]uint8{noSlot, noSlot, noSlot, noSlot, noSlot, noSlot, noSlot, noSlot}
		eachAtRoot(t, func(digit uint8, symbol uint32, count int64) {
			if slot := slices.Index(common, symbol); slot >= 0 {
				t.digits[slot], t.slots[digit] = digit, uint8(slot)
				covered += count
			}
		})
		letters += t.Transform.Len()
	}
	if covered < letters/4*3 || len(texts) > maxNarrowTexts {
		return nil
	}
	return common
}

// pushIfNarrow pushes the node that some groups make, if it is narrow.
func (w *worker) pushIfNarrow(depth int64, groups []group, cells []Child) bool {
	if w.common == nil || slices.ContainsFunc(groups, func(g group) bool { return g.hi-g.lo > succinct.WindowSize }) {
		return false
	}
	node := w.narrowRoom(1)
	for i := range node {
		node[i] = narrow{depth: depth}
	}
	for i := range groups {
		n := &node[groups[i].text]
		n.lo = groups[i].lo
		for _, cell := range cells[groups[i].from:groups[i].to] {
			slot := slices.Index(w.common, cell.Symbol)
			if slot < 0 || cell.Stop {
				return false
			}
			n.ends += uint64(uint32(cell.Count()) * 0x01010101 << (8 * slot))
		}
	}
	w.stack.narrow = w.stack.narrow[:len(w.stack.narrow)+len(node)]
	return true
}

// narrowRoom returns the space for so many nodes above the stack.
func (w *worker) narrowRoom(nodes int) []narrow {
	return room(&w.memory, &w.stack.narrow, nodes*len(w.texts))
}

// widen makes a Node of a narrow one, valid until the next call.
func (w *worker) widen(node []narrow) *Node {
	n := &w.widened
	n.Depth, n.pruned = node[0].depth, false
	children, spans, kept, parts := n.children[:cap(n.children)], n.spans[:cap(n.spans)], 0, 0
	for text := range node {
		lo, ends, s := node[text].lo, node[text].ends, &spans[parts]
		if ends == 0 {
			continue
		}
		s.lo, s.from, s.text = lo, kept, text
		row := lo
		for _, symbol := range w.common {
			c, end := &children[kept], lo+int64(ends&0xff)
			c.Lo, c.Hi, c.Symbol, c.Text = row, end, symbol, uint16(text)
			kept += int(uint64(row-end) >> 63)
			row, ends = end, ends>>8
		}
		s.hi, s.to = row, kept
		parts++
	}
	n.children = n.children[:kept]
	n.spans = n.spans[:parts]
	return n
}

// narrowRound replaces the top of the narrow stack by its extensions.
func (w *worker) narrowRound() error {
	s, texts := &w.stack, len(w.texts)
	rest := max(0, len(s.narrow)-narrowBatch*texts)
	w.batch = w.batch[:0]
	copy(extend(&w.memory, &w.batch, len(s.narrow)-rest), s.narrow[rest:])
	s.narrow = s.narrow[:rest]
	batch, nodes := w.batch, len(w.batch)/texts
	w.narrowRoom(nodes * commonSymbols)
	w.passed += int64(nodes)
	requested := 0
	for i := range nodes {
		for ; requested < min(nodes, i+narrowAhead); requested += narrowGroup {
			w.requestNarrow(batch[requested*texts : min(nodes, requested+narrowGroup)*texts])
		}
		if err := w.stepNarrow(batch[i*texts:][:texts]); err != nil {
			return err
		}
	}
	return nil
}

// requestNarrow asks for the end of a window only if it is on another line.
func (w *worker) requestNarrow(nodes []narrow) {
	for text := range w.texts {
		count := 0
		for i := text; i < len(nodes); i += len(w.texts) {
			lo, last := nodes[i].lo, nodes[i].lo+nodes[i].size()
			w.requests[count], w.requests[count+1] = lo, last
			count += 1 + int(uint64(-((lo^last)&^(succinct.LineSize-1)))>>63)
		}
		w.texts[text].Request(w.requests[:count])
	}
}

// A view is what precedes a narrow node in one text.
type view struct {
	window succinct.Window
	places [2 * succinct.Degree]uint64 // by digit; those of noDigit are none
	ends   uint64                      // of the extension in hand
}

// stepNarrow visits a node and pushes its extensions, for which there is room.
func (w *worker) stepNarrow(node []narrow) error {
	texts, views := w.texts[:len(node)], w.views[:len(node)]
	var slots uint // a bit for the first row's symbol in each text, and that of noSlot if there are others
	for i := range node {
		if n := &node[i]; n.ends != 0 {
			window := texts[i].Transform.Window(n.lo, n.lo+n.size())
			digit, others := window.Head(lowPlaces[uint8(n.size())])
			views[i].window = window
			slots |= 1<<(texts[i].slots[digit]%8) | uint((others|-others)>>63)<<noSlot
		}
	}
	depth, mixed := node[0].depth, slots&(slots-1) != 0 || slots == 1<<noSlot
	if mixed && !w.sortViews(node) {
		n := w.widen(node)
		w.stack.push(frame{depth, len(n.children), len(n.spans)}, n.children)
		w.passed--
		return nil
	}
	if depth >= w.MinDepth && (mixed || !w.LeftMaximal) {
		n := w.widen(node)
		n.LeftMaximal = mixed
		if err := w.visit(n); err != nil || n.pruned {
			return err
		}
	}
	if depth >= w.MaxDepth {
		return nil
	} else if mixed {
		w.branchNarrow(node)
		return nil
	}
	slot, used := bits.TrailingZeros(slots)%commonSymbols, len(w.stack.narrow)
	w.stack.narrow = w.stack.narrow[:used+len(node)]
	for i, next := 0, w.stack.narrow[used:]; i < len(next); i++ {
		next[i].set(depth+1, &texts[i], slot, node[i].lo, node[i].ends)
	}
	return nil
}

// set makes n the extension by a common symbol of the rows from lo on.
func (n *narrow) set(depth int64, t *text, slot int, lo int64, ends uint64) {
	if n.depth, n.lo, n.ends = depth, 0, ends; ends != 0 {
		_, n.lo = t.Transform.Down(0, uint64(t.digits[slot]), lo)
	}
}

// sortViews finds the places of each digit, and reports whether all are of common symbols.
func (w *worker) sortViews(node []narrow) bool {
	var rare uint64
	for i := range node {
		v, d := &w.views[i], &w.texts[i].digits
		all := lowPlaces[uint8(node[i].size())]
		v.window.Sort((*[succinct.Degree]uint64)(v.places[:]), all)
		rare |= all ^ (v.places[d[0]%16] | v.places[d[1]%16] | v.places[d[2]%16] | v.places[d[3]%16])
	}
	return rare == 0
}

func (w *worker) branchNarrow(node []narrow) {
	texts, views := w.texts[:len(node)], w.views[:len(node)]
	var seen, twice uint64 // a bit for each symbol that precedes a row; two rows
	everywhere := uint64(1<<commonSymbols - 1)
	for i := range views {
		v, d := &views[i], &texts[i].digits
		a, b, c, e := v.places[d[0]%16], v.places[d[1]%16], v.places[d[2]%16], v.places[d[3]%16]
		here := nonzero(a) | nonzero(b)<<1 | nonzero(c)<<2 | nonzero(e)<<3
		if len(views) == 1 {
			twice = nonzero(a&(a-1)) | nonzero(b&(b-1))<<1 | nonzero(c&(c-1))<<2 | nonzero(e&(e-1))<<3
		}
		seen, everywhere = seen|here, everywhere&here
	}
	if len(views) == 1 {
		seen = twice
	} else if w.MinTexts == len(views) {
		seen = everywhere
	}
	for ; seen != 0; seen &= seen - 1 {
		slot, occurs := bits.TrailingZeros64(seen)%commonSymbols, 0
		var children uint64 // a byte for each, which is not zero if it has rows
		for i := range views {
			places, before := views[i].places[texts[i].digits[slot]%16], node[i].ends
			ends := countBelow(places, before) | countBelow(places, before>>8)<<8 | countBelow(places, before>>16)<<16 | uint64(bits.OnesCount64(places))<<24
			views[i].ends, children, occurs = ends, children|(ends-ends<<8), occurs+int(nonzero(places))
		}
		if children = (children + 0x7f7f7f7f) & 0x80808080; children&(children-1) == 0 || occurs < w.MinTexts {
			continue
		}
		used := len(w.stack.narrow)
		w.stack.narrow = w.stack.narrow[:used+len(node)]
		for i, next := 0, w.stack.narrow[used:]; i < len(next); i++ {
			next[i].set(node[0].depth+1, &texts[i], slot, node[i].lo, views[i].ends)
		}
	}
}

func nonzero(x uint64) uint64 { return (x | -x) >> 63 }

// countBelow counts the places below the one in the lowest byte of end.
func countBelow(places, end uint64) uint64 {
	return uint64(bits.OnesCount64(places & lowPlaces[uint8(end)]))
}

var lowPlaces = func() (masks [256]uint64) {
	for n := range masks {
		masks[n] = uint64(1)<<n - 1
	}
	return masks
}()
