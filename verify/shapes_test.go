package verify_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/construct/shape"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/shapes/shapetest"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify"
	"github.com/bwtforge/bwtforge/workers"
)

// rewriteShapeFile changes a file of a build, and its checksum with it.
func rewriteShapeFile(dir, name string, data []byte) {
	b := workers.Must(store.Open(dir))
	var info store.FileInfo
	info.Append(data)
	b.Files[name] = info
	workers.Must(0, os.WriteFile(b.Path(name), data, 0o666))
	workers.Must(0, os.WriteFile(b.Path(store.ManifestFile), workers.Must(json.Marshal(b.Manifest)), 0o666))
}

func TestShapeBuildsPassAndChangedOnesFail(t *testing.T) {
	dir, ctx, resources := filepath.Join(t.TempDir(), "x"), t.Context(), extmem.Resources{Memory: 1 << 30, Threads: 1}
	rapid.Check(t, func(t *rapid.T) {
		c := shapetest.Draw(t, 4)
		var text string
		for i, record := range c.Records {
			text += fmt.Sprintf(">%d\n%s\n", i, record)
		}
		check := func(input string, naive bool) error {
			_, err := verify.Build(ctx, dir, []string{"-"}, verify.Options{Resources: resources, Naive: naive, Stdin: strings.NewReader(input)})
			return err
		}
		workers.Must(shape.Build(ctx, []string{"-"}, dir, shape.Options{
			Settings: shape.Settings{Resources: resources, Force: true, NoSync: true, Stdin: strings.NewReader(text)},
			Kind:     []construct.Kind{shape.KindEPBWT, shape.KindCBWT}[c.Rule], Linear: c.Linear, SA: true, DA: true,
			Input: shape.Input{Format: construct.FormatFASTA},
		}))
		if err := check(text, true); err != nil {
			t.Fatalf("%+v: %s", c, testenv.Explain(err))
		} else if err := check(text+"A\n", false); !errors.Is(err, verify.ErrMismatch) {
			t.Fatalf("%+v: a longer input gives %v", c, err)
		}
		for _, name := range []string{store.BWTFile, store.FirstFile, store.CommonFile, store.SAFile, store.DAFile} {
			whole := workers.Must(os.ReadFile(filepath.Join(dir, name)))
			if len(whole) == 0 {
				continue
			}
			changed, at := slices.Clone(whole), rapid.IntRange(0, len(whole)-1)
			if i, j := at.Draw(t, "i"), at.Draw(t, "j"); changed[i] == changed[j] {
				changed[i]++
			} else {
				changed[i], changed[j] = changed[j], changed[i]
			}
			rewriteShapeFile(dir, name, changed)
			if err := check(text, false); !strings.Contains(fmt.Sprint(err), "damaged") && !errors.Is(err, verify.ErrMismatch) {
				t.Fatalf("%+v: %s changed from %v to %v gives %s", c, name, whole, changed, testenv.Explain(err))
			}
			rewriteShapeFile(dir, name, whole)
		}
	})
}
