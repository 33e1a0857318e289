package input

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"go/token"

	"github.com/bwtforge/bwtforge/internal/shapes"
)

// A tokeniser encodes Go source. Comments do not count, and neither does layout: the semicolon at
// the end of a line equals a written one, and is left out before a closing bracket and at the end.
type tokeniser struct {
	encoder *shapes.Encoder
	// words holds the static tokens of each source, end to end, and ends where each of them ends.
	// Keywords and operators follow the byte 0, which gives them small numbers, and literals the byte 1.
	words []byte
	ends  []int
	// places holds two varints for each token: the lines since the one before, and its column.
	places []byte

	source     []byte
	before     int // statics of earlier sources
	table      wordTable
	spellings  []spelling
	parameters int
	operators  [token.TILDE + 1]shapes.Symbol

	// line counts the ends of lines up to scanned, and placed those up to the last token.
	scanned, line, lineStart, placed int
	// semicolon is held back until the next token is known.
	semicolon struct {
		held         bool
		line, column int
	}
}

// A spelling is a distinct identifier, keyword or literal, with its parameter or static symbol.
type spelling struct {
	text   []byte
	kind   token.Token
	number shapes.Symbol
}

// A sourceError is a place at which Go source does not tokenise.
type sourceError struct {
	line, column int
	message      string
}

func (e *sourceError) Error() string {
	return fmt.Sprintf("line %d, column %d: %s", e.line, e.column, e.message)
}

// encode returns the distances of a source, with static symbols numbered for it alone.
func (t *tokeniser) encode(source []byte) ([]shapes.Symbol, error) {
	if at := bytes.IndexByte(source, '\r'); at >= 0 && at < len(source)-1 && bytes.IndexByte(source, '\n') < 0 {
		return nil, &sourceError{1, at + 1, "lines end in a carriage return alone"}
	}
	var err error
	t.start(source)
	if fresh := *t; !t.scanPlain() {
		t.encoder.Finish()
		t.words, t.ends, t.places = fresh.words, fresh.ends, fresh.places
		t.start(source)
		err = t.scanAll()
	}
	return t.encoder.Finish(), err
}

func (t *tokeniser) start(source []byte) {
	t.table.empty()
	*t = tokeniser{
		encoder: t.encoder, words: t.words, ends: t.ends, places: t.places,
		source: source, before: len(t.ends), table: t.table, spellings: t.spellings[:0],
	}
}

// forget drops the words and places of all sources so far.
func (t *tokeniser) forget() { t.words, t.ends, t.places = t.words[:0], t.ends[:0], t.places[:0] }

// renaming returns what number makes of the static tokens of a source, which are those from lo up to hi.
func (t *tokeniser) renaming(lo, hi int, number func(word []byte) shapes.Symbol) Renaming {
	r, from := make(Renaming, 1, 1+hi-lo), 0
	if lo > 0 {
		from = t.ends[lo-1]
	}
	for _, end := range t.ends[lo:hi] {
		r, from = append(r, number(t.words[from:end])), end
	}
	return r
}

func (t *tokeniser) countLines(to int) {
	for ; t.scanned < to; t.scanned++ {
		if t.source[t.scanned] == '\n' {
			t.line, t.lineStart = t.line+1, t.scanned+1
		}
	}
}

// put takes a token of the current line, and returns its kind: an identifier may prove a keyword.
func (t *tokeniser) put(offset int, kind token.Token, text []byte) token.Token {
	if held := &t.semicolon; held.held {
		if held.held = false; kind != token.RBRACE && kind != token.RPAREN {
			t.encoder.Static(t.operator(token.SEMICOLON))
			t.place(held.line, held.column)
		}
	}
	if kind == token.SEMICOLON {
		t.semicolon.held, t.semicolon.line, t.semicolon.column = true, t.line, offset-t.lineStart
		return kind
	}
	if t.place(t.line, offset-t.lineStart); !kind.IsLiteral() {
		t.encoder.Static(t.operator(kind))
		return kind
	}
	s := t.spelled(kind, text)
	if s.kind == token.IDENT {
		t.encoder.Parameter(int(s.number))
	} else {
		t.encoder.Static(s.number)
	}
	return s.kind
}

func (t *tokeniser) place(line, column int) {
	t.places = binary.AppendUvarint(binary.AppendUvarint(t.places, uint64(line-t.placed)), uint64(column))
	t.placed = line
}

func (t *tokeniser) operator(kind token.Token) shapes.Symbol {
	if t.operators[kind] == 0 {
		t.operators[kind] = t.newStatic(0, []byte(kind.String()))
	}
	return t.operators[kind]
}

func (t *tokeniser) newStatic(class byte, text []byte) shapes.Symbol {
	t.words = append(append(t.words, class), text...)
	t.ends = append(t.ends, len(t.words))
	return shapes.Symbol(len(t.ends) - t.before)
}

func (t *tokeniser) spelled(kind token.Token, text []byte) *spelling {
	i, fresh := t.table.enter(text, func(i int) bool { return bytes.Equal(t.spellings[i].text, text) })
	if fresh {
		s := spelling{text: text, kind: kind}
		if kind != token.IDENT {
			s.number = t.newStatic(1, text)
		} else if s.kind = token.Lookup(string(text)); s.kind != token.IDENT {
			s.number = t.operator(s.kind)
		} else {
			s.number = shapes.Symbol(t.parameters)
			t.parameters++
		}
		t.spellings = append(t.spellings, s)
	}
	return &t.spellings[i]
}

// A Places reads the notes on a record of Go source.
type Places struct {
	Notes []byte

	next, line, column int64
}

// Of returns the line and the column in bytes, both from 1, of the token at an offset.
// Offsets must not fall. It returns zeros if the notes end before.
func (p *Places) Of(offset int64) (line, column int64) {
	for ; p.next <= offset; p.next++ {
		lines, n := binary.Uvarint(p.Notes)
		column, m := binary.Uvarint(p.Notes[max(n, 0):])
		if n <= 0 || m <= 0 {
			return 0, 0
		}
		p.Notes, p.line, p.column = p.Notes[n+m:], p.line+int64(lines), int64(column)
	}
	return p.line + 1, p.column + 1
}
