package merge

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/construct/internal/merging"
	"github.com/bwtforge/bwtforge/internal/store"
)

// mustSpread merges a host and a guest that was sorted in parts, and compares the result with a
// build of all records. Each part is cut into two groups.
func mustSpread(t tester, l layout, dir string, host []record, parts [][]record, s *merging.Spread) {
	t.Helper()
	open := func(name string, records []record) *store.Build {
		build, err := store.Open(l.write(t, filepath.Join(dir, name), records))
		check(t, err)
		return build
	}
	guest := slices.Concat(parts...)
	all := slices.Concat(host, guest)
	if s.GuestFirst {
		all = slices.Concat(guest, host)
	}
	var err error
	s.Resources, err = s.Resolve()
	check(t, err)
	s.Host, s.Guest, s.Arrays, s.NoSync, s.TempDir = open("host", host), open("guest", guest), l.arrays, true, filepath.Join(dir, "scratch")
	out := filepath.Join(dir, "out")
	check(t, os.Mkdir(s.TempDir, 0o777))
	check(t, os.Mkdir(out, 0o777))

	var ranks, notes []string
	for i, records := range parts {
		part := open(fmt.Sprint("part", i), records)
		groups := []merging.Group{{Hi: part.Records / 2}, {Lo: part.Records / 2, Hi: part.Records}}
		check(t, s.Survey(background, part, groups))
		for _, group := range groups {
			file, err := os.CreateTemp(dir, "ranks")
			check(t, err)
			_, err = s.Rank(background, part, group, file)
			check(t, err)
			check(t, file.Close())
			ranks = append(ranks, file.Name())
		}
	}
	var pieces []*merging.Piece
	for index := range s.Ranges {
		var note bytes.Buffer
		piece, err := s.Interleave(background, index, ranks, out, &note)
		check(t, err)
		pieces, notes = append(pieces, piece), append(notes, filepath.Join(dir, fmt.Sprint("notes", index)))
		check(t, os.WriteFile(notes[index], note.Bytes(), 0o666))
	}
	got, err := s.Join(background, pieces, notes, out)
	check(t, err)

	want := open("fresh", all)
	if got.Runs != want.Runs || got.Alphabet != want.Alphabet {
		t.Fatalf("%d runs and %d symbols, want %d and %d", got.Runs, got.Alphabet, want.Runs, want.Alphabet)
	}
	files := contents(t, want.Dir)
	for _, name := range []string{store.ManifestFile, store.RecordsFile, store.NamesFile} {
		delete(files, name)
	}
	for i, r := range all {
		if l.Kind == store.EBWT && len(r.symbols) == 0 { // it may start anywhere
			copy(files[store.StartsFile][8*i:][:8], contents(t, out)[store.StartsFile][8*i:])
		}
	}
	mustHold(t, out, files)
	for name := range files {
		check(t, got.CheckFile(background, name))
	}
}

func TestSpreadEqualsNaiveSorting(t *testing.T) {
	forEachKind(t, func(t *rapid.T, kind store.Kind, dir string) {
		l, records := drawCollection(t, kind)
		cut := rapid.IntRange(0, len(records)).Draw(t, "cut")
		host, guest := records[:cut], records[cut:]
		rows := func(records []record) (sum int) {
			for _, r := range records {
				sum += len(r.symbols)
			}
			return sum + map[store.Kind]int{store.Multi: len(records)}[kind]
		}
		if rows(host) < rows(guest) {
			host, guest = guest, host
		}
		cut = rapid.IntRange(0, len(guest)).Draw(t, "parts")
		o := drawOptions(t)
		o.tuning.PatchBlock = rapid.SampledFrom([]int64{1, 7, 0}).Draw(t, "patch block")
		mustSpread(t, l, dir, host, [][]record{guest[:cut], guest[cut:]}, &merging.Spread{
			Resources: o.Resources, Tuning: o.tuning, GuestFirst: rapid.Bool().Draw(t, "guest first"), Ranges: rapid.IntRange(1, 5).Draw(t, "ranges"),
		})
	})
}

// The guest holds a copy of one of the host's records, which gets only loose anchors.
func TestSpreadOfLongRecords(t *testing.T) {
	records := genomes(6, 5000)
	for _, l := range []layout{layoutOf(store.Multi, store.LCPFile), layoutOf(store.EBWT)} {
		mustSpread(t, l, t.TempDir(), records[:3], [][]record{records[3:]}, &merging.Spread{Ranges: 2, Tuning: merging.Tuning{ShortestLeg: 50}})
	}
}
