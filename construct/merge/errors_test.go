package merge

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/construct/internal/merging"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/workers"
)

var (
	quick      = Options{NoSync: true}
	fewRecords = recordsOf("GATTACA", "", "TACATACA", "GATTACA", "CAT")
)

func mustFail(t *testing.T, err error, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Fatalf("got the error %q, want one with %q", testenv.Explain(err), phrase)
		}
	}
}

func TestMergeRefusesUnlikeBuilds(t *testing.T) {
	for phrase, change := range map[string]func(*layout){
		"is of the kind ebwt":       func(l *layout) { *l = layoutOf(store.EBWT) },
		"has 2-byte symbols":        func(l *layout) { l.SymbolWidth = 2 },
		"was read with --dna":       func(l *layout) { l.Input.DNA = true },
		"was read with --revcomp":   func(l *layout) { l.Input.RevComp = true },
		"was read with --keep-case": func(l *layout) { l.Input.KeepCase = true },
		"was read as lines":         func(l *layout) { l.Input.Format = "lines" },
		`has the terminator "#"`:    func(l *layout) { l.Terminator = '#' },
		"only the kinds multi":      func(l *layout) { *l = layoutOf(store.BBWT) },
	} {
		dir, l := t.TempDir(), layoutOf(store.Multi)
		first := l.write(t, filepath.Join(dir, "a"), fewRecords)
		change(&l)
		_, err := Merge(background, []string{first, l.write(t, filepath.Join(dir, "b"), fewRecords[:1])}, filepath.Join(dir, "out"), quick)
		mustFail(t, err, phrase)
		mustLeaveOnly(t, dir, "a", "b")
	}
}

func TestMergeKeepsTheArraysThatAllHaveAtTheWidthAskedFor(t *testing.T) {
	dir := t.TempDir()
	first, second, both := layoutOf(store.Multi, "sa", "lcp"), layoutOf(store.Multi, "sa", "da"), layoutOf(store.Multi, "sa")
	second.Width, both.Width, second.Input.Format = 2, 2, "fastq"
	builds := []string{first.write(t, dir+"/a", fewRecords[:2]), second.write(t, dir+"/b", fewRecords[2:])}
	result, err := Merge(background, builds, dir+"/out", quick)
	check(t, err)
	if got := fmt.Sprint(*result); got != "{5 25 3 [lcp da]}" {
		t.Errorf("the result is %s", got)
	}
	mustHold(t, dir+"/out", contents(t, both.write(t, dir+"/fresh", fewRecords)))
}

func TestAWidthThatNoLongerFitsGivesWay(t *testing.T) {
	dir, narrow := t.TempDir(), layoutOf(store.Multi, "sa")
	narrow.Width = 1
	records := genomes(3, 80)
	build := narrow.write(t, dir+"/a", records)
	_, err := Merge(background, []string{build, build}, dir+"/out", quick)
	check(t, err)
	mustHold(t, dir+"/out", contents(t, layoutOf(store.Multi, "sa").write(t, dir+"/fresh", slices.Concat(records, records))))
}

func TestMergeReplacesABuildOnlyByForce(t *testing.T) {
	dir, l := t.TempDir(), layoutOf(store.EBWT, "da")
	builds := []string{l.write(t, dir+"/a", fewRecords[:3]), l.write(t, dir+"/b", fewRecords[3:])}
	_, err := Merge(background, builds, builds[0], quick)
	mustFail(t, err, "--force")
	_, err = Merge(background, builds, builds[0], Options{Force: true, NoSync: true})
	check(t, err)
	mustHold(t, builds[0], contents(t, l.write(t, dir+"/fresh", fewRecords)))
}

func TestRemoveRefusesUnknownAndAmbiguousNames(t *testing.T) {
	dir, l := t.TempDir(), layoutOf(store.Multi)
	records := slices.Concat(fewRecords, fewRecords[:1])
	build := l.write(t, dir+"/a", records)
	before := contents(t, build)
	for name, want := range map[string]error{"r9": ErrUnknownName, "r0": ErrAmbiguousName} {
		if _, err := Remove(background, build, []string{"r1", name}, RemoveOptions{Options: quick}); !errors.Is(err, want) {
			t.Errorf("removing %s: got %v, want %v", name, err, want)
		}
		mustHold(t, build, before)
	}
	_, err := Remove(background, build, []string{"r0", "r0"}, RemoveOptions{Options: quick, All: true})
	check(t, err)
	mustHold(t, build, contents(t, l.write(t, dir+"/fresh", fewRecords[1:])))
}

func TestAnIndexIsNotDroppedSilently(t *testing.T) {
	dir, l := t.TempDir(), layoutOf(store.Multi)
	build := l.write(t, dir+"/a", fewRecords)
	finished := Options{NoSync: true, Finish: func(_ context.Context, dir string, _ extmem.Resources) error {
		draft, err := store.Begin(dir, store.DraftOptions{FS: extmem.OS{}, Replace: true})
		check(t, err)
		defer draft.Close()
		old, err := store.Open(dir)
		check(t, err)
		draft.Manifest = old.Manifest
		output, err := draft.Create("index.fm")
		check(t, err)
		check(t, output.Close())
		for _, name := range []string{store.BWTFile, store.RecordsFile, store.NamesFile} {
			check(t, draft.Keep(old, name))
		}
		return draft.Publish()
	}}
	_, err := Remove(background, build, []string{"r0"}, RemoveOptions{Options: finished})
	check(t, err)
	_, err = Remove(background, build, []string{"r1"}, RemoveOptions{Options: quick})
	mustFail(t, err, "index.fm", "DropIndex")
	_, err = Remove(background, build, []string{"r1"}, RemoveOptions{Options: Options{DropIndex: true, NoSync: true}})
	check(t, err)
	mustHold(t, build, contents(t, l.write(t, dir+"/fresh", fewRecords[2:])))
}

func TestDamageIsFoundAndNamed(t *testing.T) {
	for _, l := range []layout{layoutOf(store.Multi, "sa", "lcp", "da"), layoutOf(store.Multi), layoutOf(store.EBWT)} {
		dir := t.TempDir()
		build, small, large := l.write(t, dir+"/a", fewRecords), l.write(t, dir+"/b", fewRecords[:1]), l.write(t, dir+"/c", genomes(2, 40))
		for name, data := range contents(t, build) {
			for at := 0; at < len(data) && name != store.ManifestFile; at += 1 + len(data)/4 {
				damaged := slices.Clone(data)
				damaged[at] ^= 'A' ^ '$'
				check(t, os.WriteFile(filepath.Join(build, name), damaged, 0o666))
				for _, other := range []string{small, large} {
					_, err := Merge(background, []string{build, other}, dir+"/out", quick)
					mustFail(t, err, filepath.Join(build, name), "checksum")
				}
				_, err := Remove(background, build, []string{"r2"}, RemoveOptions{Options: quick})
				mustFail(t, err, filepath.Join(build, name), "checksum")
			}
			check(t, os.WriteFile(filepath.Join(build, name), data, 0o666))
		}
		mustLeaveOnly(t, dir, "a", "b", "c")
	}
}

// mustSurviveFaults fails each I/O call of an update in turn. The build is then the old one,
// or, if the call did not matter or came after the swap, the new one.
func mustSurviveFaults(t *testing.T, build string, update func(Options) error) {
	before := contents(t, build)
	restore := func() {
		for name, data := range before {
			check(t, os.WriteFile(filepath.Join(build, name), data, 0o666))
		}
	}
	check(t, update(quick))
	after := contents(t, build)
	restore()
	for _, fault := range []testenv.Fault{testenv.IOError, testenv.ShortWrite} {
		for call := int64(1); ; call++ {
			fsys := &testenv.FaultyFS{Fault: fault, FailAt: call}
			err := update(Options{Resources: extmem.Resources{FS: fsys, Threads: 1}, tuning: merging.Tuning{Spill: true}})
			if _, panicked := errors.AsType[*workers.PanicError](err); panicked || err != nil && !fsys.Struck() {
				t.Fatalf("call %d: %s", call, testenv.Explain(err))
			}
			if err == nil || strings.Contains(err.Error(), "is in place") {
				mustHold(t, build, after)
				restore()
			}
			mustHold(t, build, before)
			mustLeaveOnly(t, filepath.Dir(build), filepath.Base(build))
			if !fsys.Struck() {
				break
			}
		}
	}
}

func TestFaultsLeaveTheOldBuildWhole(t *testing.T) {
	t.Run("merge", func(t *testing.T) {
		l := layoutOf(store.Multi, "lcp")
		build, other := l.write(t, t.TempDir()+"/a", fewRecords), l.write(t, t.TempDir()+"/b", fewRecords[2:3])
		mustSurviveFaults(t, build, func(o Options) error {
			o.Force = true
			_, err := Merge(background, []string{build, other, other}, build, o)
			return err
		})
	})
	t.Run("remove", func(t *testing.T) {
		build := layoutOf(store.EBWT).write(t, t.TempDir()+"/a", fewRecords)
		mustSurviveFaults(t, build, func(o Options) error {
			_, err := Remove(background, build, []string{"r2"}, RemoveOptions{Options: o})
			return err
		})
	})
}

func TestAnInterruptedOrLockedUpdateChangesNothing(t *testing.T) {
	dir := t.TempDir()
	build := layoutOf(store.Multi).write(t, dir+"/a", fewRecords)
	before := contents(t, build)
	for _, stage := range []string{"find rows", "copy rows"} {
		ctx, cancel := context.WithCancel(background)
		defer cancel()
		o := RemoveOptions{Options: quick}
		o.TempDir, o.Progress = dir, func(p workers.Progress) {
			if p.Stage == stage && ctx.Err() == nil {
				_, err := Remove(background, build, []string{"r1"}, RemoveOptions{})
				mustFail(t, err, "another bwtforge")
				cancel()
			}
		}
		if _, err := Remove(ctx, build, []string{"r0"}, o); !errors.Is(err, context.Canceled) {
			t.Errorf("interrupted in the stage %q: got %v", stage, err)
		}
		mustHold(t, build, before)
		mustLeaveOnly(t, dir, "a")
	}
}

func TestAMergeThatCannotFitNamesALimitThatIsEnough(t *testing.T) {
	large := &store.Build{Manifest: store.Manifest{
		Kind: store.Multi, SymbolWidth: 1, Width: 5, Alphabet: 5, Records: 1000, Length: 1 << 36, Rows: 1<<36 + 1000,
	}}
	u := &update{}
	u.Threads, u.Memory = 16, extmem.MinMemory
	_, err := u.planTree([]*store.Build{large, large, large}, []string{store.LCPFile})
	refusal, ok := errors.AsType[*extmem.MemoryError](err)
	if !ok {
		t.Fatalf("got %v, want a MemoryError", err)
	}
	u.Memory = refusal.Needed
	_, err = u.planTree([]*store.Build{large, large, large}, []string{store.LCPFile})
	check(t, err)
}
