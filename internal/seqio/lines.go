package seqio

import (
	"bytes"
	"io"
	"strconv"
)

// linesParser makes a record of each line that is not blank.
type linesParser struct {
	*scanner
	// keepSpaces makes a record of a line of spaces too.
	keepSpaces bool
	// padded is set once a record starts or ends with a space, which may be a stray one.
	padded *bool
	inLine bool
	last   byte
}

func (l *linesParser) next(name []byte) ([]byte, error) {
	if l.inLine && l.more() {
		l.endLine()
	}
	for l.inLine = true; l.more(); l.skipLine() {
		if l.skipMarks(); l.more() && !l.atBlankLine() {
			*l.padded = *l.padded || isSpace(l.rest()[0])
			return strconv.AppendInt(name, l.line, 10), nil
		}
	}
	return name, io.EOF
}

// skipMarks works on any line, since each of several files that were joined may have brought one.
func (l *linesParser) skipMarks() {
	for l.more() && l.rest()[0] == byteOrderMark[0] {
		if !l.skip(byteOrderMark) {
			return
		}
	}
}

func (l *linesParser) atBlankLine() bool {
	first := l.rest()[0]
	if l.keepSpaces || first != ' ' && first != '\t' {
		return first == '\n'
	}
	line := l.peekLine()
	return len(line) <= MaxHeader && len(bytes.TrimLeft(line, " \t")) == 0
}

// read leaves the line's end to next, so that the line's number holds for the whole record.
func (l *linesParser) read(p []byte) (n int, err error) {
	for n < len(p) {
		if !l.more() {
			return n, io.EOF
		}
		piece := l.rest()[:min(len(l.rest()), len(p)-n)]
		end := bytes.IndexByte(piece, '\n')
		if end >= 0 {
			piece = piece[:end]
		}
		if len(piece) > 0 {
			l.last = piece[len(piece)-1]
		}
		l.pos += len(piece)
		if n += copy(p[n:], piece); end >= 0 {
			*l.padded = *l.padded || isSpace(l.last)
			return n, io.EOF
		}
	}
	return n, nil
}
