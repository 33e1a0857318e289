package seqio

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
)

// bufferMemory covers a reader's own buffers, for a compressed pipe with ordinary headers.
const bufferMemory = sourceBuffer + 2*chunksAhead*chunkSize + scanBuffer + 64<<10

// Open starts to read the files at paths, in order; "-" is standard input. It refuses missing and
// unreadable ones at once, and has one open at a time, beside one for each worker that unpacks
// a later file. It waits for the start of a first input that is a pipe.
func Open(ctx context.Context, paths []string, o Options) (*Reader, error) {
	return open(&Reader{ctx: ctx, options: o}, paths)
}

func open(r *Reader, paths []string) (*Reader, error) {
	o := &r.options
	if err := o.Check(); err != nil {
		return nil, err
	}
	r.grains = cmp.Or(r.grains, usualGrains)
	o.Format = cmp.Or(o.Format, Auto)
	o.NeedRecords = o.NeedRecords || o.RevComp
	if o.Stdin == nil {
		o.Stdin = os.Stdin
	}
	var err error
	if r.inputs, err = listInputs(r.ctx, paths, o.Format); err != nil {
		return nil, err
	}
	if err := r.survey(); err != nil {
		return nil, err
	}
	r.buffer = bufio.NewReaderSize(nil, sourceBuffer)
	if o.RevComp {
		r.strand = newStrand(*o)
	}
	if len(r.inputs) == 0 { // an empty directory
		r.format = o.Format
		return r, nil
	}
	for err = r.openInput(0); err == nil && r.tellsNothing(); {
		r.format = ""
		err = r.openInput(r.index + 1)
	}
	if err != nil {
		_ = r.Close()
		return nil, err
	}
	return r, nil
}

// tellsNothing reports whether the current input is empty, so that the next should tell the format.
func (r *Reader) tellsNothing() bool {
	return r.options.Format == Auto && r.format == Lines && r.index+1 < len(r.inputs) && !r.text.more() && r.text.failure() == nil
}

// expect returns what the options and its name say about an input. The format is Auto where
// the content must tell.
func (r *Reader) expect(in input) (Format, unpacking) {
	switch o := r.options; {
	case o.Format == Raw:
		return Raw, unpackNever
	case o.Format.width() > 1:
		return o.Format, unpackByName
	case o.Format != Auto:
		return o.Format, unpackByContent
	case o.NeedRecords || o.DNA || formatByName(in.path) != Auto:
		return formatByName(in.path), unpackByContent
	}
	return Raw, unpackByName
}

// survey looks at the start of each regular file, for the size and the memory of the whole job,
// and for errors that should not wait until their file's turn.
func (r *Reader) survey() error {
	r.held, r.sized = bufferMemory, true
	if r.options.RevComp {
		r.held += strandBuffer
	}
	for _, in := range r.inputs {
		r.held += inputOverhead + int64(len(in.path))
	}
	if err := r.options.fit("reading these inputs", r.held); err != nil {
		return err
	}
	first, head := Auto, make([]byte, headSize)
	for i, in := range r.inputs {
		if err := r.ctx.Err(); err != nil {
			return err
		}
		format, unpack := r.expect(in)
		if first == Auto {
			first = format
		}
		err := checkAlike(first, format)
		if err == nil && in.regular() {
			err = r.surveyFile(&r.inputs[i], head)
		}
		if err != nil {
			return in.fail(err)
		}
		r.sized = r.sized && in.regular()
		if !in.regular() && i > 0 && unpack != unpackNever { // too early to look
			r.unpacker = max(r.unpacker, min(zstdCodec.memory(nil), r.allowance(nil).bytes))
		}
	}
	return nil
}

func (r *Reader) surveyFile(in *input, buffer []byte) error {
	head, err := in.readHead(buffer)
	if err != nil {
		return err
	}
	format, unpack := r.expect(*in)
	c, err := unpack.choose(in.path, head)
	switch {
	case err != nil:
		return err
	case c != nil:
		r.sized = false
		r.note(c.name)
		memory := c.memory(head)
		in.unpacker, in.shared = uint32(min(memory, math.MaxUint32)), blockSize(head) > 0 && in.size >= r.grains.leastShared
		return r.admit(c, memory)
	case in.size%int64(format.width()) != 0:
		return format.brokenToken(in.size)
	case int64(len(head)) > in.size: // as in /proc
		r.sized = false
	case (format == Auto || format.hasLines()) && encodingOf(head) != nil:
		r.bound += in.size / 2 // two bytes of UTF-16 make up to three of UTF-8
	}
	r.bound += in.size/int64(format.width()) + 1
	return nil
}

// checkAlike lets FASTA and FASTQ go together, and no other two formats.
func checkAlike(first, format Format) error {
	if first == format || first == Auto || format == Auto || first.IsSequence() && format.IsSequence() {
		return nil
	}
	return fmt.Errorf("it would be read as %s, but an input before it as %s; give --input to read all in one way", format.title(), first.title())
}

func (r *Reader) allowance(c *codec) allowance {
	o, held := r.options, r.held
	limit := allowance{bytes: math.MaxInt64, refuse: func(needed int64) error {
		return o.fit("decompressing this "+c.name+" archive", held+needed)
	}}
	if o.Memory > 0 {
		limit.bytes = o.Memory - held
	}
	return limit
}

// admit accounts for a decompressor.
func (r *Reader) admit(c *codec, memory int64) error {
	r.unpacker = max(r.unpacker, memory)
	return r.allowance(c).refuse(memory)
}

// note adds to the summary.
func (r *Reader) note(how string) {
	if how != "" && !slices.Contains(r.notes, how) {
		r.notes = append(r.notes, how)
	}
}

// openInput closes the current input, and opens the one with this index.
func (r *Reader) openInput(index int) error {
	r.closeSource()
	r.index, r.number, r.line = index, 0, 0
	r.text.starved = false
	r.turnFileTeam()
	in := r.inputs[index]
	format, unpack := r.expect(in)
	err := r.openSource(in, unpack)
	if err == nil {
		err = r.openParser(in, format)
	}
	if isCancellation(err) || err == nil {
		return err
	}
	return in.fail(err)
}

func (r *Reader) openSource(in input, unpack unpacking) (err error) {
	if r.source, err = openSource(r.ctx, in, r.options.Stdin, r.buffer); err != nil || unpack == unpackNever {
		return err
	}
	head, err := peekHead(r.buffer)
	if err != nil {
		return err
	}
	c, err := unpack.choose(in.path, head)
	if (c == nil) != (in.unpacker == 0) { // it has changed since the survey, by which the team counts
		r.closeFileTeam()
	}
	if c == nil {
		if unread := codecByContent(head); unread != nil {
			r.note("not decompressed though it starts like " + unread.name)
		}
		return err
	}
	memory := c.memory(head)
	if err := r.admit(c, memory); err != nil {
		return err
	}
	r.note(c.name)
	r.source.Reader = archive{r.unpack(in, c, memory, head), c}
	return nil
}

// unpack returns the decompressed bytes of the current source, from a team where one can help.
func (r *Reader) unpack(in input, c *codec, memory int64, head []byte) io.Reader {
	s, limit := r.source, r.allowance(c)
	alone := func() io.Reader {
		s.memory = memory
		s.decompressor = startReadAhead(s.ctx, func() (io.Reader, error) { return c.start(r.buffer, limit) })
		return s.decompressor
	}
	if r.fileTeam != nil {
		return &resuming{src: r.fileTeam.next(), again: func() io.Reader {
			r.closeFileTeam()
			return alone()
		}}
	}
	if plan, worth := r.planBlocks(in); worth && blockSize(head) > 0 {
		s.blockTeam = startBlockTeam(s.ctx, r.buffer, plan)
	}
	if s.blockTeam == nil {
		return alone()
	}
	return s.blockTeam
}

func (r *Reader) openParser(in input, format Format) error {
	var src io.Reader = r.source
	if format == Auto || format.hasLines() {
		text, encoding, err := decode(src)
		if err != nil {
			return err
		}
		r.note(encoding)
		r.text.reset(text)
		if r.options.Format == Auto {
			format = r.sniff(format)
		}
		src = &r.text
	}
	r.format = cmp.Or(r.format, format)
	if err := checkAlike(r.format, format); err != nil {
		return err
	}
	if format != r.format {
		r.note("also " + format.title())
	}
	r.parser = r.newParser(in, format, src)
	if r.options.DNA && !format.IsSequence() {
		r.parser = baseParser{r.parser}
	}
	return nil
}

// sniff settles the format of a text whose name says the given one, or Auto.
func (r *Reader) sniff(named Format) Format {
	head := r.text.peek(sniffSize)
	switch found := formatByContent(head); {
	case found.IsSequence():
		return found
	case named != Auto:
		return named
	case len(head) == 0 && r.format != "":
		return r.format
	case r.options.NeedRecords:
		return Lines
	}
	r.text.skip(byteOrderMark)
	return Raw
}

func (r *Reader) newParser(in input, format Format, src io.Reader) parser {
	switch format {
	case FASTA:
		return &fastaParser{scanner: &r.text, alphabet: r.options.alphabet(format)}
	case FASTQ:
		return &fastqParser{scanner: &r.text, alphabet: r.options.alphabet(format)}
	case Lines:
		return &linesParser{scanner: &r.text, keepSpaces: r.keepSpaces, padded: &r.padded}
	case Files:
		return newWholeParser(src, filepath.ToSlash(in.path), format)
	}
	return newWholeParser(src, filepath.Base(in.path), format)
}

func (r *Reader) closeSource() {
	if r.source != nil {
		r.source.close()
		r.source = nil
	}
}
