package seqio

import (
	"bytes"
	"path/filepath"
	"strings"
)

// sniffSize is how much of a text tells its format.
const sniffSize = 32 << 10

var formatOfExtension = map[string]Format{
	".fa": FASTA, ".fasta": FASTA, ".fas": FASTA, ".fna": FASTA, ".faa": FASTA, ".ffn": FASTA,
	".frn": FASTA, ".fsa": FASTA, ".mfa": FASTA, ".mpfa": FASTA,
	".fq": FASTQ, ".fastq": FASTQ,
}

// formatByName returns Auto where the name does not tell.
func formatByName(path string) Format {
	if codecByName(path) != nil {
		path = strings.TrimSuffix(path, filepath.Ext(path))
	}
	if format, known := formatOfExtension[strings.ToLower(filepath.Ext(path))]; known {
		return format
	}
	return Auto
}

// formatByContent tells FASTA and FASTQ from lines by the start of a text. After a title, which
// could as well be the first of many lines, only what is clearly a sequence counts.
func formatByContent(head []byte) Format {
	const mostTitles = 5
	more := len(head) >= sniffSize
	for titles := 0; len(head) > 0 && titles <= mostTitles; {
		var line []byte
		switch line, head = cutLine(head); {
		case len(line) == 0, isComment(line[0]):
		case line[0] == '>' && (titles == 0 || onlyFASTA(head)):
			return FASTA
		case line[0] == '@' && reachesPlusLine(head, more):
			return FASTQ
		default:
			titles++
		}
	}
	return Lines
}

func cutLine(text []byte) (line, rest []byte) {
	line, rest, _ = bytes.Cut(text, []byte("\n"))
	return bytes.TrimSpace(bytes.TrimPrefix(line, []byte(byteOrderMark))), rest
}

// onlyFASTA reports whether text holds a sequence, and else only headers and comments.
func onlyFASTA(text []byte) (found bool) {
	for len(text) > 0 {
		var line []byte
		if line, text = cutLine(text); len(line) == 0 || line[0] == '>' || isComment(line[0]) {
			continue
		} else if !allResidues(line) {
			return false
		}
		found = found || looksLikeSequence(line)
	}
	return found
}

// reachesPlusLine reports whether text goes on as a FASTQ record does after its header.
// A read may be so long that its "+" line is among the more that follows.
func reachesPlusLine(text []byte, more bool) bool {
	for number := 0; len(text) > 0; number++ {
		var line []byte
		if line, text = cutLine(text); bytes.HasPrefix(line, []byte("+")) {
			return true
		} else if !allResidues(line) {
			return number == 0 && bytes.HasPrefix(text, []byte("+"))
		}
	}
	return more
}
