package bench

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/seqio"
)

// smallestPart is the fewest bytes of a file's first part that is worth a run.
const smallestPart = 64 << 10

// An ownFile is a file of the user's, as a corpus.
type ownFile struct {
	name   string
	format seqio.Format // of the corpus and its parts, which is FASTA for FASTQ
	parts  []string     // the corpora that hold its first symbols

	hasRecords   bool
	bytes, bases int64 // of its symbols; and those that are A, C, G, T or N
}

func (f *ownFile) isDNA() bool { return f.format == seqio.FASTA && 10*f.bases >= 9*f.bytes }

// A corpusFile is a corpus that does not lie in Options.Dir.
type corpusFile struct{ path, partOf string }

// adoptFiles makes corpora of the user's files, writes their parts under work, and returns their jobs.
func (o *Options) adoptFiles(ctx context.Context, work string) (jobs []Job, err error) {
	o.own = map[string]corpusFile{}
	for _, path := range o.Files {
		file, err := o.adopt(ctx, path, work)
		if err != nil {
			return nil, err
		}
		jobs = append(jobs, o.jobsFor(file)...)
	}
	for _, name := range Peers() {
		if o.Peers[name] != "" && !slices.ContainsFunc(jobs, func(j Job) bool { return j.Peer == name }) {
			return nil, fmt.Errorf("the peer %s does not take such files; under a name of your own, it is compared with the default build", name)
		}
	}
	return jobs, nil
}

func (o *Options) adopt(ctx context.Context, path, work string) (*ownFile, error) {
	if info, err := os.Stat(path); err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", path, extmem.Cause(err))
	} else if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file, and every run reads it again; name a directory of corpora with --corpora", path)
	}
	f := &ownFile{name: o.freeName(string(seqio.AppendEscaped(nil, []byte(filepath.Base(path)))))}
	plain, err := f.survey(ctx, path, seqio.Format(o.Format))
	if err != nil {
		return nil, err
	} else if f.bytes == 0 {
		return nil, fmt.Errorf("%s has no symbols to sort", path)
	}
	dir, err := os.MkdirTemp(work, "input")
	if err != nil {
		return nil, err
	}
	// A peer would sort the compressed bytes, and unpacking would blur the scaling.
	whole := path
	if !plain {
		whole = filepath.Join(dir, "whole")
		if err := f.copyStart(ctx, path, seqio.Format(o.Format), whole, math.MaxInt64); err != nil {
			return nil, err
		}
	}
	o.own[f.name] = corpusFile{path: whole}
	for _, step := range sizeSteps {
		if size := f.bytes * step / 1000 &^ 3; size >= smallestPart {
			name, part := o.freeName(fmt.Sprintf("%s@%g%%", f.name, float64(step)/10)), filepath.Join(dir, fmt.Sprint(step))
			if err := f.copyStart(ctx, whole, f.format, part, size); err != nil {
				return nil, err
			}
			o.own[name], f.parts = corpusFile{part, f.name}, append(f.parts, name)
		}
	}
	return f, nil
}

func (o *Options) freeName(wanted string) string {
	name := wanted
	for number := 2; o.own[name].path != ""; number++ {
		name = fmt.Sprintf("%s#%d", wanted, number)
	}
	return name
}

// survey reads a file through, and reports whether programs can be given it as it is.
func (f *ownFile) survey(ctx context.Context, path string, format seqio.Format) (plain bool, err error) {
	reader, err := seqio.Open(ctx, []string{path}, seqio.Options{Format: format})
	if err != nil {
		return false, err
	}
	defer reader.Close()
	var counts byteCounts
	buffer := make([]byte, 64<<10)
	for err = reader.Next(); err == nil; err = reader.Next() {
		size, err := io.CopyBuffer(&counts, reader, buffer)
		if f.bytes += size; err != nil {
			return false, err
		}
	}
	if !errors.Is(err, io.EOF) {
		return false, err
	}
	for _, base := range "ACGTN" {
		f.bases += counts[base]
	}
	if f.format, f.hasRecords = reader.Format(), reader.HasRecords(); !f.hasRecords {
		_, plain = reader.PlainFile()
		return plain, nil
	} else if f.format == seqio.FASTQ {
		f.format = seqio.FASTA
		return false, nil
	}
	// The reader notes all that it had to undo, such as compression, after the format's name.
	_, notes, _ := strings.Cut(strings.TrimSuffix(reader.Summary(), ", folded to upper case"), ",")
	return notes == "", nil
}

type byteCounts [256]int64

func (c *byteCounts) Write(data []byte) (int, error) {
	for _, b := range data {
		c[b]++
	}
	return len(data), nil
}

// copyStart writes the first bytes of a file's symbols, uncompressed, in f's format.
func (f *ownFile) copyStart(ctx context.Context, from string, format seqio.Format, to string, size int64) (err error) {
	reader, err := seqio.Open(ctx, []string{from}, seqio.Options{Format: format})
	if err != nil {
		return err
	}
	defer reader.Close()
	file, err := os.Create(to)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(file, 64<<10) // keeps its first error
	defer func() { err = errors.Join(err, out.Flush(), file.Close()) }()
	buffer := make([]byte, 64<<10)
	for size > 0 {
		if err := reader.Next(); err != nil {
			return ignore(err, io.EOF)
		}
		if f.format == seqio.FASTA {
			_, _ = fmt.Fprintf(out, ">%s\n", reader.Name())
		}
		// Hiding ReadFrom keeps each read a multiple of a token's size.
		copied, err := io.CopyBuffer(struct{ io.Writer }{out}, io.LimitReader(reader, size), buffer)
		if size -= copied; err != nil {
			return err
		}
		if f.hasRecords {
			_ = out.WriteByte('\n')
		}
	}
	return nil
}
