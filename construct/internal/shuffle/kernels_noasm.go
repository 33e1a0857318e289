//go:build noasm || !amd64

package shuffle

func scatter(cursors []cursor, first int, b *Batch, listed []uint16) int {
	return scatterInGo(cursors, first, b, listed)
}

func follow(heads []head, steps []uint16, out []uint64) int { return followInGo(heads, steps, out) }
