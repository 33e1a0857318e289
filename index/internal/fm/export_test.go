package fm

import "testing"

// LowerShares makes a few rows worth a worker, until the test ends.
func LowerShares(tb testing.TB) {
	piece, share := arrayPiece, writeShare
	arrayPiece, writeShare = 7, 2
	tb.Cleanup(func() { arrayPiece, writeShare = piece, share })
}

// StoreTransform makes the walks read the transform from the file, until the test ends.
func StoreTransform(tb testing.TB) {
	least := walkMemory
	walkMemory = 1 << 60
	tb.Cleanup(func() { walkMemory = least })
}

// Divides is what finds the sampled positions.
func Divides(d, x uint64) bool { return newDivisor(d).divides(x) }
