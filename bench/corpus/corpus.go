// Package corpus generates the benchmark inputs that no package holds. The same options
// give the same bytes on every machine.
package corpus

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math/rand/v2"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// A Kind names a generator.
type Kind string

// The generators. The first three write Length bytes, and the next three draw Count pieces of Length
// bytes from a text. Words takes the first Length bytes of a text.
const (
	Random    Kind = "random"    // uniform bytes
	Repeated  Kind = "repeated"  // the byte 'a'
	Fibonacci Kind = "fibonacci" // a prefix of the infinite word abaababa...
	Copies    Kind = "copies"    // FASTA: the text's start, each copy with one base in 1,000 changed
	Records   Kind = "records"   // FASTA: pieces from random places
	Patterns  Kind = "patterns"  // lines: printable pieces from random places
	Words     Kind = "words"     // 16-bit tokens, little-endian: each word's rank by frequency
)

// Options describes a corpus.
type Options struct {
	Kind          Kind
	Length, Count int
	Seed          uint64
	// From is the path of the text that pieces are drawn from.
	From string
	// MaxOccurrences, if positive, leaves out the patterns that occur more often in the text.
	MaxOccurrences int
}

// Check reports what is wrong with the options, without opening a file.
func (o Options) Check() error {
	g, known := generators[o.Kind]
	switch {
	case !known:
		return fmt.Errorf("no generator is called %q; choose random, repeated, fibonacci, copies, records, patterns or words", o.Kind)
	case o.Length < 1:
		return fmt.Errorf("%s needs a length of at least 1, got %d", o.Kind, o.Length)
	case g.pieces && o.Count < 1:
		return fmt.Errorf("%s needs a count of at least 1, got %d", o.Kind, o.Count)
	case g.draws && o.From == "":
		return fmt.Errorf("%s needs a text to draw from", o.Kind)
	}
	return nil
}

// Generate writes a corpus to w.
func Generate(ctx context.Context, w io.Writer, o Options) error {
	if err := o.Check(); err != nil {
		return err
	}
	s := &source{Options: o, ctx: ctx, out: bufio.NewWriterSize(w, blockSize), random: rand.NewPCG(o.Seed, 0)}
	if generators[o.Kind].draws {
		mapping, err := extmem.Map(o.From)
		if err != nil {
			return err
		}
		defer mapping.Close()
		if s.text = mapping.Data; len(s.text) < o.Length {
			return fmt.Errorf("%s has %d bytes, fewer than the length %d", o.From, len(s.text), o.Length)
		}
	}
	return workers.Guard(func() error {
		generators[o.Kind].write(s)
		return s.out.Flush()
	})
}

const blockSize = 64 << 10

var generators = map[Kind]struct {
	write  func(*source)
	draws  bool // from a text
	pieces bool // Count of them
}{
	Random:    {(*source).writeRandom, false, false},
	Repeated:  {(*source).writeRepeated, false, false},
	Fibonacci: {(*source).writeFibonacci, false, false},
	Copies:    {(*source).writeCopies, true, true},
	Records:   {(*source).writeRecords, true, true},
	Patterns:  {(*source).writePatterns, true, true},
	Words:     {(*source).writeWords, true, false},
}

// A source is the state of one generator. Its methods run under workers.Guard and abort on errors.
type source struct {
	Options

	ctx    context.Context
	out    *bufio.Writer
	random *rand.PCG // used bare, since its sequence is specified
	text   []byte
}

func (s *source) write(data []byte) {
	workers.Check(s.ctx.Err())
	_, err := s.out.Write(data)
	workers.Check(err)
}

func (s *source) below(n int) int { return int(s.random.Uint64() % uint64(n)) }

// piece returns Length bytes from a random place in the text.
func (s *source) piece() []byte {
	start := s.below(len(s.text) - s.Length + 1)
	return s.text[start : start+s.Length]
}
