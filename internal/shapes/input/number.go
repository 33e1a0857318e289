package input

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/bwtforge/bwtforge/internal/shapes"
)

// A number is kept in decimal, so that it compares exactly: 34 digits, and a power of ten.
const (
	highDigits, lowDigits = 15, 19
	highBits              = 50
	maxExponent           = 4000
)

var decimalMarks = map[string]byte{"point": '.', "comma": ','}

var powersOfTen = func() (powers [lowDigits + 1]uint64) {
	for i := range powers {
		powers[i] = uint64(math.Pow10(i))
	}
	return powers
}()

var (
	errNoNumber = errors.New("is not a number")
	errEmpty    = errors.New("is empty")
	errMissing  = errors.New("stands for a missing value")
	errTooFine  = fmt.Errorf("has more than %d significant digits, or an exponent beyond ±%d", highDigits+lowDigits, maxExponent)
)

type number struct {
	negative  bool
	exponent  int // the value is 0.digits times ten to this
	high, low uint64
}

func (n number) value() shapes.Value {
	if n.high == 0 {
		return shapes.Value{High: 1 << 63}
	}
	v := shapes.Value{High: 1<<63 | uint64(n.exponent+maxExponent+1)<<highBits | n.high, Low: n.low}
	if n.negative {
		return shapes.Value{High: ^v.High, Low: ^v.Low}
	}
	return v
}

// rough returns the number as well as a plot needs it.
func (n number) rough() float32 {
	x := float32(math.MaxFloat32)
	if n.exponent < 39 {
		x = float32(float64(int64(n.high)) * math.Pow10(n.exponent-highDigits))
	} else if n.high == 0 {
		x = 0
	}
	if n.negative {
		return -x
	}
	return x
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func cutSign(text []byte) (negative bool, rest []byte) {
	switch {
	case len(text) == 0 || isDigit(text[0]):
		return false, text
	case text[0] == '-' || text[0] == '+':
		return text[0] == '-', text[1:]
	}
	rest, negative = bytes.CutPrefix(text, []byte("\u2212"))
	return negative, rest
}

// parsePlain reads a sign, digits with at most one mark among them, and an exponent.
func parsePlain(text []byte, mark byte) (n number, marked bool, err error) {
	n.negative, text = cutSign(text)
	i := 0
	for ; i < min(len(text), highDigits) && isDigit(text[i]) && text[0] != '0'; i++ { // most of most numbers
		n.high = n.high*10 + uint64(text[i]-'0')
	}
	digits, significant := i, i
	for n.exponent = i; i < len(text); i++ {
		c := text[i]
		if c == mark && !marked {
			marked = true
			continue
		} else if !isDigit(c) {
			break
		}
		if digits++; !marked {
			n.exponent++
		}
		switch digit := uint64(c - '0'); {
		case significant == 0 && digit == 0:
			n.exponent--
		case significant < highDigits:
			n.high, significant = n.high*10+digit, significant+1
		case significant < highDigits+lowDigits:
			n.low, significant = n.low*10+digit, significant+1
		case digit != 0:
			err = errTooFine
		}
	}
	n.high *= powersOfTen[max(highDigits-significant, 0)]
	n.low *= powersOfTen[min(highDigits+lowDigits-significant, lowDigits)]
	power, ok := parseExponent(text[i:])
	if n.exponent += power; digits == 0 || !ok {
		err = errNoNumber
	} else if n.high != 0 && max(n.exponent, -n.exponent) > maxExponent {
		err = errTooFine
	}
	return n, marked, err
}

func parseExponent(text []byte) (power int, ok bool) {
	if len(text) == 0 {
		return 0, true
	}
	negative, digits := cutSign(text[1:])
	for _, c := range digits {
		if !isDigit(c) {
			return 0, false
		}
		power = min(power*10+int(c-'0'), 1<<24)
	}
	if negative {
		power = -power
	}
	return power, len(digits) > 0 && text[0]|0x20 == 'e'
}

// ungroup removes the marks between thousands, and returns the one that was used.
// It returns nil unless the whole part is properly grouped.
func ungroup(text []byte) (plain []byte, group rune) {
	_, digits := cutSign(text)
	rest := bytes.TrimLeft(digits, "0123456789")
	group, size := utf8.DecodeRune(rest)
	if lead := len(digits) - len(rest); lead == 0 || lead > 3 || digits[0] == '0' || !strings.ContainsRune(",.' \u00a0\u202f\u2009\u2019", group) {
		return nil, 0
	}
	plain = slices.Clone(text[:len(text)-len(rest)])
	for bytes.HasPrefix(rest, []byte(string(group))) {
		after := bytes.TrimLeft(rest[size:], "0123456789")
		if len(rest)-len(after) != size+3 {
			return nil, 0
		}
		plain, rest = append(plain, rest[size:size+3]...), after
	}
	return append(plain, rest...), group
}

// A notation reads the numbers of one column or line, which must agree on their decimal mark.
type notation struct {
	// mark is 0 until a number or the user has settled it. usual is the one that suits the file's separator.
	mark, usual byte
	sure        bool
	// doubt is a number whose mark, like all so far, may as well separate thousands. That matters
	// if there are also numbers without one.
	doubt    []byte
	unmarked bool
}

func newNotation(decimal string, usual byte) notation {
	return notation{mark: decimalMarks[decimal], sure: decimal != "", usual: usual}
}

func otherMark(mark byte) byte { return '.' + ',' - mark }

func (s *notation) parse(text []byte) (number, error) {
	mark := cmp.Or(s.mark, s.usual)
	n, marked, err := parsePlain(text, mark)
	if err != nil && s.mark == 0 && bytes.IndexByte(text, otherMark(mark)) > bytes.IndexByte(text, mark) {
		mark = otherMark(mark)
		n, marked, err = parsePlain(text, mark)
	}
	switch {
	case err != nil && errors.Is(err, errNoNumber):
		return s.parseGrouped(text, mark)
	case !marked:
		s.unmarked = true
	case !s.sure:
		plain, _ := ungroup(text)
		if s.mark, s.sure = mark, plain == nil || bytes.ContainsAny(plain, "eE"); s.doubt == nil {
			s.doubt = slices.Clone(text)
		}
	}
	return n, err
}

func (s *notation) parseGrouped(text []byte, mark byte) (number, error) {
	plain, group := ungroup(text)
	_, _, errOther := parsePlain(text, otherMark(mark))
	if errOther == nil && (plain == nil || !s.sure) {
		return number{}, fmt.Errorf("does not have the decimal mark %q like the numbers before it; use one mark, or name it with --decimal", mark)
	}
	if group == '.' || group == ',' {
		if mark = otherMark(byte(group)); s.mark != 0 && s.mark != mark {
			return number{}, fmt.Errorf("has %q between thousands, which is a decimal mark before it; name the mark with --decimal", group)
		}
	}
	n, marked, err := parsePlain(plain, mark)
	switch {
	case len(text) == 0:
		return n, errEmpty
	case isMissing(text):
		return n, errMissing
	case err == nil && (marked || group == '.' || group == ','):
		s.mark, s.sure = mark, true
	}
	return n, err
}

// check reports, after the last number, whether their order depends on a guess.
func (s *notation) check() error {
	if s.doubt != nil && !s.sure && s.unmarked && s.mark != s.usual {
		return fmt.Errorf("%q may have a decimal mark or a mark between thousands; give --decimal point or --decimal comma", s.doubt)
	}
	return nil
}

var missingWords = []string{"nan", "na", "n/a", "#n/a", "#nv", "null", "none", "nil", "inf", "infinity", ".", "?", "-", "#div/0!", "#value!"}

func isMissing(text []byte) bool {
	_, rest := cutSign(text)
	return string(text) == "-" || len(rest) < 10 && slices.Contains(missingWords, strings.ToLower(string(rest)))
}

func isNumber(text []byte) bool {
	s := newNotation("", '.')
	_, err := s.parse(text)
	return err == nil
}

// isData tells a value, even a bad one or a date, from a word of a title or a header.
func isData(text []byte) bool {
	_, rest := cutSign(bytes.TrimLeft(text, "$€£¥("))
	rest = bytes.TrimLeft(rest, ".,")
	return len(rest) > 0 && isDigit(rest[0]) || isMissing(text)
}

// explain turns the error of a value into the rest of a message, with its cure.
func explain(text []byte, err error) error {
	const shown = 40
	cure := ""
	switch {
	case errors.Is(err, errEmpty):
		return fmt.Errorf("the value %w; fill it in or take it out of the file, since skipping it would change the shape", err)
	case errors.Is(err, errMissing), errors.Is(err, errNoNumber):
		cure = "; put a number there or take it out of the file, since skipping it would change the shape"
	case errors.Is(err, errTooFine):
		cure = "; round it"
	}
	return fmt.Errorf("%q %w%s", text[:min(len(text), shown)], err, cure)
}
