package construct

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/stream"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/naivebuild"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify/naive"
)

func TestEveryShortBinaryString(t *testing.T) {
	for _, kind := range store.Kinds {
		o := Options{Kind: kind, SA: true, LCP: kind.Terminated()}
		o.Threads, o.Memory = 1, 64<<20
		for number := 1; number < 1<<15>>(6*bitset.Bit(testing.Short())); number++ {
			var text []byte
			for rest := number; rest > 1; rest /= 2 {
				text = append(text, 'a'+byte(rest%2))
			}
			records := [][]byte{text}
			if kind.HasRecords() && number%3 > 0 {
				records = [][]byte{text[:len(text)/3], text[len(text)/3:]}
			}
			got, err := Transform(t.Context(), records, o)
			if err != nil {
				t.Fatal(testenv.Explain(err))
			}
			want := naive.Transform(naive.Kind(kind), records, '\n')
			if !slices.Equal(got.BWT, want.BWT) || !slices.Equal(got.SA, want.SA) || !slices.Equal(got.LCP, want.LCP) ||
				!slices.Equal(got.Starts, want.Starts) || got.Primary != want.Primary {
				t.Fatalf("%s of %q: got %+v, want %+v", kind, records, got, want)
			}
		}
	}
}

func checkAgainstNaive(t *testing.T, tune func(*rapid.T, *Options)) {
	dir := t.TempDir()
	rapid.Check(t, func(r *rapid.T) {
		spec := naivebuild.Draw(r)
		want, err := spec.Make(dir)
		if err != nil {
			r.Fatal(err)
		}
		o, out := optionsFor(spec), filepath.Join(dir, "out")
		tune(r, &o)
		if err = os.RemoveAll(out); err == nil {
			_, err = Build(t.Context(), want.Inputs, out, o)
		}
		if err == nil {
			err = differences(out, want)
		}
		if err != nil {
			r.Fatalf("%s of %v: %s", spec.Kind, spec.Texts, testenv.Explain(err))
		}
		if left := hiddenFiles(t, dir); left != nil {
			r.Fatalf("left behind: %q", left)
		}
	})
}

func TestInMemoryEqualsNaive(t *testing.T) {
	checkAgainstNaive(t, func(r *rapid.T, o *Options) {
		o.Method, o.Threads = MethodMemory, rapid.IntRange(1, 64).Draw(r, "threads")
		o.miniaturize(testenv.Pick(r))
	})
}

func TestStreamEqualsNaive(t *testing.T) {
	checkAgainstNaive(t, func(r *rapid.T, o *Options) {
		o.Method, o.Threads = MethodStream, rapid.SampledFrom([]int{1, 2, 3, 7, 64}).Draw(r, "threads")
		if rapid.IntRange(0, 9).Draw(r, "tuned") > 0 {
			o.miniaturize(testenv.Pick(r))
		}
	})
}

// With the planned sizes, this input has several windows, bins and chunks.
func TestStreamEqualsMemoryOnLargerInput(t *testing.T) {
	random, dir := rand.New(rand.NewPCG(1, 2)), t.TempDir()
	var text []byte
	for len(text) < 1<<20 {
		size := 1 << random.IntN(17)
		switch random.IntN(8) {
		case 0:
			text = append(text, make([]byte, size)...)
		case 1:
			text = append(text, testenv.Fibonacci('b', 'a', size)...)
		case 2:
			text = append(text, text[len(text)-min(len(text), size):]...)
		default:
			for range size {
				text = append(text, "\x00\xffabcdefghijklmno\n"[random.IntN(18)])
			}
		}
	}
	input := filepath.Join(dir, "text")
	if err := os.WriteFile(input, text[:1<<20], 0o666); err != nil {
		t.Fatal(err)
	}
	for _, o := range []Options{
		{Kind: KindBWT, SA: true, LCP: true},
		{Kind: KindBBWT, tuning: tuning{stream: stream.Tuning{Block: 1024, Part: 8000, Chunk: 512, Fan: 600}}}, // routes of two bytes
		{Kind: KindMulti, Input: Input{Format: FormatLines}, DA: true, LCP: true},
		{Kind: KindEBWT, Input: Input{Format: FormatLines}, SA: true},
		{Kind: KindBWT, Input: Input{Format: FormatU16}, SA: true},
	} {
		var builds []*store.Build
		for _, o.Method = range []Method{MethodMemory, MethodStream} {
			o.Memory, o.Threads, o.Force, o.NoSync, o.tuning.stream.Base = 48<<20, 3, true, true, 20000
			out := filepath.Join(dir, string(o.Method))
			if _, err := Build(t.Context(), []string{input}, out, o); err != nil {
				t.Fatalf("%+v: %s", o, testenv.Explain(err))
			}
			build, err := store.Open(out)
			if err != nil {
				t.Fatal(err)
			}
			builds = append(builds, build)
		}
		if !reflect.DeepEqual(builds[0].Manifest, builds[1].Manifest) {
			t.Errorf("in memory %+v,\nout of core %+v", builds[0].Manifest, builds[1].Manifest)
		}
	}
}

// Around the least memory that sorting in memory needs, the text moves between memory and a file.
func TestEveryBudgetGivesTheSameBuild(t *testing.T) {
	random, dir := rand.New(rand.NewPCG(3, 4)), t.TempDir()
	tokens := make([]uint32, 1_200_000>>(4*bitset.Bit(testing.Short())))
	for i := range tokens {
		tokens[i] = random.Uint32()
	}
	var first *store.Build
	methods := map[Method]bool{}
	for _, mebibytes := range []int64{32, 36, 42, 56, 100} {
		o := Options{Input: Input{Format: FormatU32, Stdin: bytes.NewReader(extmem.Cast[byte](tokens))}, SA: true, NoSync: true}
		o.Memory, o.Threads = mebibytes<<20, 2
		out := filepath.Join(dir, strconv.Itoa(int(mebibytes)))
		result, err := Build(t.Context(), []string{"-"}, out, o)
		if err != nil {
			t.Fatalf("in %d MiB: %s", mebibytes, testenv.Explain(err))
		}
		build, err := store.Open(out)
		if first = cmp.Or(first, build); err != nil || !reflect.DeepEqual(build.Manifest, first.Manifest) {
			t.Fatalf("in %d MiB: %+v, %v; want %+v", mebibytes, build, err, first.Manifest)
		}
		methods[result.Method] = true
	}
	if len(methods) != 2 && !testing.Short() {
		t.Errorf("the methods were %v", methods)
	}
}

func TestScratchSpaceKeepsToThePlan(t *testing.T) {
	const n = 2 << 20
	dir, random, text := t.TempDir(), rand.New(rand.NewPCG(7, 8)), make([]byte, n)
	for i := range text {
		text[i] = "ACGT"[random.IntN(4)]
	}
	for name, c := range map[string]struct {
		text    []byte
		options Options
	}{
		"factors of one symbol": {bytes.Repeat([]byte("a"), n), Options{Kind: KindBBWT}},
		"many workers":          {text, Options{LCP: true, Resources: extmem.Resources{Threads: 16}}},
	} {
		o, input, out := c.options, filepath.Join(dir, "text"), filepath.Join(dir, name)
		o.Method, o.Memory, o.NoSync, o.Input.Format = MethodStream, 100<<20, true, FormatRaw
		if err := os.WriteFile(input, c.text, 0o666); err != nil {
			t.Fatal(err)
		}
		plan, err := PlanBuild(t.Context(), []string{input}, out, o)
		if err != nil {
			t.Fatal(err)
		}
		if result, err := Build(t.Context(), []string{input}, out, o); err != nil || result.PeakScratch > plan.Scratch || result.ScratchWritten > 60*n {
			t.Errorf("%s: %+v, %v; planned %d", name, result, err, plan.Scratch)
		}
	}
}
