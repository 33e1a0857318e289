package seqio

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
)

const (
	scanBuffer = 128 << 10
	// MaxHeader is the length in bytes of the longest FASTA or FASTQ header.
	MaxHeader = 1 << 20
)

// A scanner is a window on text in which every line, the last one too, ends with a single LF.
type scanner struct {
	src io.Reader
	// buffer[pos:] is what has been read and not yet taken.
	buffer []byte
	pos    int
	// line is the number of the line at pos, from 1.
	line int64
	// last is the last byte that src gave.
	last byte
	// err is why src gives no more. To a parser any reason looks like the end of the text,
	// so its caller must ask failure.
	err     error
	starved bool
}

func (s *scanner) reset(src io.Reader) {
	if s.buffer == nil {
		s.buffer = make([]byte, 0, scanBuffer)
	}
	*s = scanner{src: src, buffer: s.buffer[:0], line: 1, last: '\n'}
}

// failure returns the error of the source, if the parser has run into it.
func (s *scanner) failure() error {
	if !s.starved || errors.Is(s.err, io.EOF) {
		return nil
	}
	return s.err
}

func (s *scanner) rest() []byte { return s.buffer[s.pos:] }

// more reports whether a byte is left, and if so has one in rest.
func (s *scanner) more() bool { return s.pos < len(s.buffer) || s.fill() }

// fill makes rest longer, and reports whether it could.
func (s *scanner) fill() bool {
	if s.pos > 0 {
		s.buffer, s.pos = s.buffer[:copy(s.buffer, s.rest())], 0
	}
	had := len(s.buffer)
	if had == cap(s.buffer) {
		s.buffer = slices.Grow(s.buffer, MaxHeader+scanBuffer-had)
	}
	for len(s.buffer) == had && s.err == nil {
		room := s.buffer[had:min(cap(s.buffer), had+scanBuffer)]
		var n int
		n, s.err = s.src.Read(room)
		s.buffer = s.buffer[:had+s.unifyLineEnds(room[:n])]
	}
	if len(s.buffer) == had && errors.Is(s.err, io.EOF) && s.last != '\n' && s.last != '\r' {
		s.buffer, s.last = append(s.buffer, '\n'), '\n'
	}
	s.starved = len(s.buffer) == had
	return !s.starved
}

// unifyLineEnds turns CRLF and CR into LF, in place, and returns the new length.
func (s *scanner) unifyLineEnds(data []byte) int {
	if len(data) == 0 {
		return 0
	}
	afterCR := s.last == '\r'
	s.last = data[len(data)-1]
	n := 0
	for rest := data; len(rest) > 0; afterCR = true {
		if afterCR && rest[0] == '\n' {
			rest = rest[1:]
		}
		cr := bytes.IndexByte(rest, '\r')
		if cr < 0 && len(rest) == len(data) {
			return len(data)
		} else if cr < 0 {
			return n + copy(data[n:], rest)
		}
		rest[cr] = '\n'
		n += copy(data[n:], rest[:cr+1])
		rest = rest[cr+1:]
	}
	return n
}

// peek makes rest at least n bytes long, if the text is, and returns up to n bytes of it.
func (s *scanner) peek(n int) []byte {
	for len(s.rest()) < n {
		if !s.fill() {
			break
		}
	}
	s.starved = s.starved && len(s.rest()) == 0
	return s.rest()[:min(n, len(s.rest()))]
}

// skip takes prefix, if rest starts with it.
func (s *scanner) skip(prefix string) bool {
	found := string(s.peek(len(prefix))) == prefix
	if found {
		s.pos += len(prefix)
	}
	return found
}

// endLine takes the LF at pos.
func (s *scanner) endLine() {
	s.pos++
	s.line++
}

// skipSpace takes one blank other than a line end: ASCII's, or an invisible character that
// editors and web pages leave behind. rest must not be empty.
func (s *scanner) skipSpace() bool {
	c := s.buffer[s.pos]
	if isSpace(c) {
		s.pos++
		return true
	}
	return c >= 0x80 && (s.skip(byteOrderMark) || s.skip("\u00a0") || s.skip("\u200b"))
}

// skipBlank goes to the next byte that is neither blank nor a line end, and returns it.
func (s *scanner) skipBlank() (byte, bool) {
	for s.more() {
		switch c := s.buffer[s.pos]; {
		case '!' <= c && c <= '~':
			return c, true
		case c == '\n':
			s.endLine()
		case !s.skipSpace():
			return c, true
		}
	}
	return 0, false
}

// skipLine goes to the start of the next line.
func (s *scanner) skipLine() {
	for s.more() {
		if end := bytes.IndexByte(s.rest(), '\n'); end >= 0 {
			s.pos += end
			s.endLine()
			return
		}
		s.pos = len(s.buffer)
	}
}

// peekLine returns the rest of the line without its end, or more than MaxHeader bytes of it.
func (s *scanner) peekLine() []byte {
	for searched := 0; ; {
		rest := s.rest()
		if end := bytes.IndexByte(rest[searched:], '\n'); end >= 0 {
			return rest[:searched+end]
		}
		if searched = len(rest); searched > MaxHeader || !s.fill() {
			return s.rest()
		}
	}
}

// header takes a line that starts with a mark, and returns the first word after the mark.
// That is valid until the scanner is used again.
func (s *scanner) header() ([]byte, error) {
	line := s.peekLine()
	if len(line) > MaxHeader {
		return nil, fmt.Errorf("the header is longer than the limit of %s; shorten it, or see that the file has its line ends",
			extmem.Size(MaxHeader))
	}
	if s.pos += len(line); s.pos < len(s.buffer) {
		s.endLine()
	}
	return firstWord(line[1:]), nil
}

func firstWord(text []byte) []byte {
	for len(text) > 0 && isSpace(text[0]) {
		text = text[1:]
	}
	for i, c := range text {
		if c <= ' ' && isSpace(c) {
			return text[:i]
		}
	}
	return text
}

// Read takes the text as it is.
func (s *scanner) Read(p []byte) (int, error) {
	if !s.more() {
		return 0, s.err
	}
	n := copy(p, s.rest())
	s.pos += n
	return n, nil
}
