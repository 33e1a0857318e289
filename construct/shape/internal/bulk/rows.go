package bulk

import (
	"cmp"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
)

// readRows gives each path its row: after its lesser children's subtrees, and before the greater.
// A parent is numbered below its children, so plain scans do for walking the trees.
func (f *forest) readRows() {
	paths, room := f.paths, extmem.Cast[int32](f.slots)
	clear(room)
	sizes, heads, children := room[:len(paths)], room[len(paths):][:len(paths)], room[2*len(paths):]
	for i := len(paths) - 1; i >= 0; i-- {
		if sizes[i]++; int(paths[i].parent) != i {
			sizes[paths[i].parent] += sizes[i]
			heads[paths[i].parent]++
		}
	}
	var sum int32
	for i, count := range heads {
		heads[i], sum = sum, sum+count
	}
	for i := range paths {
		if parent := paths[i].parent; int(parent) != i {
			children[heads[parent]] = int32(i)
			heads[parent]++
		}
	}
	var from int32
	for i := range paths {
		p, own := &paths[i], children[from:heads[i]]
		row := p.first // which its parent has made the first row of its subtree
		if from = heads[i]; int(p.parent) == i {
			row = int32(p.common)
		}
		if len(own) > 1 {
			slices.SortFunc(own, func(a, b int32) int { return cmp.Compare(paths[a].edge, paths[b].edge) })
		}
		for ; len(own) > 0 && paths[own[0]].edge < greater; own = own[1:] {
			paths[own[0]].first = row
			row += sizes[own[0]]
			f.common[row] = paths[own[0]].common
		}
		f.positions[row] = p.position
		row++
		for _, child := range own {
			paths[child].first, f.common[row] = row, paths[child].common
			row += sizes[child]
		}
	}
}
