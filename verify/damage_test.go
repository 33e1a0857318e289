package verify

import (
	"bytes"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/internal/naivebuild"
	"github.com/bwtforge/bwtforge/internal/store"
)

func entryWidth(b *naivebuild.Build, name string) int {
	switch name {
	case store.BWTFile:
		return b.SymbolWidth
	case store.RecordsFile, store.StartsFile:
		return 8
	case store.NamesFile:
		return 1
	}
	return b.Width
}

// swap exchanges two entries, and reports whether they differ.
func swap(data []byte, width, i, j int) bool {
	a, b := data[i*width:][:width], data[j*width:][:width]
	for k := range a {
		a[k], b[k] = b[k], a[k]
	}
	return !bytes.Equal(a, b)
}

// judge saves a changed build with fresh checksums and counts. It must fail with its input, and
// may pass without only if it has become the correct build of something else.
func (b bench) judge(spec naivebuild.Spec, build *naivebuild.Build, changed string, o Options) error {
	build.Recount()
	b.must(build.Save(b.dir))
	report, err := Build(b.t.Context(), b.dir, build.Inputs, o)
	if err == nil && !report.Renamed || err != nil && !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrMismatch) {
		return errors.Join(errors.New("with the input, it is not found wrong"), err)
	}
	if err := b.verify(nil, o); errors.Is(err, ErrDamaged) || changed == store.NamesFile {
		return nil
	} else if err != nil {
		return err
	}
	other, err := b.inverse(spec).Make(b.t.TempDir())
	b.must(err)
	for name, data := range build.Data {
		if name != store.NamesFile && name != store.RecordsFile && !bytes.Equal(data, other.Data[name]) {
			return errors.New("without the input it passes, but " + name + " is not that of its inverse")
		}
	}
	return nil
}

func TestRandomDamageIsCaught(t *testing.T) {
	b := newBench(t)
	rapid.Check(t, func(t *rapid.T) {
		spec, o := naivebuild.Draw(t), drawOptions(t)
		build := b.make(spec)
		for _, name := range slices.Sorted(maps.Keys(build.Data)) {
			data, width := build.Data[name], rapid.SampledFrom([]int{entryWidth(build, name), 1}).Draw(t, "unit")
			if len(data) == 0 {
				continue
			}
			original, place := slices.Clone(data), rapid.IntRange(0, len(data)/width-1)
			if i := place.Draw(t, "i"); !swap(data, width, i, place.Draw(t, "j")) {
				data[i*width] ^= 1
			}
			if build.Recount(); build.Alphabet <= build.Length { // or the manifest is refused
				if err := b.judge(spec, build, name, o); err != nil {
					t.Fatalf("%s: %v", name, err)
				}
			}
			copy(data, original)
		}
	})
}

// Equal rotations are the hard case: swapping them changes no symbol.
func TestEverySwapIsCaught(t *testing.T) {
	b := newBench(t)
	for _, spec := range []naivebuild.Spec{
		specOf(store.BWT, "abaab"), specOf(store.BBWT, "ababaa"), specOf(store.Multi, "ab", "", "ab"), specOf(store.EBWT, "a", "abab", "a", "ba"),
	} {
		build := b.make(spec)
		for name, data := range build.Data {
			width := entryWidth(build, name)
			for i := 0; i < len(data)/width && name != store.NamesFile; i++ {
				for j := range i {
					if swap(data, width, i, j) {
						if err := b.judge(spec, build, name, methods[(i+j)%len(methods)]); err != nil {
							t.Errorf("%s, entries %d and %d of %s: %v", spec.Kind, j, i, name, err)
						}
					}
					swap(data, width, i, j)
				}
			}
		}
	}
}

// Without arrays, only the walk can see a swap.
func TestEverySwapInABareTransformIsCaught(t *testing.T) {
	b := newBench(t)
	for _, spec := range []naivebuild.Spec{specOf(store.BWT, "abaabc"), specOf(store.Multi, "ab", "", "cab")} {
		spec.Arrays = nil
		build := b.make(spec)
		data := build.Data[store.BWTFile]
		for i := range data {
			for j := range i {
				if swap(data, 1, i, j) {
					if err := b.judge(spec, build, store.BWTFile, compact); err != nil {
						t.Errorf("%s, entries %d and %d: %v", spec.Kind, j, i, err)
					}
				}
				swap(data, 1, i, j)
			}
		}
	}
}

func TestConsistentlyWrongTiesAreCaught(t *testing.T) {
	type arrays = map[string][]int64
	b := newBench(t)
	for _, c := range []struct {
		spec  naivebuild.Spec
		wrong arrays
		want  string
	}{
		{specOf(store.EBWT, "ab", "ab"), arrays{"sa": {2, 0, 3, 1}, "da": {1, 0, 1, 0}, "starts": {1, 0}}, "records 1 and 2 are not in their order"},
		{specOf(store.EBWT, "abab"), arrays{"sa": {2, 0, 3, 1}, "starts": {1}}, "belongs to no record"},
		{specOf(store.EBWT, "abab"), arrays{"sa": {0, 2, 3, 1}}, "do not belong together"},
		{specOf(store.EBWT, "ab", "ab"), arrays{"da": {1, 0, 1, 0}}, "wrong record"},
		{specOf(store.EBWT, "a", "a"), arrays{"starts": {0, 0}}, "start"},
		{specOf(store.BBWT, "abab"), arrays{"sa": {2, 0, 3, 1}}, "wrong position"},
		{specOf(store.Multi, "a", "a"), arrays{"sa": {3, 1, 2, 0}}, "sa, bwt and records"},
		{specOf(store.Multi, "a", "a"), arrays{"lcp": {0, 1, 0, 2}}, "lcp, bwt and records"},
	} {
		build := b.make(c.spec)
		for name, values := range c.wrong {
			build.Data[name] = naivebuild.Encode(values, entryWidth(build, name))
		}
		b.must(build.Save(b.dir))
		for _, o := range methods {
			if err := b.verify(nil, o); !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%s with %v: got %v, want %q", c.spec.Kind, c.wrong, err, c.want)
			}
		}
	}
}

func TestWrongCountsAreCaught(t *testing.T) {
	b := newBench(t)
	for _, c := range []struct {
		kind   store.Kind
		change func(*store.Manifest)
		want   string
	}{
		{store.BWT, func(m *store.Manifest) { m.Runs-- }, "runs"},
		{store.BWT, func(m *store.Manifest) { m.Alphabet++ }, "distinct symbols"},
		{store.BWT, func(m *store.Manifest) { m.Primary++ }, "do not belong together"},
		{store.BWT, func(m *store.Manifest) { m.Input.DNA = true }, "--dna"},
		{store.BWT, func(m *store.Manifest) { m.Input.Format = "u16" }, "input format"},
		{store.BBWT, func(m *store.Manifest) { m.LyndonFactors++ }, "4 Lyndon factors, 3 of them distinct"},
		{store.BBWT, func(m *store.Manifest) { m.DistinctLyndonFactors++ }, "4 Lyndon factors, 3 of them distinct"},
		{store.EBWT, func(m *store.Manifest) { m.Primary++ }, "its kind has not"},
		{store.Multi, func(m *store.Manifest) { m.Terminator = 'a' }, "3 terminators"},
		{store.Multi, func(m *store.Manifest) { m.Input.RevComp = true }, "reverse complements"},
	} {
		build := b.make(specOf(c.kind, "banana"))
		c.change(&build.Manifest)
		b.must(build.Save(b.dir))
		if err := b.verify(nil, least); !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.kind, err, c.want)
		}
	}
}

func TestEveryChecksumIsChecked(t *testing.T) {
	b := newBench(t)
	build := b.make(specOf(store.EBWT, "banana", "nab"))
	build.Data["index.fm"] = []byte("anything")
	for name, data := range build.Data {
		b.must(build.Save(b.dir))
		report, err := Build(t.Context(), b.dir, nil, least)
		if err != nil || !slices.Equal(report.Opaque, []string{"index.fm"}) {
			t.Fatalf("the whole build: got %+v, %v", report, err)
		}
		path := filepath.Join(b.dir, name)
		b.must(os.WriteFile(path, append([]byte{data[0] ^ 1}, data[1:]...), 0o666))
		if err := b.verify(nil, least); !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), path+": the file is damaged: its checksum") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
