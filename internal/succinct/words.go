// Package succinct holds the compact structures that indexes stand on: packed integers, bit
// vectors with rank and select, Elias-Fano sequences, sparse sets, balanced parentheses, and sequences
// of symbols with rank laid out by cache line.
//
// Each structure X is a view of one slice of words, which may lie in a mapped file or in memory
// from a budget, and should start at a multiple of 64 bytes. XWords gives its size beforehand, an
// XWriter streams it to an io.WriterAt (a file, or a Buffer), and OpenX views it in constant time.
// The pager given to OpenX may be nil. Views are safe for concurrent use.
//
// Opening checks sizes only. On damaged words, or an argument out of range, an operation may give
// a wrong answer or panic, but it ends and reads nothing outside the slice: run it under
// workers.Guard. docs/index-formats.md has the layouts.
package succinct

import (
	"errors"
	"fmt"
	"io"

	"github.com/bwtforge/bwtforge/extmem"
)

const (
	// lineWords is the size of a cache line.
	lineWords = 8
	// maxLength bounds every count in a header, so that no size computed from it overflows.
	maxLength = 1 << 48
	// streamWords is the size of a writer's buffers.
	streamWords = 4096
)

// ErrDamaged reports words that no writer of this package can have produced.
var ErrDamaged = errors.New("its sizes do not agree")

func damaged(structure string) error { return fmt.Errorf("%s: %w", structure, ErrDamaged) }

// A Buffer lets a writer fill words in memory, and a reader take them.
type Buffer []uint64

// WriteAt implements io.WriterAt.
func (b Buffer) WriteAt(data []byte, offset int64) (int, error) {
	bytes := extmem.Cast[byte]([]uint64(b))
	if offset+int64(len(data)) > int64(len(bytes)) {
		return 0, io.ErrShortBuffer
	}
	return copy(bytes[offset:], data), nil
}

// ReadAt implements io.ReaderAt.
func (b Buffer) ReadAt(data []byte, offset int64) (int, error) {
	bytes := extmem.Cast[byte]([]uint64(b))
	if offset+int64(len(data)) > int64(len(bytes)) {
		return 0, io.ErrUnexpectedEOF
	}
	return copy(data, bytes[offset:]), nil
}

// header returns the first line of words as counts, or false if it is missing or one is too large.
func header(words []uint64, pager *extmem.Pager) (counts [lineWords]int64, ok bool) {
	if len(words) < lineWords {
		return counts, false
	}
	extmem.Touch(pager, &words[0])
	for i := range counts {
		if words[i] > maxLength {
			return counts, false
		}
		counts[i] = int64(words[i])
	}
	return counts, true
}

func wholeLines(words int64) int64 { return (words + lineWords - 1) &^ (lineWords - 1) }

// cut takes the first n words off *words.
func cut(words *[]uint64, n int64) []uint64 {
	part := (*words)[:n:n]
	*words = (*words)[n:]
	return part
}

func writeWords(out io.WriterAt, words []uint64, at int64) error {
	data := extmem.Cast[byte](words)
	n, err := out.WriteAt(data, at*8)
	if err == nil && n < len(data) {
		err = io.ErrShortWrite
	}
	return err
}

// after returns the part of out that follows so many words.
func after(out io.WriterAt, words int64) io.WriterAt { return io.NewOffsetWriter(out, words*8) }

// A wordStream fills a range of words in order. It keeps its first error for close.
type wordStream struct {
	out     io.WriterAt
	at, end int64
	pending []uint64
	err     error
}

func newWordStream(out io.WriterAt, at, words int64) wordStream {
	return wordStream{out: out, at: at, end: at + words, pending: make([]uint64, 0, max(1, min(words, streamWords)))}
}

func (s *wordStream) put(word uint64) {
	if len(s.pending) == cap(s.pending) {
		s.flush()
	}
	s.pending = append(s.pending, word)
}

func (s *wordStream) putHeader(counts ...int64) {
	var line [lineWords]int64
	copy(line[:], counts)
	for _, count := range line {
		s.put(uint64(count))
	}
}

func (s *wordStream) flush() {
	if s.err == nil && s.at+int64(len(s.pending)) > s.end {
		s.err = errMiscounted
	}
	if s.err == nil {
		s.err = writeWords(s.out, s.pending, s.at)
	}
	s.at += int64(len(s.pending))
	s.pending = s.pending[:0]
}

// close fills the rest of the range with zeros.
func (s *wordStream) close() error {
	for s.at+int64(len(s.pending)) < s.end {
		s.put(0)
	}
	s.flush()
	return s.err
}

var errMiscounted = errors.New("a structure was given other values than were announced")

func expect(asAnnounced bool) error {
	if !asAnnounced {
		return errMiscounted
	}
	return nil
}
