package seqio

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// A parser reads the records of one file.
type parser interface {
	// next starts a record and appends its name to name. It returns io.EOF after the last.
	next(name []byte) ([]byte, error)
	// read returns io.EOF at the record's end, perhaps with its last symbols.
	// Then next may be called, and not before.
	read(p []byte) (int, error)
}

type fastaParser struct {
	*scanner
	alphabet *alphabet
	started  bool
	inLine   bool
}

func isComment(first byte) bool { return first == ';' || first == '#' || first == '!' }

func (f *fastaParser) next(name []byte) ([]byte, error) {
	if !f.started {
		f.started = true
		if err := skipPreamble(f.scanner, FASTA); err != nil {
			return name, err
		}
	}
	if !f.more() {
		return name, io.EOF
	}
	word, err := f.header()
	return append(name, word...), err
}

func (f *fastaParser) read(p []byte) (n int, err error) {
	for n < len(p) {
		if !f.inLine {
			first, ok := f.skipBlank()
			if !ok || first == '>' {
				return n, io.EOF
			} else if isComment(first) {
				f.skipLine()
				continue
			}
			f.inLine = true
		}
		if !f.more() {
			return n, io.EOF
		}
		n += f.copyLines(p[n:])
		switch rest := f.rest(); {
		case len(rest) == 0 || f.alphabet[rest[0]] != 0:
		case rest[0] == '\n':
			f.endLine()
			f.inLine = false
		case !f.skipSpace():
			return n, f.alphabet.refuse(f.rest()[0])
		}
	}
	return n, nil
}

// copyLines is the fast path: symbols, and the line ends that are followed by a letter.
func (f *fastaParser) copyLines(p []byte) (n int) {
	rest, lines := f.rest(), 0
	for {
		count := f.alphabet.translate(p[n:], rest)
		n, rest = n+count, rest[count:]
		if len(rest) < 2 || rest[0] != '\n' || rest[1]-'A' > 'z'-'A' {
			f.pos += n + lines
			f.line += int64(lines)
			return n
		}
		rest = rest[1:]
		lines++
	}
}

// skipPreamble passes over comments and titles up to the first header. It refuses what may be
// data, since to pass over that would lose it silently.
func skipPreamble(s *scanner, format Format) error {
	mark, otherMark, other := byte('>'), byte('@'), FASTQ
	if format == FASTQ {
		mark, otherMark, other = '@', '>', FASTA
	}
	var titleLine int64
	for {
		first, ok := s.skipBlank()
		switch {
		case !ok && titleLine > 0:
			s.line = titleLine
			return fmt.Errorf("there is no %s header; start each record with a line like %q, or give --input lines or raw",
				format.title(), string(mark)+"name")
		case !ok || first == mark:
			return nil
		case first == otherMark:
			return fmt.Errorf("this is a header of %s, not of %s; give --input %s", other.title(), format.title(), other)
		case isComment(first):
		case looksLikeSequence(s.peekLine()):
			return fmt.Errorf("sequence data with no header before it; add a line like %q, or give --input lines or raw", string(mark)+"name")
		case bytes.IndexByte(s.peekLine(), 0) >= 0:
			return errors.New("this is binary data, not " + format.title() + "; give --input raw to take its bytes as they are")
		case titleLine == 0:
			titleLine = s.line
		}
		s.skipLine()
	}
}

// looksLikeSequence tells data from a title: it is all bases, or a word in capitals or of
// a length that no title has.
func looksLikeSequence(line []byte) bool {
	const longestWord, longestInCapitals = 24, 9
	line = bytes.TrimSpace(line)
	if len(bytes.Trim(line, "ACGTUNacgtun \t")) == 0 {
		return true
	}
	return allResidues(line) && len(bytes.Trim(line, "-.*?")) > 0 &&
		(len(line) > longestWord || len(line) > longestInCapitals && !bytes.ContainsFunc(line, func(r rune) bool { return r >= 'a' }))
}

func allResidues(line []byte) bool {
	for _, c := range line {
		if !isResidue(c) {
			return false
		}
	}
	return true
}
