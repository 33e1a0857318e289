//go:build !noasm

package succinct

import "golang.org/x/sys/cpu"

var hasBMI2 = cpu.X86.HasBMI2 && cpu.X86.HasPOPCNT

// descend is descendPlain. The descents' places must lie within positions.
func (s *Sequence) descend(deeper, descents []descent, letters []uint32, positions []int64, depth int, given bool) (kept int) {
	if !hasBMI2 {
		return s.descendPlain(deeper, descents, letters, positions, depth, given)
	}
	deeper, letters = deeper[:len(descents)], letters[:len(positions)]
	limit := min(len(s.lines)<<lineShift, len(s.pages)<<pageShift)
	if given {
		kept = followPaths(deeper, descents, letters, positions, s.lines, s.pages, s.edges, limit, s.paths, depth*digitBits)
	} else {
		kept = followDigits(deeper, descents, letters, positions, s.lines, s.pages, s.edges, limit)
	}
	if kept < 0 {
		panic("a position, letter or node of a sequence is out of range")
	}
	return kept
}

// The kernels return -1 instead of reading outside a slice. Positions are below limit.

//go:noescape
func followDigits(deeper, descents []descent, letters []uint32, positions []int64, lines []digitLine, pages [][radix]int64, edges []edge, limit int) int

//go:noescape
func followPaths(deeper, descents []descent, letters []uint32, positions []int64, lines []digitLine, pages [][radix]int64, edges []edge, limit int, paths []uint64, shift int) int
