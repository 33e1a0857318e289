//go:build (amd64 || arm64) && !noasm

package succinct

// prefetch asks for lines[position>>shift] for each position, without waiting.
// A position out of range does no harm.
//
//go:noescape
func prefetch(lines []line, positions []int64, shift uint)
