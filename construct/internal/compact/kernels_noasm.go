//go:build !amd64 || noasm

package compact

func advance(c, next *column, rows []int64, digits []uint8, read bool) {
	advancePlain(c, next, rows, digits, read)
}

func blend(out, ones, zeros *group, mask uint64) { blendPlain(out, ones, zeros, mask) }

func deal(dealt, counts *[degree]uint64, g *group, word uint64) { dealPlain(dealt, counts, g, word) }
