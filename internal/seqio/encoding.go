package seqio

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\xef\xbb\xbf"

// A wideEncoding is one whose units are wider than a byte.
type wideEncoding struct {
	name     string
	mark     string
	unit     int
	encoding encoding.Encoding
}

// The mark of little-endian UTF-32 starts with that of UTF-16, so it comes first.
var (
	utf16Little   = &wideEncoding{"UTF-16", "\xff\xfe", 2, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)}
	utf16Big      = &wideEncoding{"UTF-16", "\xfe\xff", 2, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)}
	wideEncodings = []*wideEncoding{
		{"UTF-32", "\xff\xfe\x00\x00", 4, utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
		{"UTF-32", "\x00\x00\xfe\xff", 4, utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
		utf16Little, utf16Big,
	}
)

// encodingOf returns nil for a file of plain bytes.
func encodingOf(head []byte) *wideEncoding {
	for _, e := range wideEncodings {
		if bytes.HasPrefix(head, []byte(e.mark)) {
			return e
		}
	}
	switch {
	case isWidenedText(head, 0):
		return utf16Little
	case isWidenedText(head, 1):
		return utf16Big
	}
	return nil
}

// isWidenedText recognises UTF-16 without a mark: pairs of a text byte, at the given offset, and
// a zero. One pair in eight may be otherwise, for letters beyond Latin-1.
func isWidenedText(head []byte, offset int) bool {
	if len(head) < 4 || len(head)%2 != 0 {
		return false
	}
	others := 0
	for i := 0; i < len(head); i += 2 {
		c := head[i+offset]
		if head[i+1-offset] != 0 {
			others++
		} else if c < ' ' && c != '\n' && c != '\r' && c != '\t' {
			return false
		}
	}
	return others <= len(head)/16
}

// decode returns the text of src in UTF-8, and the name of its encoding if it was another.
func decode(src io.Reader) (io.Reader, string, error) {
	buffer := bufio.NewReaderSize(src, headSize)
	head, err := peekHead(buffer)
	if err != nil {
		return nil, "", err
	}
	e := encodingOf(head)
	if e == nil {
		return buffer, "", nil
	}
	units := &wholeUnits{src: buffer, unit: e.unit, broken: func(int64) error {
		return fmt.Errorf("its %s ends within a character; it is cut short, so save it again", e.name)
	}}
	return fullReads{e.encoding.NewDecoder().Reader(units)}, e.name, nil
}

// wholeUnits refuses a source whose size is no multiple of unit.
type wholeUnits struct {
	src    io.Reader
	unit   int
	size   int64
	broken func(size int64) error
}

func (w *wholeUnits) Read(p []byte) (int, error) {
	n, err := w.src.Read(p)
	w.size += int64(n)
	if errors.Is(err, io.EOF) && w.size%int64(w.unit) != 0 {
		err = w.broken(w.size)
	}
	return n, err
}
