//go:build !(amd64 || arm64) || noasm

package succinct

func prefetch(lines []line, positions []int64, shift uint) { prefetchByLoads(lines, positions, shift) }
