package seqio

import (
	"fmt"
	"io"

	"github.com/dustin/go-humanize"
)

// wholeParser makes one record of a file.
type wholeParser struct {
	src     io.Reader
	name    string
	width   int
	started bool
}

func newWholeParser(src io.Reader, name string, format Format) *wholeParser {
	if format.width() > 1 {
		src = fullReads{&wholeUnits{src: src, unit: format.width(), broken: format.brokenToken}}
	}
	return &wholeParser{src: src, name: name, width: format.width()}
}

func (f Format) brokenToken(size int64) error {
	return fmt.Errorf("%s bytes are no whole number of %d-byte tokens; the file is cut short, or --input %s is not its format",
		humanize.Comma(size), f.width(), f)
}

func (w *wholeParser) next(name []byte) ([]byte, error) {
	if w.started {
		return name, io.EOF
	}
	w.started = true
	return append(name, w.name...), nil
}

func (w *wholeParser) read(p []byte) (int, error) {
	n, err := w.src.Read(p[:len(p)-len(p)%w.width])
	return n - n%w.width, err
}

// baseParser maps the records of a parser that gives plain bytes to ACGTN, and drops white space.
type baseParser struct{ parser }

func (b baseParser) read(p []byte) (int, error) {
	n, err := b.parser.read(p)
	kept := 0
	for _, c := range p[:n] {
		if base := bases[c]; base != 0 {
			p[kept] = base
			kept++
		} else if !isSpace(c) && c != '\n' && c != '\r' {
			return kept, bases.refuse(c)
		}
	}
	return kept, err
}
