package verify

// The builds in testdata/v1 were written when format version 1 was new, and every later program must
// read them. A failure here is a break of the format: mend the program, not the fixture.
//
// With BWTFORGE_RECORD=1 the tests write those that are missing, and never one that is there.

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/bwtforge/bwtforge/analyze"
	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/construct/merge"
	"github.com/bwtforge/bwtforge/construct/shape"
	"github.com/bwtforge/bwtforge/index"
	"github.com/bwtforge/bwtforge/index/invert"
	shapeindex "github.com/bwtforge/bwtforge/index/shape"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify/internal/oracle"
	"github.com/bwtforge/bwtforge/workers"
)

type fixture struct {
	oracle.Model
	indexes []index.Type
}

// named names texts r0, r1 and so on, and multiplies each byte by a factor.
func named(factor uint32, texts ...string) (records []oracle.Record) {
	for i, text := range texts {
		r := oracle.Record{Name: fmt.Sprint("r", i)}
		for _, b := range []byte(text) {
			r.Symbols = append(r.Symbols, uint32(b)*factor)
		}
		records = append(records, r)
	}
	return records
}

// The prose has enough letters for a wavelet tree of two levels, and rows for more than one line of counts.
const prose = "zebra, zebra: the quick brown fox jumps over the lazy dog; the lazy dog sleeps on, and on, and on. " +
	"\xff\xfe bananas and ananas, abracadabra, aaaaaaaaaaaa; the quick brown fox jumps again\x00\x01\x00\x01\x00\x00"

var (
	words   = []string{"mississippi", "", "abababab", "abab", "baba", "missouri", "mississippi", "thequickbrownfoxjumpsoverthelazydog"}
	genomes = []string{"GATTACAGATTACANNACGTTGCATGCATGCAAGCT", "GATTACAGATCACANNACGTTGCATGCATGCAAGCT", "", "ACGTACGTACGT", "NT"}
	shaped  = []string{"ABaCBAb", "", "ABAB", "CDCD", "BCaACBb", "ABCDEFGHabABCA", "aab"}
	series  = []string{"\x05\x01\x02", "\x05\x03\x06\x03", "\x04\x04\x07\x08", "\x01\x02\x01\x02\x01\x02", "\x09\x08\x07\x01\x06\x04\x07\x02\x05\x03"}

	fmAndR = []index.Type{index.FM, index.R}
	trees  = []index.Type{index.Bidirectional, index.CST}
)

// fixtures lists the stored builds. Add to it, but change no entry.
func fixtures() map[string]fixture {
	const (
		bwt, bbwt, multi, ebwt = construct.KindBWT, construct.KindBBWT, construct.KindMulti, construct.KindEBWT
		raw, fasta, u16, u32   = construct.FormatRaw, construct.FormatFASTA, construct.FormatU16, construct.FormatU32
	)
	type m = oracle.Model
	fm := []index.Type{index.FM}
	return map[string]fixture{
		"bwt":             {m{Kind: bwt, Format: raw, SA: true, LCP: true, Records: named(1, prose)}, fmAndR},
		"bwt-empty":       {m{Kind: bwt, Format: raw, SA: true, Records: named(1, "")}, fmAndR},
		"bwt-u16":         {m{Kind: bwt, Format: u16, SA: true, Width: 2, Records: named(257, prose)}, fmAndR},
		"bwt-trees":       {m{Kind: bwt, Format: raw, Records: named(1, prose)}, trees},
		"bbwt":            {m{Kind: bbwt, Format: raw, SA: true, Records: named(1, prose)}, fmAndR},
		"bbwt-u32":        {m{Kind: bbwt, Format: u32, Records: named(0x01010101, prose[120:])}, fm},
		"multi":           {m{Kind: multi, Format: fasta, Terminator: '$', SA: true, LCP: true, DA: true, Width: 5, Records: named(1, words...)}, fmAndR},
		"multi-dna":       {m{Kind: multi, Format: fasta, Terminator: '$', DNA: true, RevComp: true, DA: true, Records: named(1, genomes...)}, fmAndR},
		"multi-dna-trees": {m{Kind: multi, Format: fasta, Terminator: '$', DNA: true, Records: named(1, genomes...)}, trees},
		"multi-files":     {m{Kind: multi, Format: construct.FormatFiles, Terminator: '~', Records: named(1, prose[:90], prose[90:])}, nil},
		"multi-u32":       {m{Kind: multi, Format: u32, Terminator: 1<<32 - 1, LCP: true, Records: named(0x01010101, words...)}, fm},
		"multi-u16-trees": {m{Kind: multi, Format: u16, Terminator: 1<<16 - 1, Records: named(257, words...)}, trees},
		"ebwt":            {m{Kind: ebwt, Format: fasta, SA: true, DA: true, Records: named(1, words...)}, fmAndR},
		"ebwt-dna-lines":  {m{Kind: ebwt, Format: construct.FormatLines, DNA: true, Records: named(1, genomes[0], genomes[3], genomes[4])}, fm},
		"epbwt":           {m{Kind: shape.KindEPBWT, Format: fasta, SA: true, DA: true, Records: named(1, shaped...)}, fm},
		"epbwt-linear":    {m{Kind: shape.KindEPBWT, Format: u16, Linear: true, Records: named(1, shaped...)}, fm},
		"cbwt":            {m{Kind: shape.KindCBWT, Format: shape.FormatSeries, Records: named(1, series...)}, fm},
		"cbwt-linear":     {m{Kind: shape.KindCBWT, Format: shape.FormatSeries, Linear: true, SA: true, Records: named(1, series...)}, fm},
	}
}

const goFixture = "epbwt-go"

var storedDir, _ = filepath.Abs(filepath.Join("testdata", "v1"))

// onCopy calls check in a directory of its own, so that no name holds a path of the machine, with a copy
// of a stored build in "build". record makes that build, if it is to be recorded.
func onCopy(t *testing.T, name string, prepare, record, check func()) {
	t.Chdir(t.TempDir())
	stored := filepath.Join(storedDir, name)
	err := workers.Guard(func() error {
		prepare()
		if _, err := os.Stat(stored); errors.Is(err, fs.ErrNotExist) && testenv.Recording() {
			record()
			workers.Check(errors.Join(os.CopyFS(stored, os.DirFS("build")), os.RemoveAll("build")))
		} else if err != nil {
			return fmt.Errorf("%w; BWTFORGE_RECORD=1 records a new fixture", err)
		}
		workers.Check(os.CopyFS("build", os.DirFS(stored)))
		if version := workers.Must(store.Open("build")).Version; version != 1 {
			return fmt.Errorf("it is of version %d", version)
		}
		check()
		return nil
	})
	if err != nil {
		t.Fatal(testenv.Explain(err))
	}
}

func TestBuildsOfVersion1(t *testing.T) {
	for name, f := range fixtures() {
		t.Run(name, func(t *testing.T) {
			var inputs []string
			onCopy(t, name, func() { inputs = f.Write("input") }, func() { f.record(t, inputs) }, func() {
				f.read(t, inputs)
				if f.Kind == construct.KindBWT || f.Kind == construct.KindBBWT {
					return
				}
				more := f.With([]oracle.Record{{Name: "more", Symbols: slices.Concat(f.Records[0].Symbols[1:], f.Records[0].Symbols[:2])}})
				added := more.Write("more")
				f.add(t, added)
				f.Model = f.With(f.Records, more.Records)
				f.read(t, append(inputs, added...))
			})
		})
	}
}

func (f fixture) record(t *testing.T, inputs []string) {
	if f.Kind.ByShape() {
		workers.Must(shape.Build(t.Context(), inputs, "build", f.ShapeOptions()))
	} else {
		workers.Must(construct.Build(t.Context(), inputs, "build", f.Options()))
	}
	for _, of := range f.indexes {
		workers.Check(index.Create(t.Context(), "build", index.Options{Type: of, Sample: 5, NoSync: true}))
	}
}

func (f fixture) add(t *testing.T, inputs []string) {
	finish := workers.Must(index.Like("build"))
	if f.Kind.ByShape() {
		workers.Must(shape.Add(t.Context(), "build", inputs, shape.Settings{Method: construct.MethodCompact, Finish: finish, NoSync: true}))
	} else {
		workers.Must(merge.Add(t.Context(), "build", inputs, merge.AddOptions{Options: merge.Options{Finish: finish, NoSync: true}}))
	}
}

// read does all that reads a build, and holds the answers against the definitions.
func (f fixture) read(t *testing.T, inputs []string) {
	ctx, random, resources := t.Context(), rand.New(rand.NewPCG(1, 2)), least.Resources
	resources.Memory, resources.TempDir = 128<<20, "."
	workers.Must(Build(ctx, "build", inputs, Options{Resources: resources}))
	f.CompareBuild(ctx, "build", resources)
	if f.Kind != shape.KindCBWT {
		f.CompareInverse(ctx, "build", invert.Options{Resources: resources})
	}
	for _, of := range f.indexes {
		o := index.OpenOptions{Resources: resources, Type: of}
		for _, o.Circular = range slices.Compact([]bool{false, f.Kind == construct.KindBBWT}) {
			f.CompareSearches(ctx, "build", o, random, 1)
		}
		switch of {
		case index.Bidirectional:
			f.CompareBidirectional(ctx, "build", o, random)
		case index.CST:
			f.CompareTree("build", o, random)
			f.CompareMatchingStatistics(ctx, "build", resources, slices.Concat(f.Patterns(random, 5)...), 1)
			f.CompareDistinguishingStatistics(ctx, "build", resources, 1)
		}
	}
	if f.Kind.Terminated() && len(f.Records[0].Symbols) > 0 {
		workers.Must(Analyses(ctx, []string{"build"}, 2, analyze.Options{Resources: resources}))
	}
}

// Only a build of Go source has lines and columns, and static symbols that are words.
func TestBuildOfGoSourceOfVersion1(t *testing.T) {
	const source = "package p\n\nfunc f(a, b int) {\n\ta, b = b, a\n\ta, b = a, b\n}\n"
	ctx, settings := t.Context(), shape.Settings{NoSync: true, Finish: shapeindex.Finisher(shapeindex.Options{Sample: 5, NoSync: true})}
	onCopy(t, goFixture, func() {
		workers.Check(os.WriteFile("a.go", []byte(source), 0o666))
		workers.Check(os.WriteFile("b.go", []byte("package q\nfunc g() { println(1); x, y = y, x }\n"), 0o666))
	}, func() {
		workers.Must(shape.Build(ctx, []string{"a.go"}, "build", shape.Options{Kind: shape.KindEPBWT, Linear: true, Settings: settings}))
	}, func() {
		for inputs, want := range []string{"a.go:4:2 ", "a.go:4:2 b.go:2:24 "} {
			if inputs > 0 {
				workers.Must(shape.Add(ctx, "build", []string{"b.go"}, settings))
			}
			workers.Must(Build(ctx, "build", []string{"a.go", "b.go"}[:inputs+1], Options{Naive: true}))
			x, got := workers.Must(shapeindex.Open("build", shapeindex.OpenOptions{})), ""
			workers.Check(errors.Join(x.Locate(ctx, []shapeindex.Pattern{workers.Must(x.Parse([]byte("i, j = j, i")))}, func(h shapeindex.Hit) error {
				got += fmt.Sprintf("%s:%d:%d ", h.Name, h.Line, h.Column)
				return nil
			}), x.Close()))
			if got != want {
				t.Errorf("the swaps are at %q, not %q", got, want)
			}
		}
	})
}

func TestEachStoredBuildIsReadAndSmall(t *testing.T) {
	entries, err := os.ReadDir(storedDir)
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range entries {
		if _, listed := fixtures()[entry.Name()]; !listed && entry.Name() != goFixture {
			t.Errorf("no test reads %s", entry.Name())
		}
		size := int64(0)
		build, err := store.Open(filepath.Join(storedDir, entry.Name()))
		if err != nil {
			t.Fatal(err)
		}
		for _, file := range build.Files {
			size += file.Size
		}
		if size > 16<<10 {
			t.Errorf("%s has %d bytes", entry.Name(), size)
		}
	}
}
