package lfwalk

import (
	"testing"

	"github.com/bwtforge/bwtforge/internal/store"
)

// The packages invert and verify test the walks; these are the sizes that they cannot reach.
func TestLinksOfLargeTransformsFit(t *testing.T) {
	for _, symbols := range []int64{1 << 31, 1<<32 - 1<<24, 1<<32 - 1<<22, 1 << 32, store.MaxRows - 1} {
		l := layoutOf(Shape{Kind: store.BWT, Symbols: symbols, Records: 1}, 2)
		if want := symbols >= 1<<32-1<<22; l.Wide != want {
			t.Errorf("%d symbols: wide is %v", symbols, l.Wide)
		}
		table := table[uint16]{entries: make([]byte, 2*l.stride), stride: l.stride, wide: l.Wide}
		greatest := l.stopLink(l.anchors + l.samples - 1)
		for row := range int64(2) {
			table.setSymbol(row, 0xABCD)
			table.setLink(row, greatest-row)
		}
		if table.link(0) != greatest || table.link(1) != greatest-1 || table.symbol(0) != 0xABCD {
			t.Errorf("%d symbols: the link %d reads as %d, its symbol as %x", symbols, greatest, table.link(0), table.symbol(0))
		}
	}
}
