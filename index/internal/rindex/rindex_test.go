package rindex

import (
	"bytes"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index/internal/engine"
	"github.com/bwtforge/bwtforge/index/internal/scan"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func view(t *testing.T, s *scan.Subject, data []byte) *index {
	x, err := s.Open(data, false)
	scan.Must(t, err)
	return x.(*index)
}

func TestEqualsTheScan(t *testing.T) {
	for _, kind := range store.Kinds {
		t.Run(string(kind), func(t *testing.T) { rapid.Check(t, scan.Property(Layout, t.TempDir(), kind)) })
	}
}

func TestEveryShortBijectiveText(t *testing.T) {
	dir, patterns := t.TempDir(), scan.Strings("ab", 6)
	for i, text := range scan.Strings("ab", 5) {
		s := scan.NewSubject(t, Layout, dir, scan.Input{Kind: store.BBWT, Records: [][]byte{text}, SymbolWidth: 1}, int64(1+i%3))
		s.CheckSearch(t, s.File(t), patterns...)
	}
}

func TestNearCopiesInAnyMemory(t *testing.T) {
	for _, kind := range store.Kinds {
		s := scan.NewSubject(t, Layout, t.TempDir(), scan.NearCopies(kind, 4, 15000, 50), 16)
		want := s.File(t)
		s.CheckSearch(t, want, []byte("AC"), []byte("N"), s.Records[0][100:130])
		s.CheckExtract(t, want, len(s.Records)-1, 1234, 3999)
		got, err := s.Create(false, workingMemory+128<<10, 3)
		if scan.Must(t, err); !slices.Equal(got, want) {
			t.Errorf("%s: little memory gives another index", kind)
		}
		_, err = s.Create(false, workingMemory/2, 1)
		if _, ok := errors.AsType[*extmem.MemoryError](err); !ok || !strings.Contains(err.Error(), "--sa") {
			t.Errorf("%s in too little memory: got %v", kind, err)
		}
	}
}

func TestRepetitionTakesNoSpace(t *testing.T) {
	for _, kind := range store.Kinds {
		for _, word := range []string{"a", "aabab"} {
			text := bytes.Repeat([]byte(word), 600/len(word))
			s := scan.NewSubject(t, Layout, t.TempDir(), scan.Input{Kind: kind, Records: [][]byte{text}, SymbolWidth: 1}, 4)
			data := s.File(t)
			x := view(t, s, data)
			if most := int64(2*len(word) + 2); x.runs.pieces() > most || x.bends.Len() > most || x.tails.Len() > most {
				t.Errorf("%s of %s: %d pieces, %d bends and %d tails", kind, word, x.runs.pieces(), x.bends.Len(), x.tails.Len())
			}
			s.CheckSearch(t, data, text, text[1:], text[:3], bytes.Repeat(text, 2))
			s.CheckExtract(t, data, 0, 590, 600)
		}
	}
}

func TestTableFindsThePiecesUnpackedOrNot(t *testing.T) {
	s := scan.NewSubject(t, Layout, t.TempDir(), scan.NearCopies(store.Multi, 30, 200, 50), 8)
	x := view(t, s, s.File(t))
	b := &builder{Job: &engine.Job{Budget: extmem.NewBudget(scan.Ample)}, ctx: t.Context(), runs: &x.runs, rows: x.runs.rows}
	b.Threads = 2
	defer b.Budget.Close()
	for _, memory := range []int64{0, scan.Ample} {
		table, got := b.newTable(memory), make([]piece, 1)
		for number := range b.runs.pieces() {
			want := b.runs.piece(number)
			for row := want.lo; row < want.hi; row++ {
				if table.find(got, []int64{row}); got[0] != want {
					t.Fatalf("row %d in %d bytes: got %v, want %v", row, memory, got[0], want)
				}
			}
		}
	}
}

// A transform can match its checksum and still not be that of its records.
func TestRefusesAnotherTransform(t *testing.T) {
	for kind, transform := range map[store.Kind]string{store.BWT: "aaabnn", store.BBWT: "nnbaaa", store.Multi: "`aaabnn", store.EBWT: "aaabnn"} {
		s := scan.NewSubject(t, Layout, t.TempDir(), scan.Input{Kind: kind, Records: [][]byte{[]byte("banana")}, SymbolWidth: 1}, 2)
		scan.Must(t, os.WriteFile(s.Build.Path(store.BWTFile), []byte(transform), 0o666))
		if _, err := s.Create(false, scan.Ample, 1); err == nil || !strings.Contains(err.Error(), "the build is damaged") {
			t.Errorf("%s: got %v", kind, err)
		}
	}
}

func FuzzDamagedIndex(f *testing.F) {
	var subjects []*scan.Subject
	var files [][]byte
	for _, kind := range store.Kinds {
		in := scan.Input{Kind: kind, Records: [][]byte{[]byte("bbacababdababcababbababab")}, SymbolWidth: 1}
		if kind.HasRecords() {
			in.Records = append(in.Records, []byte("ababab"), []byte("bab"))
		}
		s := scan.NewSubject(f, Layout, f.TempDir(), in, 3)
		subjects, files = append(subjects, s), append(files, s.File(f))
	}
	for at := range uint32(len(files[0]) / 8) {
		f.Add(uint8(at/8), at, uint64(0x9E3779B97F4A7C15)>>(at%5*15))
	}
	f.Fuzz(func(t *testing.T, kind uint8, at uint32, word uint64) {
		subjects[kind%4].Fuzz(t, files[kind%4], at, word)
	})
}
