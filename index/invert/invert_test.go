package invert

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/naivebuild"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify/naive"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func drawOptions(t *rapid.T) Options {
	o := Options{Resources: extmem.Resources{Threads: testenv.Pick(t)("threads", 1, 2, 64), Memory: 64 << 20}}
	o.miniaturize(testenv.Pick(t))
	return o
}

// invertResult inverts a transform of records like the given ones through the slice functions.
func invertResult[S Symbol](ctx context.Context, kind naive.Kind, r naive.Result[S], like [][]S, o Options) ([][]S, error) {
	switch kind {
	case naive.BWT:
		text, err := BWT(ctx, r.BWT, r.Primary, o)
		return [][]S{text}, err
	case naive.BBWT:
		text, err := BBWT(ctx, r.BWT, o)
		return [][]S{text}, err
	case naive.Multi:
		return Multi(ctx, r.BWT, '$', o)
	}
	circles := make([]Circle, len(like))
	for i := range circles {
		circles[i] = Circle{r.Starts[i], int64(len(like[i]))}
	}
	return EBWT(ctx, r.BWT, circles, o)
}

func drawRecords[S Symbol](t *rapid.T, factor S) (naive.Kind, [][]S) {
	kind, most := rapid.SampledFrom(store.Kinds).Draw(t, "kind"), 1
	if kind.HasRecords() {
		most = 6
	}
	var records [][]S
	for _, record := range testenv.Records(t, most) {
		symbols := make([]S, len(record))
		for i, c := range record {
			symbols[i] = S(c) * factor
		}
		records = append(records, symbols)
	}
	return naive.Kind(kind), records
}

func roundTrip[S Symbol](factor S) func(*rapid.T) {
	return func(t *rapid.T) {
		kind, records := drawRecords(t, factor)
		got, err := invertResult(t.Context(), kind, naive.Transform(kind, records, '$'), records, drawOptions(t))
		if err != nil || !slices.EqualFunc(got, records, slices.Equal) {
			t.Fatalf("%s of %v inverts to %v, %v", kind, records, got, err)
		}
	}
}

func TestSlicesComeBack(t *testing.T) {
	rapid.Check(t, roundTrip[uint8](1))
	rapid.Check(t, roundTrip[uint16](257))
	rapid.Check(t, roundTrip[uint32](0x01010101))
}

// A shuffled transform gives an error, or else the one input that it is the transform of.
func TestShuffledTransformsEnd(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		kind, records := drawRecords[byte](t, 1)
		r := naive.Transform(kind, records, '$')
		rand.New(rand.NewPCG(1, 2)).Shuffle(min(len(r.BWT), rapid.IntRange(2, 50).Draw(t, "shuffled")), func(i, j int) { r.BWT[i], r.BWT[j] = r.BWT[j], r.BWT[i] })
		got, err := invertResult(t.Context(), kind, r, records, drawOptions(t))
		if err != nil && (kind == naive.BBWT || !errors.Is(err, ErrDamaged)) {
			t.Fatal(err)
		}
		if err == nil && !bytes.Equal(naive.Transform(kind, got, '$').BWT, r.BWT) {
			t.Fatalf("%s %q inverts to %q, whose transform is another", kind, r.BWT, got)
		}
	})
}

func TestImpossibleTransformsAreRefused(t *testing.T) {
	ctx, o := t.Context(), Options{}
	text := func(_ []byte, err error) error { return err }
	records := func(_ [][]byte, err error) error { return err }
	for name, err := range map[string]error{
		"primary past the end": text(BWT(ctx, []byte("ab"), 3, o)),
		"primary 0":            text(BWT(ctx, []byte("ab"), 0, o)),
		"no terminator":        records(Multi(ctx, []byte("ab"), '$', o)),
		"start past the end":   records(EBWT(ctx, []byte("ba"), []Circle{{2, 2}}, o)),
		"negative start":       records(EBWT(ctx, []byte("ba"), []Circle{{-1, 2}}, o)),
		"shared start":         records(EBWT(ctx, []byte("aa"), []Circle{{0, 1}, {0, 1}}, o)),
		"too short":            records(EBWT(ctx, []byte("ba"), []Circle{{0, 1}}, o)),
		"false copies":         records(EBWT(ctx, []byte("ab"), []Circle{{0, 2}}, o)),
	} {
		if !errors.Is(err, ErrDamaged) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestLongTextWithTheUsualSizes(t *testing.T) {
	random, text := rand.New(rand.NewPCG(3, 4)), make([]byte, 150_000)
	for i := range text {
		text[i] = byte(random.IntN(256))
	}
	o, output := Options{Resources: extmem.Resources{Threads: 3}}, filepath.Join(t.TempDir(), "text")
	bare := filepath.Join(t.TempDir(), "bare")
	if err := os.WriteFile(bare, naive.Transform(naive.BBWT, [][]byte{text}, 0).BWT, 0o666); err != nil {
		t.Fatal(err)
	}
	err := BareFile(t.Context(), bare, output, o)
	if got, _ := os.ReadFile(output); err != nil || !bytes.Equal(got, text) {
		t.Errorf("got %d other bytes, %v", len(got), err)
	}
}

func TestBuildsComeBack(t *testing.T) {
	root := t.TempDir()
	dir := filepath.Join(root, "build")
	rapid.Check(t, func(t *rapid.T) {
		spec := naivebuild.Draw(t)
		spec.Arrays = nil
		build, err := spec.Make(root)
		if err != nil {
			t.Fatal(err)
		}
		var want []byte
		for i, text := range spec.Texts {
			switch data := naivebuild.Encode(text, spec.SymbolWidth); {
			case !spec.Kind.HasRecords() || spec.SymbolWidth > 1:
				want = append(want, data...)
			case spec.Input.Format == "fasta":
				want = fmt.Appendf(want, ">in%d\n%s\n", i, data)
			default:
				want = fmt.Appendf(want, "%s\n", data)
			}
		}
		var got bytes.Buffer
		if err := errors.Join(build.Save(dir), Write(t.Context(), dir, &got, drawOptions(t))); err != nil || !bytes.Equal(got.Bytes(), want) {
			t.Fatalf("got %q, %v, want %q", got.Bytes(), err, want)
		}
	})
}

func TestAFailedWriteKeepsTheEarlierFile(t *testing.T) {
	dir := t.TempDir()
	bare, output := filepath.Join(dir, "bare"), filepath.Join(dir, "text")
	for _, fault := range []testenv.Fault{testenv.IOError, testenv.ShortWrite, testenv.DiskFull} {
		for call, struck := int64(1), true; struck; call++ {
			if err := errors.Join(os.WriteFile(bare, []byte("annbaa"), 0o666), os.WriteFile(output, []byte("earlier"), 0o666)); err != nil {
				t.Fatal(err)
			}
			fs := &testenv.FaultyFS{Fault: fault, FailAt: call}
			err := BareFile(t.Context(), bare, output, Options{Resources: extmem.Resources{FS: fs}})
			got, _ := os.ReadFile(output)
			left, _ := os.ReadDir(dir)
			struck = fs.Struck()
			if whole := string(got) == "banana" || struck && string(got) == "earlier"; !whole || struck != (err != nil) || len(left) != 2 {
				t.Fatalf("fault %d at call %d: got %q, %v, and the files %v", fault, call, got, err, left)
			}
		}
	}
}

func TestTheMemoryThatIsAskedForIsEnough(t *testing.T) {
	bwt := bytes.Repeat([]byte("a"), 3<<20)
	o := Options{Resources: extmem.Resources{Memory: extmem.MinMemory}}
	_, err := BWT(t.Context(), bwt, int64(len(bwt)), o)
	short, ok := errors.AsType[*extmem.MemoryError](err)
	if !ok {
		t.Fatalf("in too little memory: got %v", err)
	}
	o.Memory = short.Needed
	if got, err := BWT(t.Context(), bwt, int64(len(bwt)), o); err != nil || !bytes.Equal(got, bwt) {
		t.Errorf("in %d bytes: %v", o.Memory, err)
	}
}
