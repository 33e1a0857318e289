package merge

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/workers"
)

func writeFile(t tester, path, content string) string {
	t.Helper()
	check(t, os.WriteFile(path, []byte(content), 0o666))
	return path
}

func mustBuild(t tester, dir string, o construct.Options, inputs ...string) string {
	t.Helper()
	o.NoSync = true
	_, err := construct.Build(background, inputs, dir, o)
	check(t, err)
	return dir
}

// fasta writes records whose symbols are any bytes as letters of both cases.
func fasta(records []record) string {
	var text strings.Builder
	for _, r := range records {
		fmt.Fprintf(&text, ">%s\n", r.name)
		for _, symbol := range r.symbols {
			text.WriteByte("ACGTNacgtRY"[symbol%11])
		}
		text.WriteByte('\n')
	}
	return text.String()
}

func TestAddAndRemoveEqualFreshBuilds(t *testing.T) {
	forEachKind(t, func(t *rapid.T, kind store.Kind, dir string) {
		o := construct.Options{
			Kind: kind, SA: rapid.Bool().Draw(t, "sa"), DA: rapid.Bool().Draw(t, "da"), LCP: kind == store.Multi && rapid.Bool().Draw(t, "lcp"),
			Width: rapid.SampledFrom([]int{0, 6}).Draw(t, "width"),
			Input: rapid.SampledFrom([]construct.Input{{}, {KeepCase: true}, {DNA: true}, {DNA: true, RevComp: true}}).Draw(t, "input"),
		}
		o.Memory = 64 << 20
		records := recordsOf(testenv.Records(t, 5)...)
		cut := rapid.IntRange(1, len(records)).Draw(t, "cut")
		old, added := writeFile(t, dir+"/old.fa", fasta(records[:cut])), writeFile(t, dir+"/added.fa", fasta(records[cut:]))
		build := mustBuild(t, dir+"/build", o, old)
		before := contents(t, build)
		_, err := Add(background, build, []string{added}, AddOptions{Options: drawOptions(t)})
		check(t, err)
		mustHold(t, build, contents(t, mustBuild(t, dir+"/fresh", o, old, added)))

		var names []string
		for _, r := range records[cut:] {
			if o.Input.RevComp && rapid.Bool().Draw(t, "by its other strand") {
				r.name += "/rc"
			}
			names = append(names, r.name)
		}
		if len(names) > 0 {
			_, err = Remove(background, build, names, RemoveOptions{Options: drawOptions(t)})
			check(t, err)
		}
		mustHold(t, build, before)
	})
}

func TestAddReadsInputAsTheBuildDid(t *testing.T) {
	hash := uint32('#')
	for name, c := range map[string]struct {
		options    construct.Options
		old, added string
	}{
		"lines":          {construct.Options{Input: construct.Input{Format: construct.FormatLines}}, "one\n\ntwo\n", ">three\nfour"},
		"files":          {construct.Options{Input: construct.Input{Format: construct.FormatFiles}, Terminator: &hash}, "a\nb", "b\na"},
		"tokens":         {construct.Options{Kind: store.Multi, Input: construct.Input{Format: construct.FormatU16}, LCP: true}, "abbaab", "baabab"},
		"FASTQ to FASTA": {construct.Options{Kind: store.EBWT}, ">a\nACGT\n", "@b\nacg\n+\nIII\n"},
		"FASTA to FASTQ": {construct.Options{Kind: store.Multi}, "@b\nacg\n+\nIII\n", ">a\nACGT\n"},
		"nothing":        {construct.Options{Kind: store.Multi}, ">a\nACGT\n", ""},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			old, added := writeFile(t, dir+"/old", c.old), writeFile(t, dir+"/added", c.added)
			build := mustBuild(t, dir+"/build", c.options, old)
			_, err := Add(background, build, []string{added}, AddOptions{Options: quick})
			check(t, err)
			mustHold(t, build, contents(t, mustBuild(t, dir+"/fresh", c.options, old, added)))
		})
	}
}

func TestAddRefusesInputThatDoesNotSuit(t *testing.T) {
	dir := t.TempDir()
	build := layoutOf(store.Multi).write(t, dir+"/a", fewRecords)
	before := contents(t, build)
	for input, phrase := range map[string]string{"GATTACA\n": "the input was read as lines", "@r\nACGT\n+\nII\n": "quality"} {
		_, err := Add(background, build, []string{"-"}, AddOptions{Options: quick, Stdin: strings.NewReader(input)})
		mustFail(t, err, phrase)
	}
	_, err := Add(background, build, []string{dir + "/absent.fa"}, AddOptions{Options: quick})
	mustFail(t, err, "absent.fa")
	_, err = Add(background, dir, []string{"-"}, AddOptions{Options: quick})
	mustFail(t, err, "not a bwtforge build")
	_, err = Add(background, dir+"/b", []string{"-"}, AddOptions{Options: quick})
	mustFail(t, err, filepath.Join(dir, "b"))
	mustHold(t, build, before)
	mustLeaveOnly(t, dir, "a")
}

func TestRecordsCanBeAddedOnceAllAreRemoved(t *testing.T) {
	dir := t.TempDir()
	input := writeFile(t, dir+"/in.fa", fasta(fewRecords))
	build := mustBuild(t, dir+"/build", construct.Options{LCP: true}, input)
	before := contents(t, build)
	result, err := Remove(background, build, []string{"r0", "r1", "r2", "r3", "r4"}, RemoveOptions{Options: quick})
	check(t, err)
	if result.Records != 0 || result.Changed != 5 {
		t.Errorf("the result is %+v", result)
	}
	var shares []float64
	o := Options{NoSync: true, Resources: extmem.Resources{Progress: func(p workers.Progress) { shares = append(shares, p.Done) }}}
	_, err = Add(background, build, []string{input}, AddOptions{Options: o})
	check(t, err)
	mustHold(t, build, before)
	if !slices.IsSorted(shares) || shares[len(shares)-1] != 1 {
		t.Errorf("the progress went %v", shares)
	}
}
