package seqio

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/internal/testenv"
)

func TestWhatAReaderTellsBeforeReading(t *testing.T) {
	for _, c := range []struct {
		name, content string
		options       Options
		summary       string
		records       bool
		plain         bool
		bound         int64 // 0 for unknown
	}{
		{"x.txt", ">a\r\nac", Options{}, "raw text", false, true, 7},
		{"x.fa", ">a\r\nac", Options{Format: Raw, NeedRecords: true}, "raw text", false, true, 7},
		{"x.txt", "acgt", Options{DNA: true}, "raw text, as ACGTN", false, false, 5},
		{"x.txt.gz", gzipped("a", ""), Options{}, "raw text, gzip", false, false, 0},
		{"x", "\x1f\x8b\x08", Options{}, "raw text, not decompressed though it starts like gzip", false, true, 4},
		{"x.FNA", ">a\nac", Options{KeepCase: true}, "FASTA, case kept", true, false, 6},
		{"x.fa", "@a\na\n+\nI", Options{}, "FASTQ, folded to upper case", true, false, 9},
		{"x.fa.gz", gzipped(">a", ""), Options{}, "FASTA, gzip, folded to upper case", true, false, 0},
		{"x", "ac", Options{DNA: true, RevComp: true}, "lines, as ACGTN, with reverse complements", true, false, 6},
		{"x", "\xff\xfe\xac\x20\xac\x20\xac\x20", Options{Format: Lines}, "lines, UTF-16", true, false, 13},
		{"x", "abcdefgh", Options{Format: U16}, "u16 tokens", false, true, 5},
		{"x", "abcdefgh", Options{Format: U32, NeedRecords: true}, "u32 tokens", true, false, 3},
	} {
		r := mustOpen(t, c.options, writeFile(t, c.name, c.content))
		_, plain := r.PlainFile()
		bound, sized := r.SizeBound()
		if r.Summary() != c.summary || r.HasRecords() != c.records || plain != c.plain || bound != c.bound || sized != (c.bound > 0) {
			t.Errorf("%+v: got %q, records %v, plain %v, bound %d", c, r.Summary(), r.HasRecords(), plain, bound)
		}
	}
}

func TestSummaryTellsOfSpacesAroundLines(t *testing.T) {
	for text, want := range map[string]string{
		"a b\n \nc": "lines", "a\nb \n": "lines, spaces around lines kept", "\ta": "lines, spaces around lines kept",
	} {
		r := mustOpen(t, Options{Format: Lines}, writeFile(t, "lines", text))
		if _, err := drain(r, 1); err != nil || r.Summary() != want {
			t.Errorf("%q: got %q, %v", text, r.Summary(), err)
		}
	}
}

func TestSeveralInputs(t *testing.T) {
	fasta, fastq := writeFile(t, "a.fa", ">a\nAC"), writeFile(t, "b.fq.gz", gzipped("@b\nG\n+\nI", ""))
	text, packed, empty := writeFile(t, "c", "one\n\ntw"), writeFile(t, "d.gz", gzipped("o\nthree", "")), writeFile(t, "e", "")

	got, err := readPaths(Options{NeedRecords: true, Stdin: strings.NewReader(">s\nT")}, 8, empty, fasta, empty, "-", fastq, fasta)
	wantRecords(t, got, err, "a=AC", "s=T", "b=G", "a=AC")
	got, err = readPaths(Options{}, 8, text, empty, packed)
	wantRecords(t, got, err, "c=one\n\ntwo\nthree")
	got, err = readPaths(Options{NeedRecords: true}, 8, text, empty, packed)
	wantRecords(t, got, err, "1=one", "3=tw", "1=o", "2=three")
	got, err = readPaths(Options{Format: U16, NeedRecords: true}, 3, writeFile(t, "t", "abcd"), empty)
	wantRecords(t, got, err, "t=abcd", "e=")

	for _, c := range []struct {
		options Options
		paths   []string
		want    string
	}{
		{Options{}, nil, "no input"},
		{Options{}, []string{fasta, fasta + ".missing"}, "a.fa.missing: "},
		{Options{}, []string{fasta, text}, "would be read as raw text, but an input before it as FASTA"},
		{Options{NeedRecords: true}, []string{text, fasta}, "would be read as FASTA, but an input before it as lines"},
		{Options{}, []string{"-", text, "-"}, "given twice"},
		{Options{}, []string{t.TempDir()}, "--input files"},
		{Options{Format: U16}, []string{text, text}, "7 bytes are no whole number"},
		{Options{Format: U16}, []string{packed, packed}, "7 bytes are no whole number"},
		{Options{Format: "fast"}, []string{fasta}, `unknown input format "fast"`},
		{Options{RevComp: true}, []string{fasta}, "add --dna"},
		{Options{Format: Raw, DNA: true, RevComp: true}, []string{text}, "is one text"},
		{Options{Format: U32, DNA: true}, []string{text}, "--dna is for letters"},
	} {
		_, err := readPaths(c.options, 8, c.paths...)
		wantError(t, err, c.want)
	}
}

func TestDirectoryOfFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, content := range map[string]string{
		"d/b": ">x\r\n", "d/a/z": "", "d/a.gz": gzipped("packed", ""), "d/.hidden": "h", "d/B": "upper", "d/.out.partial/lock": "", "first": "1",
	} {
		writeIn(t, ".", name, content)
	}
	got, err := readPaths(Options{Format: Files}, 2, "first", "d")
	wantRecords(t, got, err, "first=1", "d/.hidden=h", "d/B=upper", "d/a.gz=packed", "d/a/z=", "d/b=>x\r\n")
	got, err = readPaths(Options{Format: Files}, 2, t.TempDir())
	wantRecords(t, got, err)
}

func TestNextSkipsAndChecksUnreadSymbols(t *testing.T) {
	r := mustOpen(t, Options{DNA: true, RevComp: true}, writeFile(t, "x.fq", "\n@a\nAAC\n+\nIII\n@b\nG\n+\n"))
	if err := errors.Join(r.Next(), r.Next()); err != nil {
		t.Fatal(err)
	}
	if symbols, _ := io.ReadAll(r); string(symbols) != "GTT" || !strings.HasSuffix(r.Where(), `x.fq: record 1 "a/rc" (line 2)`) {
		t.Errorf("got %q at %s", symbols, r.Where())
	}
	if err := r.Next(); err != nil {
		t.Fatal(err)
	}
	for range 2 {
		wantError(t, r.Next(), `record 2 "b" (line 9): 1 bases but 0 quality values`)
	}
}

func randomBases(n int) []byte {
	symbols, random := make([]byte, n), rand.New(rand.NewPCG(1, 2))
	for i := range symbols {
		symbols[i] = "ACGT"[random.Uint32()%4]
	}
	return symbols
}

func TestReverseComplementBeyondMemory(t *testing.T) {
	var text string
	var want []string
	for _, size := range []int{2*strandBuffer + 5, strandBuffer, 3, strandBuffer + 1} {
		forward := randomBases(size)
		text, want = text+">a\n"+string(forward)+"\n", append(want, "a="+string(forward))
		slices.Reverse(forward)
		want = append(want, "a/rc="+strings.NewReplacer("A", "T", "C", "G", "G", "C", "T", "A").Replace(string(forward)))
	}
	for failAt := int64(1); ; failAt++ {
		faulty := &testenv.FaultyFS{FailAt: failAt}
		o := Options{DNA: true, RevComp: true, TempDir: t.TempDir(), FS: faulty}
		got, err := readText(o, text)
		if left, _ := os.ReadDir(o.TempDir); len(left) > 0 {
			t.Errorf("%s is left behind", left[0].Name())
		}
		if err == nil {
			if wantRecords(t, got, err, want...); failAt < 5 {
				t.Errorf("only %d calls reached the scratch file", failAt)
			}
			return
		}
		wantError(t, err, "scratch space")
	}
}

func TestCancellingEndsAWaitingRead(t *testing.T) {
	for _, sent := range []string{"", ">a\n" + strings.Repeat("A", 2*sniffSize), gzipped(">a\n"+string(randomBases(9000)), "")[:2*headSize]} {
		ctx, cancel := context.WithCancel(t.Context())
		stdin, writer := io.Pipe()
		go func() {
			_, _ = io.WriteString(writer, sent)
			cancel()
		}()
		r, err := Open(ctx, []string{"-"}, Options{NeedRecords: true, Stdin: stdin})
		if err == nil {
			_, err = drain(r, 100)
			err = errors.Join(err, r.Close())
		}
		if !errors.Is(err, context.Canceled) {
			t.Errorf("got %v, want a cancellation", err)
		}
		_ = writer.Close()
	}
}

func TestRecordsAllocateNothing(t *testing.T) {
	for _, record := range []string{">name\nACGT\n", "@name\nACGT\n+\nIIII\n", "ACGT\n"} {
		r := mustOpen(t, Options{DNA: true, RevComp: true}, writeFile(t, "tiny", strings.Repeat(record, 30_000)))
		buffer, symbols := make([]byte, 16), 0
		allocations := testing.AllocsPerRun(29, func() {
			for range 2000 {
				err := r.Next()
				for err == nil {
					var n int
					n, err = r.Read(buffer)
					symbols += n
				}
			}
		})
		if allocations > 0 || symbols != 240_000 {
			t.Errorf("%q: %v allocations for 2,000 records, %d symbols in all", record, allocations, symbols)
		}
	}
}

func BenchmarkRead(b *testing.B) {
	var wrapped strings.Builder
	for line := range slices.Chunk(randomBases(32<<20), 70) {
		wrapped.WriteString(string(line) + "\n")
	}
	read := string(randomBases(150))
	for name, content := range map[string]string{
		"genome.fa": ">a\n" + wrapped.String(),
		"crlf.fa":   ">a\r\n" + strings.ReplaceAll(wrapped.String(), "\n", "\r\n"),
		"tiny.fa":   strings.Repeat(">name\nACGTACGTACGT\n", 1<<20),
		"reads.fq":  strings.Repeat("@name of a read\n"+read+"\n+\n"+read+"\n", 1<<17),
		"lines":     wrapped.String(),
	} {
		path, buffer := writeFile(b, name, content), make([]byte, 256<<10)
		b.Run(filepath.Base(path), func(b *testing.B) {
			b.SetBytes(int64(len(content)))
			for b.Loop() {
				for r := mustOpen(b, Options{NeedRecords: true}, path); r.Next() == nil; {
					for err := error(nil); err == nil; {
						_, err = r.Read(buffer)
					}
				}
			}
		})
	}
}
