//go:build noasm || !amd64

package keysort

import "github.com/bwtforge/bwtforge/construct/internal/shuffle"

const hasVectors = false

func partitionBlock(items []uint64, limit uint64, _ *[blockItems + 8]uint64) int {
	return partitionInGo(items, limit)
}

func sortFewInVectors(items []uint64) uint64 { return sortFewInGo(items) }

func loadWindows(items []uint64, data []byte, offsets []uint32, head, depth int) int {
	return loadWindowsInGo(items, data, offsets, head, depth)
}

func searchInVectors(tree []uint64, data []byte, offsets []uint32, head int, bins []uint16, equal *[shuffle.BatchRecords + 1]uint16) int {
	return searchInGo(tree, data, offsets, head, bins, equal)
}
