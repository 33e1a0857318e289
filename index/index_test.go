package index

import (
	"bytes"
	"context"
	"flag"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index/internal/scan"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.checks", "50") // each case writes several builds
	testenv.Main(m)
}

func must(t rapid.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func spelled(in scan.Input, text []byte) []byte {
	return store.EncodeEntries(make([]byte, 4*len(text)), in.Symbols(text), in.SymbolWidth)
}

func indexFile(t rapid.TB, dir string) []byte {
	data, err := os.ReadFile(filepath.Join(dir, FM.fileName()))
	must(t, err)
	return data
}

// checkSearches compares Count and Locate with a scan.
func checkSearches(t rapid.TB, x *Index, in scan.Input, patterns [][]byte) {
	var given [][]byte
	for _, pattern := range patterns {
		given = append(given, spelled(in, pattern))
	}
	counts, err := x.Count(context.Background(), given...)
	must(t, err)
	found, last := make([][]int64, len(patterns)), 0
	must(t, x.Locate(context.Background(), given, func(hit Hit) error {
		if hit.Pattern < last || hit.Offset >= int64(len(in.Records[hit.Record])) || string(hit.Name) != strconv.Itoa(int(hit.Record)) {
			t.Errorf("after pattern %d comes %+v", last, hit)
		}
		found[hit.Pattern], last = append(found[hit.Pattern], in.Start(int(hit.Record))+hit.Offset), hit.Pattern
		return nil
	}))
	for i, pattern := range patterns {
		if want := in.Occurrences(pattern, false); counts[i] != int64(len(want)) || !slices.Equal(found[i], want) {
			t.Errorf("%q: counted %d, located %v, want %v", pattern, counts[i], found[i], want)
		}
	}
}

func checkExtract(t rapid.TB, x *Index, in scan.Input, record, start, end int) {
	var got bytes.Buffer
	must(t, x.Extract(context.Background(), &got, int64(record), int64(start), int64(end)))
	if want := spelled(in, in.Records[record][start:end]); !bytes.Equal(got.Bytes(), want) {
		t.Errorf("record %d from %d to %d is %.99q, want %.99q", record, start, end, got.Bytes(), want)
	}
}

func TestFMIndexEqualsAScan(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "build")
	for _, kind := range []store.Kind{store.BWT, store.Multi, store.EBWT} {
		rapid.Check(t, func(r *rapid.T) {
			in := scan.DrawInput(r, kind)
			in.DNA = in.SymbolWidth == 1 && len(bytes.Trim(slices.Concat(in.Records...), "ACGT")) == 0
			options := Options{Sample: rapid.SampledFrom([]int{1, 2, 3, 7, 32, 1000}).Draw(r, "sample"), NoSync: true}
			must(r, in.Write(dir, true))
			must(r, Create(t.Context(), dir, options))
			fromArray := indexFile(r, dir)
			options.Threads = rapid.IntRange(1, 3).Draw(r, "threads")
			must(r, in.Write(dir, false))
			must(r, Create(t.Context(), dir, options))
			if !bytes.Equal(indexFile(r, dir), fromArray) {
				r.Fatal("walks and the suffix array give different files")
			}
			x, err := Open(dir, OpenOptions{})
			must(r, err)
			defer x.Close()

			patterns := [][]byte{[]byte("`"), []byte("A`")} // the terminator
			for i, record := range in.Records {
				start := rapid.IntRange(0, len(record)).Draw(r, "start")
				checkExtract(r, x, in, i, start, rapid.IntRange(start, len(record)).Draw(r, "end"))
				checkExtract(r, x, in, i, 0, len(record))
				if len(record) > 0 {
					patterns = append(patterns, scan.Pattern(r, record), scan.Pattern(r, slices.Concat(in.Records...)),
						record, bytes.Repeat(record, 3)[start:], record[:1])
				}
			}
			if in.DNA { // other letters would be folded
				patterns = slices.DeleteFunc(patterns, func(p []byte) bool { return len(bytes.Trim(p, "ACGT")) > 0 })
			}
			checkSearches(r, x, in, patterns)
		})
	}
}

// largeBuild makes a build of four records, of which the last is periodic.
func largeBuild(tb testing.TB, kind store.Kind, size int) (string, scan.Input) {
	in, random := scan.Input{Kind: kind, SymbolWidth: 1}, rand.New(rand.NewPCG(1, 2))
	for _, length := range []int{size / 2, size / 4, size / 8, size / 8} {
		record := make([]byte, length)
		for i := range record {
			record[i] = 'A' + byte(random.IntN(1+random.IntN(60)))
		}
		in.Records = append(in.Records, record)
	}
	in.Records[3] = bytes.Repeat(in.Records[3][:size/32], 4)
	dir := filepath.Join(tb.TempDir(), "build")
	var fasta []byte
	for i, record := range in.Records {
		fasta = slices.Concat(fasta, []byte(">"+strconv.Itoa(i)+"\n"), record, []byte("\n"))
	}
	_, err := construct.Build(tb.Context(), []string{"-"}, dir, construct.Options{
		Kind: kind, NoSync: true, Input: construct.Input{Format: construct.FormatFASTA, KeepCase: true, Stdin: bytes.NewReader(fasta)},
	})
	must(tb, err)
	return dir, in
}

func TestAnIndexLargerThanMemoryAnswersManyGoroutines(t *testing.T) {
	dir, in := largeBuild(t, store.Multi, 3<<20)
	small := extmem.Resources{Memory: extmem.MinMemory, Threads: 3}
	must(t, Create(t.Context(), dir, Options{Resources: small, Sample: 1, NoSync: true}))
	big := small
	big.Memory = 1 << 30
	for _, resources := range []extmem.Resources{big, {Memory: extmem.MinMemory}} {
		x, err := Open(dir, OpenOptions{Resources: resources})
		must(t, err)
		if paged := x.pager != nil; paged != (resources.Memory == extmem.MinMemory) {
			t.Fatalf("with %d bytes, paged is %v", resources.Memory, paged)
		}
		var group sync.WaitGroup
		for i, record := range in.Records[:3] {
			group.Go(func() {
				checkSearches(t, x, in, [][]byte{record[:2], record[9:12], record[99:130], []byte("~")})
				checkExtract(t, x, in, i, 77, 77+extractPiece*3/2)
			})
		}
		group.Wait()
		must(t, x.Close())
	}
}
