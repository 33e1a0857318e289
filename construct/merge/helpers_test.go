package merge

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify/naive"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.checks", "40") // each case writes several builds
	testenv.Main(m)
}

var background = context.Background()

// A tester is a *testing.T or a *rapid.T.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
}

func check(t tester, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%s", testenv.Explain(err))
	}
}

type record struct {
	name    string
	symbols []uint32
}

// recordsOf names the texts r0, r1 and so on.
func recordsOf[T string | []byte](texts ...T) []record {
	var records []record
	for i, text := range texts {
		r := record{name: fmt.Sprint("r", i)}
		for _, symbol := range []byte(text) {
			r.symbols = append(r.symbols, uint32(symbol))
		}
		records = append(records, r)
	}
	return records
}

// A layout is all of a build but its records.
type layout struct {
	store.Manifest
	arrays []string
}

func layoutOf(kind store.Kind, arrays ...string) layout {
	l := layout{store.Manifest{Kind: kind, SymbolWidth: 1, Width: 4, Input: store.Input{Format: "fasta"}}, arrays}
	if kind == store.Multi {
		l.Terminator = '$'
	}
	return l
}

// write makes a build by naive sorting, and returns dir.
func (l layout) write(t tester, dir string, records []record) string {
	t.Helper()
	draft, err := store.Begin(dir, store.DraftOptions{FS: extmem.OS{}})
	check(t, err)
	defer draft.Close()
	m := &draft.Manifest
	m.Kind, m.SymbolWidth, m.Width, m.Terminator, m.Input = l.Kind, l.SymbolWidth, l.Width, l.Terminator, l.Input
	writer, err := store.NewRecordWriter(draft)
	check(t, err)
	var texts [][]uint32
	for _, r := range records {
		check(t, writer.Add([]byte(r.name), int64(len(r.symbols))))
		texts = append(texts, l.recode(r.symbols, false))
	}
	check(t, writer.Close())
	result := naive.Transform(naive.Kind(l.Kind), texts, 0)
	bwt := l.recode(result.BWT, true)
	m.Records, m.Length, m.Rows, m.Runs = writer.Count, writer.Symbols, int64(len(bwt)), int64(len(slices.Compact(slices.Clone(bwt))))
	m.Alphabet = int64(len(slices.Compact(slices.Sorted(slices.Values(slices.Concat(texts...))))))

	put := func(name string, data []byte) {
		output, err := draft.Create(name)
		check(t, err)
		_, err = output.Write(data)
		check(t, err)
		check(t, output.Close())
	}
	put(store.BWTFile, store.EncodeEntries(make([]byte, 4*len(bwt)), bwt, l.SymbolWidth))
	for _, name := range l.arrays {
		values := map[string][]int64{store.SAFile: result.SA, store.LCPFile: result.LCP, store.DAFile: result.DA}[name]
		put(name, store.EncodeEntries(make([]byte, 8*len(values)), values, l.Width))
	}
	if l.Kind == store.EBWT {
		put(store.StartsFile, extmem.Cast[byte](result.Starts))
	}
	check(t, draft.Publish())
	return dir
}

// recode turns symbols into their codes, or back.
func (l layout) recode(text []uint32, back bool) []uint32 {
	text = slices.Clone(text)
	codes, symbols := l.Order().ByteTables()
	switch {
	case l.SymbolWidth > 1 && back:
		store.NewCoder[uint32](l.Order()).Decode(text)
	case l.SymbolWidth > 1:
		store.NewCoder[uint32](l.Order()).Encode(text)
	default:
		if back {
			codes = symbols
		}
		for i, symbol := range text {
			text[i] = uint32(codes[symbol])
		}
	}
	return text
}

// contents returns the files in a directory.
func contents(t tester, dir string) map[string][]byte {
	t.Helper()
	entries, err := os.ReadDir(dir)
	check(t, err)
	files := map[string][]byte{}
	for _, entry := range entries {
		files[entry.Name()], err = os.ReadFile(filepath.Join(dir, entry.Name()))
		check(t, err)
	}
	return files
}

func mustHold(t tester, dir string, want map[string][]byte) {
	t.Helper()
	got := contents(t, dir)
	names := slices.Sorted(maps.Keys(want))
	if have := slices.Sorted(maps.Keys(got)); !slices.Equal(have, names) {
		t.Fatalf("%s has the files %v, want %v", dir, have, names)
	}
	for _, name := range names {
		if !bytes.Equal(got[name], want[name]) {
			t.Fatalf("%s differs:\n got %.600q\nwant %.600q", name, got[name], want[name])
		}
	}
}

// mustLeaveOnly checks that nothing else is left in a directory.
func mustLeaveOnly(t tester, dir string, names ...string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	check(t, err)
	for _, entry := range entries {
		if !slices.Contains(names, entry.Name()) {
			t.Fatalf("%s was left in %s", entry.Name(), dir)
		}
	}
}
