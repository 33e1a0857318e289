package index

import (
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index/internal/container"
	"github.com/bwtforge/bwtforge/index/internal/engine"
	"github.com/bwtforge/bwtforge/index/internal/scan"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
)

const pangram = "the quick brown fox jumps over the lazy dog, the end"

func smallBuild(tb testing.TB, kind store.Kind, o Options) string {
	in := scan.Input{Kind: kind, SymbolWidth: 1, Records: [][]byte{[]byte(pangram)}}
	if kind.HasRecords() {
		in.Records = append(in.Records, nil, []byte("thethethe"))
	}
	dir := filepath.Join(tb.TempDir(), "build")
	must(tb, in.Write(dir, false))
	o.NoSync = true
	must(tb, Create(tb.Context(), dir, o))
	return dir
}

// queryUnchecked loads and queries data in place of an index, as if it were too large for Open to
// compare with its checksum, and had a header that matches its own.
func queryUnchecked(x *Index, data []byte) error {
	data = append(extmem.Cast[byte](make([]uint64, len(data)/8+1))[:0], data...)
	if end := container.HeaderSize - 4; len(data) >= container.HeaderSize {
		binary.LittleEndian.PutUint32(data[end:], crc32.Checksum(data[:end], crc32.MakeTable(crc32.Castagnoli)))
	}
	err := x.guard(func() error {
		file, err := parse(x.build, x.kind, data)
		if err == nil {
			x.engine, err = layouts[layoutKey{x.kind, x.build.Kind}].Open(&engine.View{File: file, Build: x.build})
		}
		return err
	})
	if err != nil {
		return err
	}
	ctx, patterns := context.Background(), [][]byte{[]byte("the"), []byte("e"), []byte("lazy dog"), []byte("z")}
	_, err = x.Count(ctx, patterns...)
	return errors.Join(err, x.Locate(ctx, patterns, func(Hit) error { return nil }), x.Extract(ctx, io.Discard, 0, 1, int64(len(pangram))))
}

func checkReported(t *testing.T, err error) {
	if err != nil && !errors.Is(err, ErrDamaged) && !strings.Contains(err.Error(), "format version") {
		t.Fatalf("damage is reported as: %v", err)
	}
}

func openEachKind(tb testing.TB) (indexes []*Index, files [][]byte) {
	for _, kind := range store.Kinds {
		for _, t := range []Type{FM, R} {
			dir := smallBuild(tb, kind, Options{Type: t, Sample: 4})
			x, err := Open(dir, OpenOptions{Resources: extmem.Resources{Threads: 1}})
			must(tb, err)
			tb.Cleanup(func() { must(tb, x.Close()) })
			indexes, files = append(indexes, x), append(files, slices.Clone(x.mappings[0].Data))
		}
	}
	return indexes, files
}

func FuzzLoad(f *testing.F) {
	indexes, files := openEachKind(f)
	for i, file := range files {
		f.Add(uint8(i), file)
	}
	f.Fuzz(func(t *testing.T, kind uint8, data []byte) {
		checkReported(t, queryUnchecked(indexes[int(kind)%len(indexes)], data))
	})
}

func TestAnyDamagedWordEndsInAnAnswerOrAnError(t *testing.T) {
	indexes, files := openEachKind(t)
	for i, file := range files {
		must(t, queryUnchecked(indexes[i], file))
		for at := 0; at < len(file); at += 8 {
			if err := queryUnchecked(indexes[i], file[:at]); !errors.Is(err, ErrDamaged) {
				t.Fatalf("the first %d bytes give %v", at, err)
			}
			for _, word := range []uint64{0, 8, 1 << 40, ^uint64(0)} {
				damaged := slices.Clone(file)
				binary.LittleEndian.PutUint64(damaged[at:], word)
				checkReported(t, queryUnchecked(indexes[i], damaged))
			}
		}
	}
}

func TestOpenRefusesADamagedFileAndCreateMendsIt(t *testing.T) {
	dir := smallBuild(t, store.Multi, Options{})
	file := indexFile(t, dir)
	flipped := slices.Clone(file)
	flipped[len(file)/2] ^= 4
	must(t, os.WriteFile(filepath.Join(dir, FM.fileName()), flipped, 0o666))
	if _, err := Open(dir, OpenOptions{}); !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), "bwtforge index") {
		t.Errorf("a flipped bit gives %v", err)
	}
	for _, damaged := range [][]byte{flipped, file[:100]} {
		must(t, os.WriteFile(filepath.Join(dir, FM.fileName()), damaged, 0o666))
		must(t, Create(t.Context(), dir, Options{NoSync: true}))
		if !slices.Equal(indexFile(t, dir), file) {
			t.Error("the index is not made again")
		}
	}
}

func TestAFailedCreateChangesNothing(t *testing.T) {
	dir := smallBuild(t, store.EBWT, Options{Sample: 2})
	before := indexFile(t, dir)
	for failAt := int64(1); ; failAt++ {
		fsys := &testenv.FaultyFS{FailAt: failAt}
		err := Create(t.Context(), dir, Options{Resources: extmem.Resources{FS: fsys}, Sample: 2 + int(failAt), NoSync: true})
		if !fsys.Struck() {
			must(t, err)
			return
		}
		x, openErr := Open(dir, OpenOptions{})
		must(t, openErr)
		must(t, x.Close())
		entries, _ := os.ReadDir(filepath.Dir(dir))
		after := indexFile(t, dir)
		if unchanged := slices.Equal(after, before); unchanged != (err != nil) || len(entries) != 1 {
			t.Fatalf("call %d fails with %v: unchanged is %v, and there are %d entries", failAt, err, unchanged, len(entries))
		}
		before = after
	}
}
