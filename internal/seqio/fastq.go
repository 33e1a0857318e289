package seqio

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/dustin/go-humanize"
)

// fastqParser finds the end of the qualities by counting them, since their lines may start with
// any character. It does not look at their values.
type fastqParser struct {
	*scanner
	alphabet *alphabet
	started  bool

	name   []byte
	length int64
	inLine bool
}

var errRecordCutShort = errors.New(`the file ends before the record's "+" line; it is cut short, so fetch it again or remove this record`)

func (f *fastqParser) next(name []byte) ([]byte, error) {
	if !f.started {
		f.started = true
		if err := skipPreamble(f.scanner, FASTQ); err != nil {
			return name, err
		}
	}
	if first, ok := f.skipBlank(); !ok {
		return name, io.EOF
	} else if first != '@' {
		return name, fmt.Errorf(`a header must start with "@", but the line is %s; mend or remove it, or the record before it`, quote(f.peekLine()))
	}
	word, err := f.header()
	name = append(name, word...)
	f.name, f.length = name, 0
	return name, err
}

func (f *fastqParser) read(p []byte) (n int, err error) {
	for n < len(p) {
		if !f.inLine {
			switch first, ok := f.skipBlank(); {
			case !ok:
				return n, errRecordCutShort
			case first == '+':
				return n, f.finish()
			case first == '@':
				return n, errors.New(`a header where the "+" line and the qualities should be; mend or remove the record`)
			}
			f.inLine = true
		}
		if !f.more() {
			return n, errRecordCutShort
		}
		count := f.alphabet.translate(p[n:], f.rest())
		n, f.pos, f.length = n+count, f.pos+count, f.length+int64(count)
		if rest := f.rest(); len(rest) > 0 && f.alphabet[rest[0]] == 0 {
			if err := f.endSequenceLine(); err != nil {
				return n, err
			}
		}
	}
	return n, nil
}

// endSequenceLine allows blanks at the end of a line only. Within it, they would leave open which
// quality belongs to which base.
func (f *fastqParser) endSequenceLine() error {
	for f.more() {
		if !f.skipSpace() {
			break
		}
	}
	switch rest := f.rest(); {
	case len(rest) == 0:
		return errRecordCutShort
	case rest[0] == '\n':
		f.endLine()
		f.inLine = false
		return nil
	case f.alphabet[rest[0]] != 0:
		return errors.New("white space within the sequence; remove it there and from the qualities")
	}
	return f.alphabet.refuse(f.rest()[0])
}

// finish takes the "+" line and the qualities, and returns io.EOF if they suit the record.
func (f *fastqParser) finish() error {
	repeated, err := f.header()
	if err != nil {
		return err
	}
	if len(repeated) > 0 && !bytes.Equal(repeated, f.name) {
		f.line--
		return fmt.Errorf(`the "+" line names another record, %s; mend or remove the record`, quote(repeated))
	}
	firstLine := f.line
	var count int64
	for count < f.length {
		first, ok := f.skipBlank()
		if !ok {
			break
		}
		before := count
		if count += f.skipQualities(); count > f.length && first == '@' && f.line > firstLine+1 {
			count = before // that was the next header
			break
		}
	}
	if count != f.length {
		f.line = firstLine
		return fmt.Errorf("%s bases but %s quality values; mend or remove the record", humanize.Comma(f.length), humanize.Comma(count))
	}
	return io.EOF
}

// skipQualities takes a line, and returns its length without the blanks at its end.
func (f *fastqParser) skipQualities() (length int64) {
	for taken := int64(0); f.more(); {
		piece := f.rest()
		end := bytes.IndexByte(piece, '\n')
		if end >= 0 {
			piece = piece[:end]
		}
		kept := len(piece)
		for kept > 0 && isSpace(piece[kept-1]) {
			kept--
		}
		if kept > 0 {
			length = taken + int64(kept)
		}
		taken, f.pos = taken+int64(len(piece)), f.pos+len(piece)
		if end >= 0 {
			f.endLine()
			break
		}
	}
	return length
}
