package export

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// makeBuild stores any bytes as the transform of one record: exporting does not look further.
func makeBuild(t *testing.T, m store.Manifest, bwt []byte) string {
	t.Helper()
	must := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	dir := filepath.Join(t.TempDir(), "build")
	draft, err := store.Begin(dir, store.DraftOptions{FS: extmem.OS{}})
	must(err)
	defer draft.Close()
	m.Records, m.Width, m.Rows = 1, 4, int64(len(bwt)/m.SymbolWidth)
	if m.Length = m.Rows; m.Kind == store.Multi {
		m.Length--
	}
	m.Format, m.Version, m.Files = draft.Manifest.Format, draft.Manifest.Version, draft.Manifest.Files
	draft.Manifest = m
	for name, content := range map[string][]byte{store.BWTFile: bwt, store.NamesFile: nil, store.RecordsFile: appendWords(nil, uint64(m.Length), 0)} {
		file, err := draft.Create(name)
		must(err)
		_, err = file.Write(content)
		must(errors.Join(err, file.Close()))
	}
	must(draft.Publish())
	return dir
}

var dnaManifest = store.Manifest{Kind: store.Multi, SymbolWidth: 1, Terminator: '$', Input: store.Input{DNA: true}}

func exported(t *testing.T, dir string, format Format) []byte {
	t.Helper()
	var out bytes.Buffer
	result, err := To(t.Context(), dir, &out, Options{Format: format})
	if err != nil || result.Bytes != int64(out.Len()) {
		t.Fatalf("got %+v, %v for %d bytes", result, err, out.Len())
	}
	return out.Bytes()
}

func TestRLEOfSmallTransforms(t *testing.T) {
	for _, c := range []struct {
		manifest                 store.Manifest
		bwt                      string
		symbolWidth, lengthWidth uint64
		runs                     string
	}{
		{dnaManifest, "GC$$GGAA", 1, 1, "G\x01C\x01$\x02G\x02A\x02"},
		{store.Manifest{Kind: store.BWT, SymbolWidth: 1, Primary: 4}, "annbaa", 1, 1, "a\x01n\x02b\x01a\x02"},
		{store.Manifest{Kind: store.BWT, SymbolWidth: 1}, "", 1, 1, ""},
		{store.Manifest{Kind: store.BBWT, SymbolWidth: 1}, strings.Repeat("\x00", 1<<18) + "b", 1, 3, "\x00\x00\x00\x04b\x01\x00\x00"},
		{store.Manifest{Kind: store.BBWT, SymbolWidth: 2}, "ababac", 2, 1, "ab\x02ac\x01"},
		{store.Manifest{Kind: store.BBWT, SymbolWidth: 4}, strings.Repeat("abcd", 256), 4, 2, "abcd\x00\x01"},
	} {
		want := append(appendWords(nil, c.symbolWidth, c.lengthWidth), c.runs...)
		if got := exported(t, makeBuild(t, c.manifest, []byte(c.bwt)), RLE); !bytes.Equal(got, want) {
			t.Errorf("%.20q: got %q, want %q", c.bwt, got, want)
		}
	}
}

// drawRuns returns maximal runs of the given symbols.
func drawRuns(t *rapid.T, symbols []uint32, length *rapid.Generator[uint64], most int) (runs []run) {
	for range rapid.IntRange(1, most).Draw(t, "runs") {
		r := run{length.Draw(t, "length"), rapid.SampledFrom(symbols).Draw(t, "symbol")}
		if len(runs) == 0 || runs[len(runs)-1].symbol != r.symbol {
			runs = append(runs, r)
		}
	}
	return runs
}

func TestRunsAcrossPieces(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := drawRuns(t, []uint32{0, 1, 0xFFFF}, rapid.Uint64Range(1, 3*batchSize), 30)
		var symbols []uint16
		for _, r := range want {
			symbols = append(symbols, slices.Repeat([]uint16{uint16(r.symbol)}, int(r.length))...)
		}
		var got []run
		cutter := new(runCutter[uint16])
		for piece := range slices.Chunk(symbols, rapid.IntRange(1, batchSize).Draw(t, "piece")) {
			got = append(got, cutter.cut(piece)...)
		}
		if got = append(got, cutter.open); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestWhatCannotBeExported(t *testing.T) {
	plain := dnaManifest
	plain.Input.DNA = false
	damaged := makeBuild(t, dnaManifest, []byte("GC$$GGAA"))
	if err := os.WriteFile(filepath.Join(damaged, store.BWTFile), []byte("GC$$GGAC"), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		dir    string
		format Format
		want   string
	}{
		{damaged, RLE, "checksum"}, {damaged, FMD, "checksum"}, {damaged, "bam", "unknown export format"},
		{makeBuild(t, plain, []byte("A$")), FMD, "--dna"},
		{makeBuild(t, dnaManifest, []byte("X$")), FMD, "no base"},
		{t.TempDir(), RLE, "not a bwtforge build"},
	} {
		var out bytes.Buffer
		if _, err := To(t.Context(), c.dir, &out, Options{Format: c.format}); err == nil || !strings.Contains(err.Error(), c.want) || out.Len() > 0 {
			t.Errorf("got %v and %d bytes, want an error with %q and none", err, out.Len(), c.want)
		}
	}
}

func TestTheFileAppearsWholeOrNotAtAll(t *testing.T) {
	dir := makeBuild(t, dnaManifest, bytes.Repeat([]byte("ACGT$"), 100_000))
	for _, format := range []Format{RLE, FMD} {
		want := exported(t, dir, format)
		for _, fault := range []testenv.Fault{testenv.IOError, testenv.ShortWrite} {
			for faulty := (&testenv.FaultyFS{Fault: fault, FailAt: 1}); ; faulty = (&testenv.FaultyFS{Fault: fault, FailAt: faulty.FailAt + 1}) {
				path := filepath.Join(t.TempDir(), "out")
				_, err := ToFile(t.Context(), dir, path, Options{Format: format, Resources: extmem.Resources{FS: faulty}})
				got, _ := os.ReadFile(path)
				left, _ := os.ReadDir(filepath.Dir(path))
				if (err != nil) != faulty.Struck() || (err == nil || len(left) > 0) && (len(left) != 1 || !bytes.Equal(got, want)) {
					t.Fatalf("%s, call %d fails: got %v, %d bytes, and the files %v", format, faulty.FailAt, err, len(got), left)
				}
				if err == nil {
					break
				}
			}
		}
	}
}

func TestTheBuildIsNotOverwritten(t *testing.T) {
	dir := makeBuild(t, dnaManifest, []byte("A$"))
	for _, name := range []string{store.BWTFile, store.ManifestFile} {
		if _, err := ToFile(t.Context(), dir, filepath.Join(dir, name), Options{Format: RLE}); err == nil {
			t.Errorf("%s is overwritten", name)
		}
	}
	if width := binary.LittleEndian.Uint64(exported(t, dir, RLE)); width != 1 {
		t.Errorf("symbols are %d bytes wide", width)
	}
}

func TestCancelling(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := To(ctx, makeBuild(t, dnaManifest, []byte("A$")), &bytes.Buffer{}, Options{Format: FMD}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
