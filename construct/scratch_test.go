package construct

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/construct/internal/stream"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
)

// wordyText returns about n bytes of words, of which a few are frequent and most are rare.
func wordyText(n int) (text []byte) {
	random := rand.New(rand.NewPCG(9, 10))
	words := make([][]byte, 5000)
	for i := range words {
		for range 2 + random.IntN(8) {
			words[i] = append(words[i], byte('a'+random.IntN(1+random.IntN(26))))
		}
	}
	for zipf := rand.NewZipf(random, 1.1, 2, uint64(len(words)-1)); len(text) < n; {
		text = append(append(text, words[zipf.Uint64()]...), ' ')
	}
	return text
}

func TestScratchSpaceFollowsTheMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a text that is larger than the least budget")
	}
	const n = 16 << 20
	dir := t.TempDir()
	input := filepath.Join(dir, "text")
	if err := os.WriteFile(input, wordyText(n)[:n], 0o666); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		memory, written, peak int64
		sa                    bool
	}{{2, 26, 5, true}, {2, 18, 5, false}, {4, 10, 5, true}, {7, 0, 0, true}} {
		o := Options{Method: MethodStream, SA: c.sa, Force: true, NoSync: true, Input: Input{Format: FormatRaw}}
		o.Memory, o.Threads = c.memory*n, 2
		result, err := Build(t.Context(), []string{input}, filepath.Join(dir, "out"), o)
		if err != nil {
			t.Fatal(testenv.Explain(err))
		}
		if result.ScratchWritten > c.written*n || result.PeakScratch > c.peak*n {
			t.Errorf("%+v: %.2fn were written, and %.2fn held", c, float64(result.ScratchWritten)/n, float64(result.PeakScratch)/n)
		}
	}
}

func TestTapesInMemoryAreWrittenOutWhenABuildIsInterrupted(t *testing.T) {
	for _, kind := range []Kind{KindMulti, KindEBWT} {
		spec := sampleSpec(kind)
		want, o, resumed := mustMake(t, spec), streamOptions(spec), 0
		o.tuning.stream.Lent, o.tuning.stream.Resident = 1<<20, true
		for stage := 1; ; stage++ {
			out := filepath.Join(t.TempDir(), "out")
			err := interrupt(t, want.Inputs, out, o, stage)
			if err == nil {
				break
			} else if !errors.Is(err, context.Canceled) {
				t.Fatal(testenv.Explain(err))
			}
			_, resumable := errors.AsType[*ResumableError](err)
			if result := mustBuild(t, want, out, o); result.Resumed != resumable || resumed > 0 && !resumable {
				t.Fatalf("stage %d: %+v, after: %v", stage, result, err)
			} else if resumable {
				resumed++
			}
		}
		if resumed < 15 {
			t.Errorf("%s resumed only %d times", kind, resumed)
		}
	}
}

func TestACheckpointOfTheFirstReleaseIsGivenUpAndNamed(t *testing.T) {
	spec := sampleSpec(KindBWT)
	want, dir := mustMake(t, spec), t.TempDir()
	out := filepath.Join(dir, "out")
	work, err := store.WorkDirOf(out)
	state := `{"Identity":"1bwt1 4","Block":16384,"Extent":1,"Top":{"Size":49},"Levels":[{"Size":49,"Wide":false}],"Files":{}}`
	if err = errors.Join(err, os.Mkdir(work, 0o777), os.WriteFile(filepath.Join(work, stream.TapesFile), []byte("old"), 0o666),
		os.WriteFile(filepath.Join(work, stream.CheckpointFile), fmt.Appendf(nil, "%s\n%08x\n", state, crc32.ChecksumIEEE([]byte(state))), 0o666)); err != nil {
		t.Fatal(err)
	}
	if result := mustBuild(t, want, out, streamOptions(spec)); result.Resumed || !strings.Contains(result.Discarded, "another version") {
		t.Errorf("%+v", result)
	}
	checkLeftovers(t, dir, nil)
}
