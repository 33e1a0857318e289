//go:build !amd64 || noasm

package succinct

func (s *Sequence) descend(deeper, descents []descent, letters []uint32, positions []int64, depth int, given bool) int {
	return s.descendPlain(deeper, descents, letters, positions, depth, given)
}
