package input

// Go source is cut into tokens twice over. go/scanner is the definition. The plain lexer takes the
// tokens that nearly all code is made of, three times as fast and without allocating; it asks
// go/scanner for any other token, and gives up on a file that may hold an error.

import (
	"bytes"
	"cmp"
	"go/scanner"
	"go/token"
	"unicode/utf8"
)

// scanAll tokenises the source with go/scanner.
func (t *tokeniser) scanAll() (failure error) {
	var s scanner.Scanner
	file := token.NewFileSet().AddFile("", 1, len(t.source))
	s.Init(file, t.source, func(at token.Position, message string) {
		at = file.PositionFor(file.Pos(at.Offset), false)
		failure = cmp.Or(failure, error(&sourceError{at.Line, at.Column, message}))
	}, 0)
	for failure == nil {
		at, kind, literal := s.Scan()
		if kind == token.EOF {
			break
		}
		t.countLines(int(at) - 1)
		t.put(int(at)-1, kind, []byte(literal))
	}
	return failure
}

// The classes of bytes.
const (
	digit = 1 << iota
	hexDigit
	letter
	// lone is a token whatever follows.
	lone
)

var classes, singles, operators = func() (classes [256]uint8, singles [256]token.Token, operators map[string]token.Token) {
	for class, members := range map[uint8]string{
		digit: "0123456789", hexDigit: "0123456789abcdefABCDEF", lone: ",;()[]{}~",
		letter: "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_",
	} {
		for _, c := range members {
			classes[c] |= class
		}
	}
	operators = map[string]token.Token{}
	for kind := range token.TILDE + 1 {
		if text := kind.String(); kind.IsOperator() {
			if operators[text] = kind; len(text) == 1 {
				singles[text[0]] = kind
			}
		}
	}
	return classes, singles, operators
}()

// endsStatement lists the tokens after which the end of a line is a semicolon.
var endsStatement = [token.TILDE + 1]bool{
	token.IDENT: true, token.INT: true, token.FLOAT: true, token.IMAG: true, token.CHAR: true, token.STRING: true,
	token.BREAK: true, token.CONTINUE: true, token.FALLTHROUGH: true, token.RETURN: true,
	token.INC: true, token.DEC: true, token.RPAREN: true, token.RBRACK: true, token.RBRACE: true,
}

// scanPlain does what scanAll does, or reports false.
func (t *tokeniser) scanPlain() bool {
	source := t.source
	if !utf8.Valid(source) || bytes.IndexByte(source, 0) >= 0 || bytes.IndexByte(source, '\r') >= 0 || bytes.Contains(source, []byte("\uFEFF")) {
		return false
	}
	last := token.ILLEGAL
	endLine := func(at int) {
		if endsStatement[last] {
			last = t.put(at, token.SEMICOLON, nil)
		}
	}
	for at := 0; at < len(source); {
		switch c := source[at]; {
		case c == ' ' || c == '\t':
			at++
		case c == '\n':
			endLine(at)
			at++
			t.line, t.lineStart = t.line+1, at
		case classes[c]&lone != 0:
			last = t.put(at, singles[c], nil)
			at++
		case c == '/' && (byteAt(source, at+1) == '/' || byteAt(source, at+1) == '*'):
			size := commentSize(source[at:])
			if size == 0 {
				return false
			} else if newline := bytes.IndexByte(source[at:at+size], '\n'); newline >= 0 {
				endLine(at + newline)
				t.scanned = at
				t.countLines(at + size)
			}
			at += size
		default:
			kind, size := plainToken(source[at:])
			if size == 0 {
				if kind, size = rareToken(source[at:]); size == 0 {
					return false
				}
			}
			if last = t.put(at, kind, source[at:at+size]); c == '`' {
				t.scanned = at
				t.countLines(at + size)
			}
			at += size
		}
	}
	endLine(len(source))
	return true
}

func byteAt(text []byte, at int) byte {
	if at < len(text) {
		return text[at]
	}
	return 0
}

// commentSize returns 0 for a comment that does not end, or is a line directive, which may be wrong.
func commentSize(text []byte) int {
	if bytes.HasPrefix(text[2:], []byte("line ")) {
		return 0
	} else if text[1] == '/' {
		line, _, _ := bytes.Cut(text, []byte("\n"))
		return len(line)
	} else if size := bytes.Index(text[2:], []byte("*/")); size >= 0 {
		return size + 4
	}
	return 0
}

// plainToken returns the token at the start of text, or the size 0 if it is not a plain one.
// A keyword counts as an identifier.
func plainToken(text []byte) (kind token.Token, size int) {
	run := func(from int, class uint8) int {
		for from < len(text) && classes[text[from]]&class != 0 {
			from++
		}
		return from
	}
	switch c, second := text[0], byteAt(text, 1); {
	case classes[c]&letter != 0:
		if size = run(1, letter|digit); byteAt(text, size) < utf8.RuneSelf {
			return token.IDENT, size
		}
	case classes[c]&digit != 0:
		if size = 1; c != '0' {
			size = run(1, digit)
		} else if second == 'x' && classes[byteAt(text, 2)]&hexDigit != 0 {
			size = run(2, hexDigit)
		}
		if next := byteAt(text, size); classes[next]&(letter|digit) == 0 && next != '.' {
			return token.INT, size
		}
	case c == '`':
		if size = bytes.IndexByte(text[1:], c); size >= 0 {
			return token.STRING, size + 2
		}
	case c == '"':
		for size = 1; size < len(text) && text[size] != '\n' && text[size] != '\\'; size++ {
			if text[size] == c {
				return token.STRING, size + 1
			}
		}
	case singles[c] != token.ILLEGAL && (c != '.' || classes[second]&digit == 0):
		if singles[second] != token.ILLEGAL && classes[second]&lone == 0 {
			for size = min(3, len(text)); size > 1; size-- {
				if kind, found := operators[string(text[:size])]; found {
					return kind, size
				}
			}
		}
		return singles[c], 1
	}
	return token.ILLEGAL, 0
}

// rareToken asks go/scanner for the literal or identifier at the start of text. An error gives the size 0.
func rareToken(text []byte) (kind token.Token, size int) {
	var s scanner.Scanner
	s.Init(token.NewFileSet().AddFile("", 1, len(text)), text, nil, 0)
	_, kind, literal := s.Scan()
	if s.ErrorCount > 0 || !kind.IsLiteral() {
		return token.ILLEGAL, 0
	}
	return kind, len(literal)
}
