package verify

import (
	"bytes"
	"path/filepath"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index/invert"
	"github.com/bwtforge/bwtforge/internal/lfwalk"
	"github.com/bwtforge/bwtforge/internal/naivebuild"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify/internal/column"
	"github.com/bwtforge/bwtforge/verify/internal/rowtape"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// A bench is a directory for one build at a time, with its input.
type bench struct {
	t         *testing.T
	root, dir string
}

func newBench(t *testing.T) bench {
	root := t.TempDir()
	return bench{t, root, filepath.Join(root, "build")}
}

func (b bench) must(err error) {
	if b.t.Helper(); err != nil {
		b.t.Fatal(err)
	}
}

func (b bench) make(spec naivebuild.Spec) *naivebuild.Build {
	build, err := spec.Make(b.root)
	b.must(err)
	b.must(build.Save(b.dir))
	return build
}

func (b bench) verify(inputs []string, o Options) error {
	_, err := Build(b.t.Context(), b.dir, inputs, o)
	return err
}

// inverse returns the spec of what the build in the directory inverts to.
func (b bench) inverse(spec naivebuild.Spec) naivebuild.Spec {
	spec.Texts = nil
	b.must(invert.Records(b.t.Context(), b.dir, func(record invert.Record) error {
		var data bytes.Buffer
		_, err := record.WriteTo(&data)
		spec.Texts = append(spec.Texts, store.DecodeEntries(make([]uint32, record.Length), data.Bytes(), spec.SymbolWidth))
		return err
	}, invert.Options{Resources: least.Resources}))
	return spec
}

// specOf returns a spec of bytes with all the arrays that its kind can have.
func specOf(kind store.Kind, records ...string) naivebuild.Spec {
	spec := naivebuild.Spec{Arrays: []string{store.SAFile, store.DAFile}, Manifest: store.Manifest{
		Kind: kind, SymbolWidth: 1, Width: 4, Terminator: '$', Input: store.Input{Format: "fasta", KeepCase: true},
	}}
	if kind.Terminated() {
		spec.Arrays = append(spec.Arrays, store.LCPFile)
	}
	for _, record := range records {
		spec.Texts = append(spec.Texts, store.DecodeEntries(make([]uint32, len(record)), []byte(record), 1))
	}
	return spec
}

var (
	least    = Options{Resources: extmem.Resources{Threads: 2, Memory: extmem.MinMemory}}
	streamed = Options{Resources: least.Resources, tuning: tuning{
		outOfCore: true, noSpans: true, noRanks: true, tapes: rowtape.Tuning{BlockSize: 128, BucketBits: 2, DigitBits: 1}, columns: column.Tuning{BatchRows: 3},
	}}
	// compact walks by rank, or goes by a circular kind's positions.
	compact = Options{Resources: least.Resources, tuning: tuning{outOfCore: true, window: 2, sampleBits: 1, columns: column.Tuning{BatchRows: 3}}}
	methods = []Options{least, streamed, compact}
)

// drawOptions shrinks every size, so that small builds take the paths of large ones.
func drawOptions(t *rapid.T) Options {
	size := func(name string, sizes ...int) int { return rapid.SampledFrom(sizes).Draw(t, name) }
	return Options{
		Resources: extmem.Resources{Threads: size("threads", 1, 2, 3, 64), Memory: extmem.MinMemory},
		tuning: tuning{
			outOfCore: rapid.Bool().Draw(t, "out of core"),
			noRanks:   rapid.Bool().Draw(t, "no ranks"), sampleBits: size("sample bits", 1, 3, 0),
			maxSpans: int64(size("spans", 0, 0, 6)), window: int64(size("window", 0, 1, 4)),
			walk:    lfwalk.Tuning{Spacing: size("spacing", 1, 3, 16, 0), Page: size("page", 1, 5, 0), Wide: rapid.Bool().Draw(t, "wide")},
			columns: column.Tuning{BatchRows: size("batch", 5, 64, 0), Counters: int64(size("counters", 0, 0, 1))},
			tapes:   rowtape.Tuning{BlockSize: size("block", 256, 1024), BucketBits: size("bucket", 1, 3, 6, 0), DigitBits: size("digit", 0, 1, 2)},
		},
	}
}
