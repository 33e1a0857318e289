package seqio

import (
	"unicode"
	"unicode/utf8"
)

// AppendEscaped appends a name or pattern as one field of a tab-separated table. Tab, line feed,
// carriage return and backslash become \t, \n, \r and \\. Each byte of any other control
// character, of a Unicode line break and of what is not UTF-8 becomes \xHH. All else stays.
func AppendEscaped(dst, text []byte) []byte {
	const digits = "0123456789abcdef"
	for len(text) > 0 {
		plain := 0
		for plain < len(text) && text[plain]-' ' <= '~'-' ' && text[plain] != '\\' {
			plain++
		}
		if dst, text = append(dst, text[:plain]...), text[plain:]; len(text) == 0 {
			break
		}
		r, size := utf8.DecodeRune(text)
		switch {
		case r == '\t':
			dst = append(dst, `\t`...)
		case r == '\n':
			dst = append(dst, `\n`...)
		case r == '\r':
			dst = append(dst, `\r`...)
		case r == '\\':
			dst = append(dst, `\\`...)
		case unicode.IsControl(r), r == '\u2028', r == '\u2029', r == utf8.RuneError && size == 1:
			for _, c := range text[:size] {
				dst = append(dst, '\\', 'x', digits[c>>4], digits[c&15])
			}
		default:
			dst = append(dst, text[:size]...)
		}
		text = text[size:]
	}
	return dst
}

// quote shows the start of a name or line in a message.
func quote(text []byte) string {
	const longest = 80
	if len(text) > longest {
		return `"` + string(AppendEscaped(nil, text[:longest])) + `..."`
	}
	return `"` + string(AppendEscaped(nil, text)) + `"`
}
