package seqio

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"github.com/bwtforge/bwtforge/extmem"
)

const packedText = ">a\nACGT\n>b\nGG\n"

func pack[W io.WriteCloser](text string, open func(io.Writer) (W, error)) string {
	var packed bytes.Buffer
	w, err := open(&packed)
	if err == nil {
		_, err = w.Write([]byte(text))
		err = errors.Join(err, w.Close())
	}
	if err != nil {
		panic(err)
	}
	return packed.String()
}

func gzipped(text, extra string) string {
	return pack(text, func(w io.Writer) (*gzip.Writer, error) {
		z := gzip.NewWriter(w)
		z.Name, z.Extra = "name", []byte(extra)
		return z, nil
	})
}

func unhex(text string) string {
	data, _ := hex.DecodeString(text)
	return string(data)
}

// zstdFrame holds text as one raw block, and declares a window of 1 << log bytes.
func zstdFrame(text string, log byte) string {
	return zstdMagic + string([]byte{0, (log - 10) << 3, byte(len(text)<<3 | 1), 0, 0}) + text
}

func xzStream(text string, dictionary int) string {
	return pack(text, xz.WriterConfig{DictCap: dictionary, BlockSize: 8}.NewWriter)
}

// archives holds packedText, by the extension of its format.
var archives = map[string]string{
	".gz":  gzipped(packedText, ""),
	".zst": pack(packedText, func(w io.Writer) (*zstd.Encoder, error) { return zstd.NewWriter(w, zstd.WithEncoderConcurrency(1)) }),
	".xz":  xzStream(packedText, 4096),
	".bz2": unhex("425a6831314159265359523c55370000024f00001000012880040030002000310c082193089cab6334dcf177245385090523c55370"),
}

func TestArchivesAreRead(t *testing.T) {
	for extension, packed := range archives {
		t.Run(extension, func(t *testing.T) {
			for _, name := range []string{"x.FA" + strings.ToUpper(extension), "x.fa", "x.fa.gz"} {
				got, err := readPaths(Options{}, 8, writeFile(t, name, packed))
				wantRecords(t, got, err, "a=ACGT", "b=GG")
			}
			got, err := readText(Options{NeedRecords: true}, packed+packed)
			wantRecords(t, got, err, "a=ACGT", "b=GG", "a=ACGT", "b=GG")

			path := writeFile(t, "text"+extension, packed)
			got, err = readPaths(Options{}, 8, path)
			wantRecords(t, got, err, "text"+extension+"="+packedText)
			got, err = readPaths(Options{Format: Raw}, 8, path)
			wantRecords(t, got, err, "text"+extension+"="+packed)
			got, err = readText(Options{}, packed)
			wantRecords(t, got, err, "-="+packed)
		})
	}
}

func TestArchivesInParts(t *testing.T) {
	const bgzf = "BC\x02\x00\x00\x00"
	for _, packed := range []string{
		gzipped("", "") + gzipped(">a\nA", "") + gzipped("", "") + gzipped("C\n", "") + gzipped("", ""),
		gzipped(">a\nA", bgzf) + gzipped("C\n", bgzf) + gzipped("", bgzf),
		"\x50\x2a\x4d\x18\x02\x00\x00\x00.." + zstdFrame(">a\nA", 10) + zstdFrame("C", 12),
		xzStream(">a\nA", 4096) + strings.Repeat("\x00", 64) + xzStream("C", 4096) + "\x00\x00\x00\x00",
	} {
		got, err := readText(Options{Format: FASTA}, packed)
		wantRecords(t, got, err, "a=AC")
	}
	_, err := readText(Options{Format: FASTA}, gzipped(">a\nA\n", bgzf))
	wantError(t, err, "cut short", "BGZF")
}

func TestEveryCutOfAnArchiveIsRefused(t *testing.T) {
	dir := t.TempDir()
	for extension, packed := range archives {
		twice := packed + packed
		for size := range len(twice) {
			if size == len(packed) {
				continue
			}
			for _, name := range []string{"x.fa" + extension, "x" + extension} {
				_, err := readPaths(Options{}, 8, writeIn(t, dir, name, twice[:size]))
				if err == nil || !strings.Contains(err.Error(), name) || !strings.Contains(err.Error(), "archive is damaged") {
					t.Errorf("%s, cut to %d of twice %d bytes: %v", name, size, len(packed), err)
				}
			}
		}
	}
}

func TestDamagedArchivesAreRefused(t *testing.T) {
	for _, packed := range archives {
		middle := []byte(packed)
		middle[len(middle)/2+3] ^= 0x10
		for _, damaged := range []string{packed + "\n", packed + "\x00", packed + ">c\nACGTACGTACGTACGT\n", string(middle)} {
			_, err := readText(Options{Format: Files}, damaged)
			wantError(t, err, "standard input: ", "archive is damaged")
		}
	}
}

func TestNamedLikeAnArchive(t *testing.T) {
	got, err := readPaths(Options{}, 8, writeFile(t, "unpacked.fa.gz", packedText))
	wantRecords(t, got, err, "a=ACGT", "b=GG")
	_, err = readPaths(Options{}, 8, writeFile(t, "unpacked.gz", packedText))
	wantError(t, err, "--input raw")
	got, err = readText(Options{Format: U16, NeedRecords: true}, "\x1f\x8b\x08\x00")
	wantRecords(t, got, err, "-=\x1f\x8b\x08\x00")
	got, err = readText(Options{Format: Lines}, "BZh9 is a line")
	wantRecords(t, got, err, "1=BZh9 is a line")
}

func TestWindowsKeepToTheMemory(t *testing.T) {
	read := func(packed string, limit int64) error {
		_, err := readText(Options{Format: Lines, Memory: extmem.Usable(limit)}, packed)
		return err
	}
	for _, ordinary := range []string{zstdFrame("a", 23), xzStream("a", ordinaryWindow), archives[".bz2"], archives[".gz"]} {
		if err := read(ordinary, extmem.MinMemory); err != nil {
			t.Error(err)
		}
	}
	largeXZ := unhex("fd377a585a0000016922de36020021011a000000cc9033e9010000610000000043beb7e800011501a96334609042990d010000000001595a") // from xz -8
	for _, large := range []string{zstdFrame("a", 25), zstdFrame("a", 10) + zstdFrame("a", 25), largeXZ, archives[".xz"] + largeXZ} {
		err := read(large, extmem.MinMemory)
		tooLittle, ok := errors.AsType[*extmem.MemoryError](err)
		if !ok || tooLittle.Needed > 52<<20 {
			t.Fatalf("got %v, want the memory that is needed", err)
		}
		if err := read(large, tooLittle.Needed); err != nil {
			t.Errorf("with the memory that it asked for: %v", err)
		}
	}
	withAShare := func(limit int64) error {
		_, err := readText(Options{Format: Lines, Memory: extmem.Usable(limit) / 4, Limit: limit}, largeXZ)
		return err
	}
	if tooLittle, ok := errors.AsType[*extmem.MemoryError](withAShare(extmem.MinMemory)); !ok || withAShare(tooLittle.Needed) != nil {
		t.Errorf("with a share of the memory: the figure in %v is not enough", tooLittle)
	}
	r := mustOpen(t, Options{}, writeFile(t, "a", "a"), writeFile(t, "b.zst", zstdFrame("a", 25)))
	if r.MemoryNeeded() < 32<<20 {
		t.Errorf("%d bytes are said to be enough for a window of 32 MiB", r.MemoryNeeded())
	}
}
