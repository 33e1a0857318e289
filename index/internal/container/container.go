// Package container reads and writes the frame of an index file: a checksummed header, and
// sections of words that start at cache lines. docs/index-formats.md has the layout.
package container

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/bwtforge/bwtforge/extmem"
)

const (
	// Version is the format that this program writes, and the only one that it reads.
	Version = 1
	// HeaderSize is where the first section starts.
	HeaderSize = 512

	magic       = "BWTFIDX\n"
	maxSections = 24
	alignment   = 64
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// ErrDamaged reports a file that is not as it was written.
var ErrDamaged = errors.New("the index is damaged")

// A Label says what an index file holds.
type Label struct {
	// Layout names the meaning of the sections, padded with zeros.
	Layout [8]byte
	// Rows and Checksum are those of the file bwt that the index was made from.
	Rows, Checksum int64
	// Sample is the sampling rate that was asked for.
	Sample int64
	// Values are the layout's own.
	Values [8]int64
}

type header struct {
	Magic    [8]byte
	Version  uint32
	Count    uint32 // of sections
	Size     int64  // of the file
	Label    Label
	Sections [maxSections]struct{ Offset, Words int64 }
	_        uint32
	Checksum uint32 // of all before it
}

// A File is an index file that can be read.
type File struct {
	Label
	// Sections are views of the file's bytes, in the order in which they were added.
	Sections [][]uint64
}

// Parse checks the header of a file in memory, aligned to eight bytes, and reads no more than that.
func Parse(data []byte) (*File, error) {
	var h header
	if _, err := binary.Decode(data, binary.LittleEndian, &h); err != nil {
		return nil, fmt.Errorf("%w: it has %d bytes, fewer than a header", ErrDamaged, len(data))
	}
	switch sum := crc32.Checksum(data[:HeaderSize-4], castagnoli); {
	case string(h.Magic[:]) != magic:
		return nil, fmt.Errorf("%w: it starts with %q, not %q", ErrDamaged, h.Magic[:], magic)
	case sum != h.Checksum:
		return nil, fmt.Errorf("%w: its header has the checksum %08x, not %08x", ErrDamaged, sum, h.Checksum)
	case h.Version != Version:
		return nil, fmt.Errorf("the index has format version %d, and this program reads %d", h.Version, Version)
	case h.Size != int64(len(data)):
		return nil, fmt.Errorf("%w: it has %d bytes, its header says %d", ErrDamaged, len(data), h.Size)
	case h.Count > maxSections:
		return nil, fmt.Errorf("%w: it cannot have %d sections", ErrDamaged, h.Count)
	}
	file := &File{Label: h.Label}
	for i, s := range h.Sections[:h.Count] {
		if s.Offset < HeaderSize || s.Offset > h.Size || s.Offset%alignment != 0 || s.Words < 0 || s.Words > (h.Size-s.Offset)/8 {
			return nil, fmt.Errorf("%w: section %d lies outside the file", ErrDamaged, i)
		}
		file.Sections = append(file.Sections, extmem.Cast[uint64](data[s.Offset:][:s.Words*8]))
	}
	return file, nil
}

// LayoutName returns Layout without its padding.
func (l *Label) LayoutName() string { return string(bytes.TrimRight(l.Layout[:], "\x00")) }

// A Writer fills an index file.
type Writer struct {
	// Label may be changed until Finish.
	Label

	file   extmem.File
	header header
}

// NewWriter starts an index in an empty file.
func NewWriter(file extmem.File, label Label) *Writer {
	return &Writer{Label: label, file: file, header: header{Magic: [8]byte([]byte(magic)), Version: Version, Size: HeaderSize}}
}

// A Section is a part of an index file that is being written. It starts as zeros, and may be
// filled in any order, by several goroutines.
type Section struct {
	file        extmem.File
	start, size int64
}

// Add appends a section of so many words. A file has at most 24.
func (w *Writer) Add(words int64) *Section {
	h := &w.header
	section := &Section{file: w.file, start: h.Size, size: words * 8}
	h.Sections[h.Count].Offset, h.Sections[h.Count].Words = h.Size, words
	h.Count++
	h.Size += (words*8 + alignment - 1) &^ (alignment - 1)
	return section
}

// AddWords appends a section that is at hand.
func (w *Writer) AddWords(words []uint64) error {
	_, err := w.Add(int64(len(words))).WriteAt(extmem.Cast[byte](words), 0)
	return err
}

// WriteAt implements io.WriterAt, with offsets from the start of the section.
func (s *Section) WriteAt(data []byte, offset int64) (int, error) {
	if offset < 0 || offset+int64(len(data)) > s.size {
		return 0, io.ErrShortBuffer
	}
	if err := extmem.WriteAt(s.file, data, s.start+offset); err != nil {
		return 0, err
	}
	return len(data), nil
}

// ReadAt implements io.ReaderAt, for what has been written.
func (s *Section) ReadAt(data []byte, offset int64) (int, error) {
	if err := extmem.ReadAt(s.file, data, s.start+offset); err != nil {
		return 0, err
	}
	return len(data), nil
}

// Finish writes the header, and returns the size of the file. It leaves the file open.
func (w *Writer) Finish() (int64, error) {
	w.header.Label = w.Label
	data, err := binary.Append(nil, binary.LittleEndian, &w.header)
	if err != nil {
		return 0, err
	}
	binary.LittleEndian.PutUint32(data[HeaderSize-4:], crc32.Checksum(data[:HeaderSize-4], castagnoli))
	if err := extmem.WriteAt(w.file, data, 0); err != nil {
		return 0, err
	}
	return w.header.Size, w.file.Truncate(w.header.Size)
}
