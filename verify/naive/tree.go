package naive

import (
	"maps"
	"slices"
)

// A TreeNode is a node of a suffix tree made of pointers. Each record ends in a terminator of its
// own; these sort first, in the order of the records.
type TreeNode struct {
	// Label spells the way from the root. The terminator of record k of d is k - d.
	Label    []int64
	Parent   *TreeNode
	Children []*TreeNode
	// Places are the occurrences of the label, in the order of their suffixes.
	Places []Place
}

// Terminated returns the records with their terminators, as labels spell them.
func Terminated[S Symbol](records [][]S) (spelled [][]int64) {
	for number, record := range records {
		var symbols []int64
		for _, symbol := range record {
			symbols = append(symbols, int64(symbol))
		}
		spelled = append(spelled, append(symbols, int64(number-len(records))))
	}
	return spelled
}

// SuffixTree returns the root of the compact trie of all suffixes of the records.
func SuffixTree[S Symbol](records [][]S) *TreeNode {
	root := new(TreeNode)
	root.branch(Terminated(records), Collection[S]{Records: records}.places())
	return root
}

func byNextSymbol(records [][]int64, places []Place, length int) map[int64][]Place {
	groups := map[int64][]Place{}
	for _, p := range places {
		symbol := records[p.Record][p.Offset+length]
		groups[symbol] = append(groups[symbol], p)
	}
	return groups
}

func (v *TreeNode) branch(records [][]int64, places []Place) {
	groups := byNextSymbol(records, places, len(v.Label))
	for _, symbol := range slices.Sorted(maps.Keys(groups)) {
		group := groups[symbol]
		child := &TreeNode{Parent: v, Label: records[group[0].Record][group[0].Offset:]}
		if len(group) == 1 {
			child.Places = group
		} else {
			length := len(v.Label) + 1
			for !slices.ContainsFunc(group, func(p Place) bool { return records[p.Record][p.Offset+length] != child.Label[length] }) {
				length++
			}
			child.Label = child.Label[:length]
			child.branch(records, group)
		}
		v.Children, v.Places = append(v.Children, child), append(v.Places, child.Places...)
	}
}

// Preorder returns v and all nodes below it.
func (v *TreeNode) Preorder() (nodes []*TreeNode) {
	var visit func(*TreeNode)
	visit = func(w *TreeNode) {
		nodes = append(nodes, w)
		for _, child := range w.Children {
			visit(child)
		}
	}
	visit(v)
	return nodes
}

// Path returns the ancestors of v from the root down, and v.
func (v *TreeNode) Path() (path []*TreeNode) {
	for ; v != nil; v = v.Parent {
		path = append(path, v)
	}
	slices.Reverse(path)
	return path
}

// Height returns the number of edges down to the deepest leaf.
func (v *TreeNode) Height() (height int) {
	for _, child := range v.Children {
		height = max(height, child.Height()+1)
	}
	return height
}

// Rows returns the numbers of the leaves below v, from the left: from lo up to hi.
func (v *TreeNode) Rows() (lo, hi int) {
	for w := v; w.Parent != nil; w = w.Parent {
		for _, sibling := range w.Parent.Children[:slices.Index(w.Parent.Children, w)] {
			lo += len(sibling.Places)
		}
	}
	return lo, lo + len(v.Places)
}

// Locus returns the highest node at or below the root v whose label starts with word, or nil.
func (v *TreeNode) Locus(word []int64) *TreeNode {
	for len(v.Label) < len(word) {
		next := len(v.Label)
		i := slices.IndexFunc(v.Children, func(child *TreeNode) bool { return child.Label[next] == word[next] })
		if i < 0 {
			return nil
		}
		v = v.Children[i]
	}
	if !slices.Equal(v.Label[:len(word)], word) {
		return nil
	}
	return v
}

// longestFrequent returns the length of the longest prefix of word that occurs at least so often.
func (c Collection[S]) longestFrequent(word []S, times int) (length int) {
	for places := c.places(); length < len(word); length++ {
		places = slices.DeleteFunc(places, func(p Place) bool {
			symbol, matches := c.at(p, length)
			return !matches || symbol != word[length]
		})
		if len(places) < times {
			break
		}
	}
	return length
}

// MatchingStatistics returns, for each offset of query, the length of the longest string that starts
// there and occurs at least tau times in c.
func MatchingStatistics[S Symbol](c Collection[S], query []S, tau int) []int64 {
	lengths := make([]int64, len(query))
	for offset := range query {
		lengths[offset] = int64(c.longestFrequent(query[offset:], tau))
	}
	return lengths
}

// DistinguishingStatistics returns, for each offset of a record, the length of the shortest string that
// starts there, is not empty, and occurs at most tau times. A terminator counts, and occurs once.
func DistinguishingStatistics[S Symbol](c Collection[S], record, tau int) []int64 {
	lengths := MatchingStatistics(c, c.Records[record], tau+1)
	for offset := range lengths {
		lengths[offset]++
	}
	return lengths
}
