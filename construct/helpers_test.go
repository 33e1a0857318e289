package construct

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/bwtforge/bwtforge/construct/internal/stream"
	"github.com/bwtforge/bwtforge/internal/naivebuild"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// tiny sends a few hundred symbols through many levels, and through several rounds of dealing.
var tiny = stream.Tuning{Block: 128, Window: 64, Stretches: 3, Distinct: 8, Part: 600, Fan: 3, Room: 400, Chunk: 8, Base: 2}

// optionsFor returns the options that ask for a spec's build.
func optionsFor(s naivebuild.Spec) Options {
	o := Options{Kind: s.Kind, Width: s.Width, NoSync: true, Input: Input{Format: Format(s.Input.Format), DNA: s.Input.DNA}}
	o.SA, o.LCP, o.DA = slices.Contains(s.Arrays, store.SAFile), slices.Contains(s.Arrays, store.LCPFile), slices.Contains(s.Arrays, store.DAFile)
	if o.Memory = 64 << 20; s.Kind == KindMulti {
		o.Terminator = &s.Terminator
	}
	return o
}

// specOf returns the spec of some records of bytes, with every array that the kind has.
func specOf(kind Kind, records ...[]byte) naivebuild.Spec {
	s := naivebuild.Spec{Arrays: []string{store.SAFile, store.DAFile}}
	s.Kind, s.SymbolWidth, s.Width, s.Terminator, s.Input.Format = kind, 1, 4, '$', "raw"
	if kind.HasRecords() {
		s.Input.Format = "files"
	}
	if kind.Terminated() {
		s.Arrays = append(s.Arrays, store.LCPFile)
	}
	for _, record := range records {
		s.Texts = append(s.Texts, store.DecodeEntries(make([]uint32, len(record)), record, 1))
	}
	return s
}

// differences compares a build directory with the naive build.
func differences(dir string, want *naivebuild.Build) error {
	got, err := store.Open(dir)
	if err != nil {
		return err
	}
	manifest := want.Manifest
	if manifest.Files = map[string]store.FileInfo{}; manifest.Kind != KindMulti {
		manifest.Terminator = got.Terminator // which means nothing there
	}
	for _, name := range slices.Sorted(maps.Keys(want.Data)) {
		data, err := os.ReadFile(got.Path(name))
		if err != nil {
			return err
		}
		if !bytes.Equal(data, want.Data[name]) {
			return fmt.Errorf("the file %s is\n%v, not\n%v", name, data, want.Data[name])
		}
		var info store.FileInfo
		info.Append(data)
		manifest.Files[name] = info
	}
	if !reflect.DeepEqual(got.Manifest, manifest) {
		a, _ := json.Marshal(got.Manifest)
		b, _ := json.Marshal(manifest)
		return fmt.Errorf("the manifest is\n%s, not\n%s", a, b)
	}
	return nil
}

// hiddenFiles lists what builds have left under dir beside their results.
func hiddenFiles(t *testing.T, dir string) (found []string) {
	t.Helper()
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Name()[0] == '.' {
			if found = append(found, path); entry.IsDir() {
				return fs.SkipDir
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func mustMake(t *testing.T, s naivebuild.Spec) *naivebuild.Build {
	t.Helper()
	want, err := s.Make(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	return want
}

func mustBuild(t *testing.T, want *naivebuild.Build, dir string, o Options) *Result {
	t.Helper()
	result, err := Build(t.Context(), want.Inputs, dir, o)
	if err == nil {
		err = differences(dir, want)
	}
	if err != nil {
		t.Fatal(testenv.Explain(err))
	}
	return result
}
