package compact

import (
	"math/bits"

	"github.com/bwtforge/bwtforge/internal/prefetch"
)

// lanes is how many walks a worker advances together, so that their cache misses overlap.
const lanes = 128

// advancePlain takes each row a step in c, and asks for its line in next, which has as many rows.
// If read is set it goes by the row's own digit and stores that, and else by the given one.
func advancePlain(c, next *column, rows []int64, digits []uint8, read bool) {
	var lines [lanes]int64
	for i, row := range rows {
		if read {
			digits[i] = uint8(c.digit(row))
		}
		rows[i] = c.step(uint64(digits[i]), row)
		lines[i] = rows[i] >> lineShift
	}
	prefetch.At(next.lines, lines[:len(rows)])
}

// blendPlain fills the places of mask with the first digits of ones, and the others with those of zeros.
func blendPlain(out, ones, zeros *group, mask uint64) {
	*out = group{}
	for _, side := range [2]struct {
		group
		places uint64
	}{{*ones, mask}, {*zeros, ^mask}} {
		a, b, c := side.group[0], side.group[1], side.group[2]
		for places := side.places; places != 0; places &= places - 1 {
			place := places & -places
			out[0], out[1], out[2] = out[0]|place&-(a&1), out[1]|place&-(b&1), out[2]|place&-(c&1)
			a, b, c = a>>1, b>>1, c>>1
		}
	}
}

// dealPlain deals the bits of word out to the digits at their places, and counts these.
func dealPlain(dealt, counts *[degree]uint64, g *group, word uint64) {
	for digit := range uint64(degree) {
		var own, count uint64
		for places := g.places(digit); places != 0; places &= places - 1 {
			own |= word >> bits.TrailingZeros64(places) & 1 << count
			count++
		}
		dealt[digit], counts[digit] = own, count
	}
}
