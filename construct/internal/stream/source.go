package stream

import (
	"bytes"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/lms"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

type symbol = lms.Symbol

// A name is a symbol of a deeper level, or a position there.
type name interface{ uint32 | uint64 }

// topBit marks a name.
func topBit[N name]() N { return ^(^N(0) >> 1) }

// A source is a text that is cut into cycles.
type source[S symbol] struct {
	size int64
	// read fills text from a position on, a multiple of 64, and adds its cycles' starts to starts.
	read func(d *extmem.Drive, text []S, starts bitset.Set, from int64)
	// terminated says that each cycle starts with a terminator, which reads as 0. Terminators sort
	// below all symbols, 0 included, and among themselves by position.
	terminated bool
}

// topSource returns the input as codes. In a terminated kind, each record follows its terminator,
// to make a Lyndon word. That moves every symbol one position on.
func topSource[T store.Symbol](s *sorter) source[T] {
	t, kind, codes := s.Top, s.Manifest.Kind, codesOf[T](s)
	read := func(d *extmem.Drive, text []T, starts bitset.Set, from int64) {
		switch {
		case kind == store.EBWT:
			extmem.ReadTapeAt(d, t.Turned, text, from)
		case kind == store.BBWT:
			codes(d, text, from)
		case from == 0:
			text[0] = 0
			starts.Add(0)
			codes(d, text[1:], 0)
		default:
			codes(d, text, from-1)
		}
		if kind == store.Multi {
			for i := indexOf(text, 0, 0); i < len(text); i = indexOf(text, i+1, 0) {
				starts.Add(i)
			}
		} else if t.Starts != nil {
			extmem.ReadTapeAt(d, t.Starts, starts[:ceilDiv(len(text), 64)], from/64)
		}
	}
	return source[T]{size: t.Size, read: read, terminated: kind.Terminated()}
}

// codesOf returns a function that reads the input's file from a position on, as codes.
func codesOf[T store.Symbol](s *sorter) func(d *extmem.Drive, text []T, from int64) {
	coder := store.NewCoder[T](s.Manifest.Order())
	return func(d *extmem.Drive, text []T, from int64) {
		readSymbols(d, s.text, text, from)
		coder.Encode(text)
	}
}

func readSymbols[T store.Symbol](d *extmem.Drive, file extmem.File, text []T, from int64) {
	d.Poll()
	workers.Check(extmem.ReadAt(file, extmem.Cast[byte](text), from*int64(extmem.SizeOf[T]())))
}

// indexOf returns the first place of a symbol from the given one on, or else the end of the text.
func indexOf[T store.Symbol](text []T, from int, wanted T) int {
	var at int
	if extmem.SizeOf[T]() == 1 {
		at = bytes.IndexByte(extmem.Cast[byte](text[from:]), byte(wanted))
	} else {
		at = slices.Index(text[from:], wanted)
	}
	if at < 0 {
		return len(text)
	}
	return from + at
}

func nameSource[N name](l *level) source[N] {
	return source[N]{size: l.Size, read: func(d *extmem.Drive, text []N, starts bitset.Set, from int64) {
		readSpool(d, l.Names, text, from)
		top := topBit[N]()
		for i, name := range text {
			if name >= top {
				text[i] -= top
				starts.Add(i)
			}
		}
	}}
}
