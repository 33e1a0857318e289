package input

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// separators are those that a table is tried with. Of two that fit, the earlier wins if the later
// is the comma of decimals.
var separators = []byte("\t;|,")

func separatorOf(name string) byte {
	if name == "tab" || name == `\t` {
		return '\t'
	} else if len(name) != 1 || isDigit(name[0]) || strings.Contains("+-.eE\"\n\r", name) {
		return 0
	}
	return name[0]
}

// A layout is a way to read a table.
type layout struct {
	separator byte
	// names are those of the header, or else the columns' numbers from 1.
	names []string
	// doubtful says that the row above the header could be the header too.
	headed, doubtful bool
	// body is the first row of values, and chosen lists the columns to read.
	body   int
	chosen []int

	head  []row
	cells [][][]byte
}

func (l *layout) usualMark() byte {
	if l.separator == ';' {
		return ','
	}
	return '.'
}

// chooseLayout tells the separator, the header and the columns from the first rows of a table.
func (j *Job) chooseLayout(head []row) (*layout, error) {
	if len(head) == 0 {
		return nil, errors.New("it is empty; a table needs a column of numbers")
	}
	separator := separatorOf(j.Separator)
	if declared, ok := bytes.CutPrefix(bytes.Trim(head[0].text, `"`), []byte("sep=")); ok && len(declared) == 1 {
		separator, head[0].text = cmp.Or(separator, declared[0]), nil
	}
	if separator != 0 {
		l := newLayout(head, separator, j.Columns)
		return l, l.choose(j.Columns)
	}

	var fitting []*layout
	for _, separator := range separators {
		if l := newLayout(head, separator, j.Columns); len(l.names) > 1 {
			fitting = append(fitting, l)
		}
	}
	single := newLayout(head, 0, j.Columns)
	if len(fitting) == 0 {
		return single, single.choose(j.Columns)
	}
	l, last := fitting[0], fitting[len(fitting)-1]
	if len(fitting) > 1 && last.separator == ',' && !last.headed {
		fitting = fitting[:len(fitting)-1]
	}
	if len(fitting) > 1 {
		fitting = slices.DeleteFunc(fitting, func(l *layout) bool { return l.choose(j.Columns) != nil })
		if len(fitting) > 1 {
			return nil, fmt.Errorf("line %s: both %q and %q may separate its cells; name one with --separator",
				head[l.body].line, fitting[0].separator, fitting[1].separator)
		} else if len(fitting) == 1 {
			l = fitting[0]
		}
	}
	if l.separator == ',' && !l.headed && j.Decimal != "point" && single.allNumbers() {
		if j.Decimal == "comma" || single.headed && len(j.Columns) > 0 && single.choose(j.Columns) == nil {
			return single, single.choose(j.Columns)
		}
		return nil, fmt.Errorf("line %s: the comma in %q may separate cells or be decimal; give --separator , or --decimal comma",
			head[l.body].line, head[l.body].text)
	}
	return l, l.choose(j.Columns)
}

func (l *layout) allNumbers() bool {
	return l.body < len(l.cells) && !slices.ContainsFunc(l.cells[l.body:], func(cells [][]byte) bool { return !isNumber(cells[0]) })
}

// newLayout finds the header: the row that names a wanted column, or else the last row of words
// before the values.
func newLayout(head []row, separator byte, wanted []string) *layout {
	l := &layout{separator: separator, head: head}
	votes, width := map[int]int{}, 1
	for _, r := range head {
		cells := appendCells(nil, r.text, separator)
		if l.cells = append(l.cells, cells); slices.ContainsFunc(cells, isData) {
			if votes[len(cells)]++; votes[len(cells)] >= votes[width] {
				width = len(cells)
			}
		}
	}
	for l.body < len(head) && !l.holdsValues(l.body, width) {
		l.body++
	}
	header := l.body - 1
	for header >= 0 && filled(l.cells[header]) == 0 {
		header--
	}
	named := slices.IndexFunc(l.cells, func(cells [][]byte) bool {
		return slices.ContainsFunc(wanted, func(name string) bool {
			_, err := strconv.Atoi(name)
			return err != nil && slices.ContainsFunc(cells, func(cell []byte) bool { return strings.EqualFold(string(cell), name) })
		}) && filled(cells) >= min(width, 2)
	})
	if named >= 0 {
		header = named
	} else if width > 1 && header > 0 && len(l.cells[header-1]) == width && filled(l.cells[header-1]) == width && len(wanted) == 0 {
		if l.doubtful = filled(l.cells[header]) == width; !l.doubtful {
			header--
		}
	}
	if l.headed = header >= 0 && filled(l.cells[header]) >= min(width, 2); l.headed {
		l.body, width = header+1, max(filled(l.cells[header]), 1)
	}
	for i := range width {
		if l.names = append(l.names, strconv.Itoa(i+1)); l.headed && len(l.cells[header][i]) > 0 {
			l.names[i] = string(l.cells[header][i])
		}
	}
	return l
}

// holdsValues tells a row of a table with so many columns from a title, and from a header that has
// numbers among its names.
func (l *layout) holdsValues(i, width int) bool {
	cells := l.cells[i]
	if !slices.ContainsFunc(cells, isData) {
		return false
	} else if i+1 == len(l.cells) {
		return true
	}
	afterHeader := i > 0 && filled(l.cells[i-1]) >= width
	if !isData(cells[0]) && len(cells[0]) > 0 && !afterHeader {
		next := l.cells[i+1]
		return len(cells) == width && !isData(next[0]) && (filled(next) < width || slices.ContainsFunc(next, isData))
	}
	return true
}

// choose finds the wanted columns, or else the only one that holds numbers.
func (l *layout) choose(wanted []string) error {
	l.chosen = nil
	for _, name := range wanted {
		index, err := l.find(name)
		if err != nil {
			return err
		}
		l.chosen = append(l.chosen, index)
	}
	if l.body >= len(l.cells) {
		return errors.New("it holds no row of numbers; a table needs a column of them")
	} else if len(wanted) > 0 {
		return nil
	} else if l.doubtful {
		return fmt.Errorf("line %s: it is either the header, or a row with text for its numbers; give --column with a name from the header", l.head[l.body-1].line)
	}
	var names []string
	for index, name := range l.names {
		if slices.ContainsFunc(l.cells[l.body:], func(cells [][]byte) bool { return index < len(cells) && isNumber(cells[index]) }) {
			l.chosen, names = append(l.chosen, index), append(names, name)
		}
	}
	switch {
	case len(l.names) == 1:
		l.chosen = []int{0}
	case len(names) == 0:
		return fmt.Errorf("line %s: no column holds plain numbers; the columns are %s", l.head[l.body].line, quoteAll(l.names))
	case len(names) > 1:
		return fmt.Errorf("the columns %s hold numbers; choose with --column, once for each", quoteAll(names))
	}
	return nil
}

// find goes by a column's name, then by its name in any case, then by its number.
func (l *layout) find(name string) (int, error) {
	for _, same := range []func(string) bool{
		func(other string) bool { return other == name }, func(other string) bool { return strings.EqualFold(other, name) },
	} {
		if i := slices.IndexFunc(l.names, same); i >= 0 && slices.ContainsFunc(l.names[i+1:], same) {
			return 0, fmt.Errorf("line %s: several columns are called %q; choose one by its number, such as --column %d", l.head[l.body-1].line, name, i+1)
		} else if i >= 0 {
			return i, nil
		}
	}
	if number, err := strconv.Atoi(name); err == nil && 1 <= number && number <= len(l.names) {
		return number - 1, nil
	}
	return 0, fmt.Errorf("line %s: there is no column %q; choose with --column among %s", l.head[max(l.body-1, 0)].line, name, quoteAll(l.names))
}

func quoteAll(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = strconv.Quote(name)
	}
	return strings.Join(quoted, ", ")
}
