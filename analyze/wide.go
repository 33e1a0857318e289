package analyze

import (
	"math/big"
	"math/bits"
)

// A wide is an integer modulo 2¹²⁸. A text has fewer than 2⁴⁰ rows, so no sum of lengths over
// pairs of rows reaches that.
type wide struct{ high, low uint64 }

func product(a, b int64) wide {
	high, low := bits.Mul64(uint64(a), uint64(b))
	return wide{high, low}
}

// triangle returns 1 + 2 + … + n.
func triangle(n int64) wide { return product((n+1)/2, n|1) }

func (w wide) plus(v wide) wide {
	low, carry := bits.Add64(w.low, v.low, 0)
	return wide{w.high + v.high + carry, low}
}

func (w wide) minus(v wide) wide {
	low, borrow := bits.Sub64(w.low, v.low, 0)
	return wide{w.high - v.high - borrow, low}
}

func (w wide) times(n int64) wide {
	high, low := bits.Mul64(w.low, uint64(n))
	return wide{high + w.high*uint64(n), low}
}

func (w wide) big() *big.Int {
	n := new(big.Int).SetUint64(w.high)
	return n.Add(n.Lsh(n, 64), new(big.Int).SetUint64(w.low))
}
