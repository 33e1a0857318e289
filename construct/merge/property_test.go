package merge

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/construct/internal/merging"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
)

// drawCollection draws records of any symbol width and order, and how they are built.
func drawCollection(t *rapid.T, kind store.Kind) (layout, []record) {
	l := layoutOf(kind)
	for _, name := range []string{store.SAFile, store.LCPFile, store.DAFile} {
		if (name != store.LCPFile || kind == store.Multi) && rapid.Bool().Draw(t, name) {
			l.arrays = append(l.arrays, name)
		}
	}
	l.Width = rapid.SampledFrom([]int{4, 3, 5, 8}).Draw(t, "width")
	l.SymbolWidth = rapid.SampledFrom([]int{1, 1, 2, 4}).Draw(t, "symbol width")
	l.Input.DNA = l.SymbolWidth == 1 && rapid.Bool().Draw(t, "dna")
	spread := map[int]uint32{1: 1, 2: 0x0101, 4: 0x01010101}[l.SymbolWidth]
	texts := testenv.Records(t, 8)
	if kind == store.Multi {
		terminator := rapid.SampledFrom([]byte{'$', 0, 'b', 0xFF}).Draw(t, "terminator")
		texts, l.Terminator = testenv.Without(texts, terminator), uint32(terminator)*spread
	}
	records := rapid.Permutation(recordsOf(texts...)).Draw(t, "order")
	for _, r := range records {
		for i := range r.symbols {
			r.symbols[i] *= spread
		}
	}
	return l, records
}

func drawOptions(t *rapid.T) Options {
	o := Options{NoSync: true}
	o.miniaturize(testenv.Pick(t))
	o.Threads, o.Memory = rapid.IntRange(1, 3).Draw(t, "threads"), 64<<20
	return o
}

// forEachKind checks a property of both kinds, each time in an empty directory.
func forEachKind(t *testing.T, property func(t *rapid.T, kind store.Kind, dir string)) {
	for _, kind := range []store.Kind{store.Multi, store.EBWT} {
		t.Run(string(kind), func(t *testing.T) {
			dir := filepath.Join(t.TempDir(), "case")
			rapid.Check(t, func(t *rapid.T) {
				check(t, os.RemoveAll(dir))
				check(t, os.Mkdir(dir, 0o777))
				property(t, kind, dir)
			})
		})
	}
}

// mustMerge merges builds of the parts, and compares the result with a build of them all.
func mustMerge(t tester, l layout, dir string, parts [][]record, o Options) {
	t.Helper()
	var builds []string
	for i, part := range parts {
		builds = append(builds, l.write(t, filepath.Join(dir, fmt.Sprint(i)), part))
	}
	merged := filepath.Join(dir, "merged")
	_, err := Merge(background, builds, merged, o)
	check(t, err)
	mustHold(t, merged, contents(t, l.write(t, filepath.Join(dir, "fresh"), slices.Concat(parts...))))
}

// mustRemove removes the records that gone picks, and compares the result with a build of the others.
func mustRemove(t tester, l layout, dir string, records []record, gone func(i int) bool, o Options) {
	t.Helper()
	var names []string
	var kept []record
	for i, r := range records {
		if gone(i) {
			names = append(names, r.name)
		} else {
			kept = append(kept, r)
		}
	}
	build := l.write(t, filepath.Join(dir, "build"), records)
	_, err := Remove(background, build, names, RemoveOptions{Options: o})
	check(t, err)
	mustHold(t, build, contents(t, l.write(t, filepath.Join(dir, "rest"), kept)))
}

func TestMergeEqualsNaiveSorting(t *testing.T) {
	forEachKind(t, func(t *rapid.T, kind store.Kind, dir string) {
		l, records := drawCollection(t, kind)
		var parts [][]record
		for range rapid.SampledFrom([]int{1, 1, 2, 4, 0}).Draw(t, "cuts") {
			cut := (len(records) + 1) / 2
			if rapid.Bool().Draw(t, "uneven") {
				cut = rapid.IntRange(0, len(records)).Draw(t, "cut")
			}
			parts, records = append(parts, records[:cut]), records[cut:]
		}
		mustMerge(t, l, dir, append(parts, records), drawOptions(t))
	})
}

func TestRemoveEqualsNaiveSorting(t *testing.T) {
	forEachKind(t, func(t *rapid.T, kind store.Kind, dir string) {
		l, records := drawCollection(t, kind)
		surely := rapid.IntRange(0, len(records)-1).Draw(t, "record")
		mustRemove(t, l, dir, records, func(i int) bool { return i == surely || rapid.Bool().Draw(t, "gone") }, drawOptions(t))
	})
}

// genomes returns near-copies of one random sequence. The last is an exact copy of the first,
// and each has a letter that the others hold once at most.
func genomes(count, length int) []record {
	random := rand.New(rand.NewPCG(1, 2))
	first := make([]byte, length)
	for i := range first {
		first[i] = "ACGT"[random.IntN(4)]
	}
	texts := [][]byte{first}
	for range count - 2 {
		text := bytes.Clone(first)
		for range length / 200 {
			text[random.IntN(length)] = "ACGT"[random.IntN(4)]
		}
		text[random.IntN(length)] = 'N'
		texts = append(texts, text)
	}
	return recordsOf(append(texts, first)...)
}

// These are large enough for several blocks, counts and levels of minima without any tuning.
func TestLongRecords(t *testing.T) {
	records := genomes(6, 7000)
	for _, l := range []layout{layoutOf(store.Multi, store.LCPFile), layoutOf(store.EBWT)} {
		for _, short := range []bool{false, true} {
			t.Run(fmt.Sprint(l.Kind, " short of memory: ", short), func(t *testing.T) {
				o := Options{NoSync: true, tuning: merging.Tuning{SampleHost: short, ReadLCP: short, Spill: short}}
				dir := t.TempDir()
				mustMerge(t, l, dir, [][]record{records[:4], records[4:]}, o)
				mustRemove(t, l, dir, records, func(i int) bool { return i%3 == 0 }, o)
			})
		}
	}
}

func TestCircularRecordsAgainstPowersOfTheirRoots(t *testing.T) {
	powers := []string{string(bytes.Repeat([]byte("ab"), 60)) + "b", string(bytes.Repeat([]byte("ab"), 70)) + "a", string(bytes.Repeat([]byte("a"), 90)) + "b", "ba", "a"}
	roots := []string{"ab", "a", "ba", "abab", "aaa", "b", "ab", "bababa"}
	l := layoutOf(store.EBWT, store.SAFile)
	mustMerge(t, l, t.TempDir(), [][]record{recordsOf(powers...), recordsOf(roots...)}, Options{NoSync: true})
	mustMerge(t, l, t.TempDir(), [][]record{recordsOf(roots...), recordsOf(powers...)}, Options{NoSync: true})
}
