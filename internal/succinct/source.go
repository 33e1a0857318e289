package succinct

import (
	"context"

	"github.com/bwtforge/bwtforge/extmem"
)

// Symbol is a byte or a token.
type Symbol interface{ uint8 | uint16 | uint32 }

// A Source supplies the symbols of a sequence, which compare as numbers.
type Source[S Symbol] struct {
	// Len counts the symbols that Read has.
	Len int64
	// Read fills symbols from an offset on. It is called by several workers at once, and at
	// least twice for each symbol.
	Read func(symbols []S, offset int64) error
	// Sentinel inserts one more symbol at the position SentinelAt, which is at most Len.
	// It is smaller than all others, and gets the letter 0.
	Sentinel   bool
	SentinelAt int64
	// Distinct, if not 0, is about the number of distinct symbols. Those of 32 bits get more than one
	// worker only if it is known, since each worker counts them in a table of its own.
	Distinct int64
}

// SliceSource returns the source of symbols in memory.
func SliceSource[S Symbol](symbols []S) Source[S] {
	return Source[S]{Len: int64(len(symbols)), Read: func(part []S, offset int64) error {
		copy(part, symbols[offset:])
		return nil
	}}
}

// pieceSize is how many symbols a worker reads at a time.
const pieceSize = 32 << 10

func (s Source[S]) sentinels() int64 {
	if s.Sentinel {
		return 1
	}
	return 0
}

// scan visits the positions from lo up to hi of the sequence in pieces. The sentinel is a nil piece.
func (s Source[S]) scan(ctx context.Context, budget *extmem.Budget, lo, hi int64, visit func([]S) error) error {
	buffer, err := extmem.Alloc[S](budget, int(min(pieceSize, hi-lo)))
	defer extmem.Free(budget, buffer)
	for err == nil && lo < hi {
		offset, n := lo, min(pieceSize, hi-lo)
		switch {
		case !s.Sentinel:
		case lo == s.SentinelAt:
			err = visit(nil)
			lo++
			continue
		case lo < s.SentinelAt:
			n = min(n, s.SentinelAt-lo)
		default:
			offset--
		}
		if err = ctx.Err(); err == nil {
			err = s.Read(buffer[:n], offset)
		}
		if err == nil {
			err = visit(buffer[:n])
		}
		lo += n
	}
	return err
}
