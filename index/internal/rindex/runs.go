package rindex

import (
	"github.com/bwtforge/bwtforge/index/internal/lyndon"
	"github.com/bwtforge/bwtforge/internal/succinct"
)

// runs is a run-length coded transform. A piece is a run, or a part of one. Pieces are numbered by
// letter and then by row, which is the order of the rows that LF takes them to; those rows are
// the piece's own, and the first and last of them its head and tail.
//
// A predecessor search in keys steps backward, and one in heads steps forward, for any alphabet.
type runs struct {
	rows  int64
	keys  *succinct.EliasFano // letter × rows + the row where the piece stands in the transform
	heads *succinct.EliasFano // and after the last one, rows
}

// A piece has the rows from lo up to hi.
type piece struct{ number, lo, hi, key int64 }

func (r *runs) pieces() int64 { return r.keys.Len() }

func (r *runs) piece(number int64) piece {
	return piece{number, r.heads.Get(number), r.heads.Get(number + 1), r.keys.Get(number)}
}

func (r *runs) pieceOf(row int64) piece { return r.piece(r.heads.Rank(row+1) - 1) }

// forward returns the letter that a row of the piece starts with, and the row that follows it (ψ).
func (r *runs) forward(p piece, row int64) (letter, next int64) {
	letter = int64(uint64(p.key) / uint64(r.rows))
	return letter, p.key - letter*r.rows + row - p.lo
}

// step is a step of backward search. A negative letter is one that does not occur.
func (r *runs) step(letter int64, rows lyndon.Range) lyndon.Range {
	if letter < 0 || rows.Lo >= rows.Hi {
		return lyndon.Range{}
	}
	lo, hi := letter*r.rows+rows.Lo, letter*r.rows+rows.Hi
	number := r.keys.Rank(hi) - 1
	if number < 0 {
		return lyndon.Range{}
	}
	last := r.piece(number)
	first := last
	if lo < last.key { // else one search serves both ends, as it mostly does in repetitive text
		first = r.piece(max(0, r.keys.Rank(lo)-1))
	}
	return lyndon.Range{Lo: first.reach(lo), Hi: last.reach(hi)}
}

// reach returns the row that a key maps to, held within the piece.
func (p piece) reach(key int64) int64 { return min(p.lo+max(0, key-p.key), p.hi) }
