package seqio

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
)

// fuzzParser checks that neither the records nor the error depend on where buffers end,
// and shows check the records of a text that is accepted.
func fuzzParser(f *testing.F, format Format, check func(t *testing.T, text string, records []string)) {
	for _, v := range variants {
		f.Add(v.text)
		f.Add(savings["CRLF"](v.text))
	}
	for _, broken := range brokenTexts {
		f.Add(broken.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		records, err := parse(format, strings.NewReader(text), 64)
		again, errAgain := parse(format, iotest.OneByteReader(strings.NewReader(text)), 1)
		if !slices.Equal(records, again) || fmt.Sprint(err) != fmt.Sprint(errAgain) {
			t.Fatalf("at once: %q, %v; byte by byte: %q, %v", records, err, again, errAgain)
		}
		if err == nil {
			check(t, text, records)
		}
	})
}

func splitLines(text string) []string {
	return strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text), "\n")
}

var dropBlanks = strings.NewReplacer(" ", "", "\t", "", "\v", "", "\f", "", byteOrderMark, "", "\u00a0", "", "\u200b", "")

func nameIn(line, mark string) string {
	_, header, _ := strings.Cut(line, mark)
	words := strings.FieldsFunc(header, func(r rune) bool { return strings.ContainsRune(" \t\v\f", r) })
	return append(words, "")[0]
}

func FuzzFASTA(f *testing.F) {
	fuzzParser(f, FASTA, func(t *testing.T, text string, got []string) {
		var want []string
		for _, line := range splitLines(text) {
			if bare := dropBlanks.Replace(line); strings.HasPrefix(bare, ">") {
				want = append(want, nameIn(line, ">")+"=")
			} else if len(want) > 0 && bare != "" && !isComment(bare[0]) {
				want[len(want)-1] += strings.ToUpper(bare)
			}
		}
		wantRecords(t, got, nil, want...)
	})
}

func FuzzFASTQ(f *testing.F) {
	fuzzParser(f, FASTQ, func(t *testing.T, text string, got []string) {
		var want []string
		inSequence, qualities := false, 0
		for _, line := range splitLines(text) {
			switch bare := dropBlanks.Replace(line); {
			case bare == "":
			case inSequence && bare[0] == '+':
				inSequence = false
			case inSequence:
				want[len(want)-1] += strings.ToUpper(bare)
				qualities += len(bare)
			case qualities > 0:
				qualities -= len(strings.TrimRight(strings.TrimLeft(line, " \t\v\f\ufeff\u00a0\u200b"), " \t\v\f"))
			case bare[0] == '@':
				want, inSequence = append(want, nameIn(line, "@")+"="), true
			case len(want) > 0:
				t.Fatalf("the stray line %q is accepted", line)
			}
		}
		if wantRecords(t, got, nil, want...); inSequence || qualities != 0 {
			t.Fatal("a record without its qualities is accepted")
		}
	})
}

func FuzzLines(f *testing.F) {
	fuzzParser(f, Lines, func(t *testing.T, text string, got []string) {
		var want []string
		for i, line := range splitLines(text) {
			if line = strings.TrimLeft(line, byteOrderMark); strings.Trim(line, " \t") != "" {
				want = append(want, strconv.Itoa(i+1)+"="+line)
			}
		}
		wantRecords(t, got, nil, want...)
	})
}

// FuzzReader goes through every layer: archives, encodings, the choice of a format, and tokens.
func FuzzReader(f *testing.F) {
	for choice := range uint8(4 * len(Formats)) {
		f.Add(savings["UTF-16BE"](variants[int(choice)%len(variants)].text), choice)
	}
	for _, packed := range archives {
		f.Add(packed, uint8(len(Formats)))
	}
	f.Fuzz(func(t *testing.T, content string, choice uint8) {
		flags := int(choice) / len(Formats)
		o := Options{Format: Formats[int(choice)%len(Formats)], NeedRecords: flags&1 != 0, DNA: flags&2 != 0, Memory: 6 << 20}
		if o.Check() != nil {
			return
		}
		records, err := readText(o, content)
		switch {
		case err != nil:
			message := err.Error()
			if !strings.HasPrefix(message, "standard input: ") || strings.Contains(message, "internal error") || strings.HasSuffix(message, "EOF") {
				t.Fatalf("an error that does not help: %v", err)
			}
		case o.DNA:
			for _, record := range records {
				if !strings.HasSuffix(strings.TrimRight(record, "ACGTN"), "=") {
					t.Fatalf("%q is not DNA", record)
				}
			}
		case o.Format == Raw, o.Format.width() > 1, o.Format == Auto && !o.NeedRecords:
			wantRecords(t, records, nil, "-="+content)
		}
	})
}
