package input

import (
	"bytes"
	"errors"
	"fmt"
)

// maxField bounds what a stray quote can make a reader hold.
const maxField = 1 << 16

// A splitter cuts a line of numbers of any length into fields.
type splitter struct {
	// separator is a space if any run of white space separates.
	separator byte
	notation
	field  []byte
	quoted bool
	// count is the number of values so far, and gaps that of the empty fields after them.
	count, gaps int
}

// start chooses the separator by the head of a line.
func (s *splitter) start(head []byte, decimal string) error {
	var has [256]bool
	quoted, spaced, previous := false, false, byte(',')
	for i, c := range head {
		if quoted = quoted != (c == '"'); quoted || c == ' ' {
			continue
		}
		spaced = spaced || i > 0 && head[i-1] == ' ' && previous != ',' && c != ','
		has[c], previous = true, c
	}
	*s = splitter{separator: ' ', field: s.field[:0], notation: newNotation(decimal, '.')}
	switch {
	case has[';']:
		s.separator, s.usual = ';', ','
	case has['\t'] && !spaced:
		s.separator = '\t'
	case has[','] && decimal != "comma" && spaced:
		return errors.New("both commas and spaces stand between digits; separate the numbers by one of them, " +
			"or give --decimal comma if the commas are decimal")
	case has[','] && (decimal != "comma" || has['"']):
		s.separator = ','
	}
	return nil
}

// split passes on the numbers that end in a piece of the line.
func (s *splitter) split(piece []byte, last bool, put func(number)) error {
	from := 0
	for i, c := range piece {
		if c-'-' <= '9'-'-' { // a sign, a point or a digit
			continue
		}
		if s.quoted = s.quoted != (c == '"'); s.quoted || c != s.separator && (c != '\t' || s.separator != ' ') {
			continue
		}
		if err := s.end(piece[from:i], put); err != nil {
			return err
		}
		from = i + 1
	}
	if last || len(s.field) > maxField {
		return s.end(piece[from:], put)
	}
	s.field = append(s.field, piece[from:]...)
	return nil
}

func (s *splitter) end(field []byte, put func(number)) error {
	if len(s.field) > 0 {
		field, s.field = append(s.field, field...), s.field[:0]
	}
	text := clean(field)
	if len(text) == 0 { // at the end of a line, these only pad it
		if s.separator != ' ' || bytes.Contains(field, []byte(`"`)) {
			s.gaps++
		}
		return nil
	} else if s.gaps > 0 {
		text = nil
	}
	s.count++
	n, err := s.parse(text)
	if err != nil {
		return fmt.Errorf("value %d: %w", s.count, explain(text, err))
	}
	put(n)
	return nil
}

// isTitle reports whether a line starts with a word, and holds fewer values than words. Of two
// fields, the second may be a year or the like.
func isTitle(line []byte) bool {
	fields := bytes.FieldsFunc(line, func(r rune) bool { return r == ' ' || r == '\t' || r == ',' || r == ';' || r == '"' })
	if len(fields) == 0 || isData(fields[0]) {
		return false
	}
	values := 0
	for _, field := range fields {
		if isNumber(field) {
			values++
		}
	}
	return 2*values < len(fields) || len(fields) == 2 && len(fields[0]) > 3
}

// readSeries makes a record of each line. If the format was guessed, a column of numbers is refused.
func (j *Job) readSeries(t *text, guessed bool) error {
	var s splitter
	c, records, values := curve{Job: j}, 0, 0
	for t.nextLine() {
		piece, last := t.piece()
		if records == 0 && last && isTitle(piece) {
			j.remark("line %s taken as a title", t.Name())
			continue
		}
		err := s.start(piece, j.Decimal)
		for err == nil {
			if err = s.split(piece, last, c.put); last {
				break
			}
			piece, last = t.piece()
		}
		if err == nil {
			err = s.check()
		}
		if err != nil {
			return t.fail(t.Name(), err)
		} else if s.count > 0 {
			c.finish(t.Name())
			records, values = records+1, values+s.count
		}
	}
	if records == 0 {
		return fmt.Errorf("%s: it holds no line of numbers; to take its bytes as values, give --input lines or raw", t.path)
	} else if guessed && records > 1 && values == records {
		return fmt.Errorf("%s: each line holds one number; give --input csv to read them as one series, or --input series for a record each", t.path)
	}
	return nil
}
