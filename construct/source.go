package construct

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/seqio"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// A source is the opened input of a build, and what follows from it.
type source struct {
	*seqio.Reader
	// shape is a manifest that holds all that is known before reading.
	shape store.Manifest
	// oneStrand says that the reverse complements are counted as records, but left to a packer to make.
	oneStrand bool
}

// headerReserve is the memory that stays free for long headers while the input is read.
const headerReserve = 2 << 20

// textRoom returns the memory that the text may take while it is read. The reader has the rest.
// A text that outgrows it cannot be sorted in memory.
func (o *Options) textRoom() int64 {
	switch o.Method {
	case MethodStream:
		return textPiece
	case MethodCompact:
		return extmem.Usable(o.Memory) / 2
	}
	return extmem.Usable(o.Memory) / 5 &^ 7
}

// nameOf names the inputs in a message.
func nameOf(inputs []string) string {
	switch {
	case len(inputs) > 1:
		return inputs[0] + " and the other inputs"
	case inputs[0] == "-":
		return "standard input"
	}
	return inputs[0]
}

// describe enters into a manifest what is known before reading.
func (s *source) describe(m *store.Manifest) {
	m.Kind, m.SymbolWidth, m.Terminator, m.Input = s.shape.Kind, s.shape.SymbolWidth, s.shape.Terminator, s.shape.Input
}

// openSource opens the inputs. The options must have been resolved.
func openSource(ctx context.Context, inputs []string, o *Options) (*source, error) {
	if len(inputs) == 0 {
		return nil, &OptionError{"no input was given"}
	}
	options := o.readerOptions()
	options.Memory, options.Limit = extmem.Usable(o.Memory)-o.textRoom()-headerReserve, o.Memory
	// The reader would keep a long record in scratch space to reverse it.
	oneStrand := o.Input.RevComp && o.Method == MethodCompact
	options.RevComp = options.RevComp && !oneStrand
	reader, err := seqio.Open(ctx, inputs, options)
	if err != nil {
		return nil, err
	}
	s := &source{Reader: reader, oneStrand: oneStrand, shape: store.Manifest{
		Kind: o.Kind, SymbolWidth: reader.SymbolWidth(),
		Input: store.Input{Format: string(reader.Format()), DNA: o.Input.DNA, RevComp: o.Input.RevComp, KeepCase: o.Input.KeepCase},
	}}
	if o.Kind == "" {
		if s.shape.Kind = KindBWT; options.NeedRecords || reader.HasRecords() {
			s.shape.Kind = KindMulti
		}
	}
	if s.shape.Kind == KindMulti {
		s.shape.Terminator, err = chooseTerminator(o, s.shape.SymbolWidth, reader.Format().IsSequence())
	}
	if err != nil {
		_ = reader.Close()
		return nil, err
	}
	return s, nil
}

func chooseTerminator(o *Options, symbolWidth int, isSequence bool) (uint32, error) {
	greatest := ^uint32(0) >> (32 - 8*symbolWidth)
	switch {
	case o.Terminator != nil && *o.Terminator > greatest:
		return 0, optionError("--terminator must be at most %d for this input", int(greatest))
	case o.Terminator != nil && o.Input.DNA && strings.ContainsRune("ACGTN", rune(*o.Terminator)):
		return 0, optionError("--terminator %s is a letter of --dna", string(rune(*o.Terminator)))
	case o.Terminator != nil:
		return *o.Terminator, nil
	case symbolWidth > 1:
		return greatest, nil
	case isSequence || o.Input.DNA:
		return '$', nil
	}
	return '\n', nil
}

// plainFile returns the file that holds exactly the text to sort, if there is one.
func (s *source) plainFile() (string, os.FileInfo, bool) {
	path, ok := s.PlainFile()
	if !ok || s.shape.Kind == KindMulti {
		return "", nil, false
	}
	info, err := os.Stat(path)
	// Files such as those in /proc have no size, and must be read to their end.
	return path, info, err == nil && info.Size() > 0 && info.Size()%int64(s.shape.SymbolWidth) == 0
}

// summary says how the input was read.
func (s *source) summary() string {
	if s.oneStrand {
		return s.Summary() + ", with reverse complements"
	}
	return s.Summary()
}

// reporter returns what reports that so many bytes of text have been read.
func (s *source) reporter(meter workers.Meter) func(size int64) {
	bound, _ := s.SizeBound()
	return func(size int64) { meter.Report(size, bound*int64(s.shape.SymbolWidth)) }
}

// A textSink receives the text: it lends a buffer, and is told how much of it was filled.
type textSink interface {
	// space returns at least minSpace bytes.
	space() ([]byte, error)
	filled(n int)
}

const minSpace = 8

// read sends the records to text, with their terminators, and calls added for each.
func (s *source) read(text textSink, added func(name []byte, length int64) error) error {
	terminator := binary.LittleEndian.AppendUint32(nil, s.shape.Terminator)[:s.shape.SymbolWidth]
	if s.shape.Kind != KindMulti {
		terminator = nil
	}
	for count := 0; ; count++ {
		if err := s.Next(); errors.Is(err, io.EOF) {
			if count == 0 && !s.shape.Kind.HasRecords() {
				return added(nil, 0)
			}
			return nil
		} else if err != nil {
			return err
		}
		if count > 0 && !s.shape.Kind.HasRecords() {
			return fmt.Errorf("%s: the kind %s takes one text, and this is a second record; "+
				"use --kind multi or ebwt for a collection, or --input raw for the bytes as they are", s.Where(), s.shape.Kind)
		}
		size, err := s.readRecord(text, terminator)
		if err == nil {
			err = added(s.Name(), size/int64(s.shape.SymbolWidth))
		}
		if err == nil && s.oneStrand {
			err = added(append(slices.Clip(s.Name()), seqio.RevCompSuffix...), size)
		}
		if err != nil {
			return err
		}
	}
}

func (s *source) readRecord(text textSink, terminator []byte) (size int64, err error) {
	for {
		buffer, err := text.space()
		if err != nil {
			return 0, err
		}
		n, err := s.Read(buffer)
		if errors.Is(err, io.EOF) {
			text.filled(copy(buffer, terminator))
			return size, nil
		} else if err != nil {
			return 0, err
		}
		if at := indexSymbol(buffer[:n], terminator); at >= 0 {
			return 0, fmt.Errorf("%s: it holds the terminator %s at offset %d; choose another with --terminator",
				s.Where(), describeSymbol(s.shape.Terminator, len(terminator)), size/int64(len(terminator))+int64(at))
		}
		text.filled(n)
		size += int64(n)
	}
}

// indexSymbol returns the first place of a symbol in text, in symbols, or -1.
func indexSymbol(text, symbol []byte) int {
	switch len(symbol) {
	case 1:
		return bytes.IndexByte(text, symbol[0])
	case 2:
		return slices.Index(extmem.Cast[uint16](text), binary.LittleEndian.Uint16(symbol))
	case 4:
		return slices.Index(extmem.Cast[uint32](text), binary.LittleEndian.Uint32(symbol))
	}
	return -1
}

func describeSymbol(symbol uint32, width int) string {
	if width == 1 && symbol < 0x80 {
		return fmt.Sprintf("%q", rune(symbol))
	}
	return fmt.Sprint(symbol)
}
