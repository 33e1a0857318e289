package store

import "strings"

// Symbol is a byte or a token.
type Symbol interface{ uint8 | uint16 | uint32 }

// dnaLetters are the letters of --dna in sorting order.
const dnaLetters = "ACGTN"

// An Order is the sorting order of a build's symbols. A symbol's code is its rank in that order,
// so codes sort as numbers. Where there is a terminator, its code is 0.
type Order struct {
	// Terminated says that Terminator sorts before all other symbols.
	Terminated bool
	Terminator uint32
	// DNA puts A, C, G, T and N, in that order, before the other bytes.
	DNA bool
}

// Order returns the order of the build's symbols.
func (m *Manifest) Order() Order {
	return Order{Terminated: m.Kind == Multi, Terminator: m.Terminator, DNA: m.Input.DNA}
}

// Plain reports whether every symbol is its own code.
func (o Order) Plain() bool { return !o.DNA && (!o.Terminated || o.Terminator == 0) }

// ByteTables returns the code of each byte, and the byte of each code.
func (o Order) ByteTables() (codes, symbols *[256]byte) {
	codes, symbols = new([256]byte), new([256]byte)
	var first strings.Builder
	if o.Terminated {
		first.WriteByte(byte(o.Terminator))
	}
	if o.DNA {
		first.WriteString(dnaLetters)
	}
	for symbol := range 256 {
		first.WriteByte(byte(symbol))
	}
	var seen [256]bool
	var code byte
	for _, symbol := range []byte(first.String()) {
		if !seen[symbol] {
			seen[symbol], codes[symbol], symbols[code] = true, code, symbol
			code++
		}
	}
	return codes, symbols
}

// A Coder turns symbols into codes and back, in place.
type Coder[S Symbol] struct {
	order          Order
	codes, symbols *[256]byte // for bytes only
}

// NewCoder returns the coder of an order.
func NewCoder[S Symbol](order Order) Coder[S] {
	c := Coder[S]{order: order}
	if uint32(^S(0)) == 0xFF {
		c.codes, c.symbols = order.ByteTables()
	}
	return c
}

// Encode replaces each symbol by its code.
func (c Coder[S]) Encode(text []S) {
	switch terminator := S(c.order.Terminator); {
	case c.order.Plain():
	case c.codes != nil:
		translate(text, c.codes)
	default:
		for i, symbol := range text {
			if symbol == terminator {
				text[i] = 0
			} else if symbol < terminator {
				text[i]++
			}
		}
	}
}

// Decode replaces each code by its symbol.
func (c Coder[S]) Decode(text []S) {
	switch terminator := S(c.order.Terminator); {
	case c.order.Plain():
	case c.symbols != nil:
		translate(text, c.symbols)
	default:
		for i, code := range text {
			if code == 0 {
				text[i] = terminator
			} else if code <= terminator {
				text[i]--
			}
		}
	}
}

func translate[S Symbol](text []S, table *[256]byte) {
	for i, symbol := range text {
		text[i] = S(table[byte(symbol)])
	}
}
