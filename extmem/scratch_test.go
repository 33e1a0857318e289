package extmem

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// runOn runs work on a drive with one tape open at a time.
func runOn(t rapid.TB, s *Scratch, spare int, work func(*Drive)) {
	err := s.Run(context.Background(), NewBudget(MinMemory), DriveOptions{Held: 1, Spare: spare}, func(_ context.Context, d *Drive) error {
		work(d)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func readWhole(d *Drive, tape *Tape) (values []uint32) {
	CheckTape(d, tape)
	for block := range NewReader[uint32](d, tape, Keep).Blocks() {
		values = append(values, block...)
	}
	return values
}

// Lasting tapes are read again by a later process. No file passes its limit, and what fits in
// the memory that is lent is not written.
func TestTapesSpreadOverMemoryAndFiles(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		const block, limit = 64, 512
		dir, spare := t.TempDir(), rapid.IntRange(0, 4).Draw(r, "spare")
		options := ScratchOptions{BlockSize: block, ExtentBlocks: rapid.IntRange(1, 3).Draw(r, "extent"), Stripes: rapid.IntRange(0, 3).Draw(r, "stripes"), fileLimit: limit}
		s, err := OpenScratch(OS{}, filepath.Join(dir, "tapes"), options)
		if err != nil {
			r.Fatal(err)
		}
		lent := rapid.SampledFrom([]int{0, 500, 1 << 16}).Draw(r, "lent")
		s.Lend(make([]byte, lent))
		lasting, values := map[*Tape][]uint32{}, rapid.SliceOfN(rapid.Uint32(), 0, 300)
		var lastingBytes int64
		runOn(r, s, spare, func(d *Drive) {
			for range rapid.IntRange(1, 6).Draw(r, "tapes") {
				w, want := NewWriter[uint32](d), values.Draw(r, "values")
				w.Lasting, w.Stripe = rapid.Bool().Draw(r, "lasting"), rapid.IntRange(0, 4).Draw(r, "stripe")
				w.Write(want)
				tape := w.Close()
				if got := readWhole(d, tape); !slices.Equal(got, want) || w.Lasting && tape.InMemory() {
					t.Fatalf("%+v holds %v, not %v", tape, got, want)
				}
				if w.Lasting {
					lasting[tape], lastingBytes = want, lastingBytes+tape.Bytes+tape.Blocks*trailerSize+tape.Bytes%8
				}
			}
		})
		if err := s.Close(); err != nil || lent == 1<<16 && s.Written() != lastingBytes {
			r.Fatalf("%v; %d bytes were written for %d", err, s.Written(), lastingBytes)
		}
		entries, _ := os.ReadDir(dir)
		for _, entry := range entries {
			if info, err := entry.Info(); err != nil || info.Size() > limit {
				r.Fatalf("%v, %v", info, err)
			}
		}
		var keep []*Tape
		for tape := range lasting {
			keep = append(keep, tape)
		}
		if s, err = OpenScratch(OS{}, filepath.Join(dir, "tapes"), options, keep...); err != nil {
			r.Fatal(err)
		}
		defer s.Close()
		runOn(r, s, spare, func(d *Drive) {
			w := NewWriter[uint32](d)
			w.Write(make([]uint32, 500)) // over all that was not kept
			s.Drop(w.Close())
			if err := s.Trim(); err != nil {
				t.Fatal(err)
			}
			for tape, want := range lasting {
				if got := readWhole(d, tape); !slices.Equal(got, want) {
					t.Fatalf("later, %+v holds %v, not %v", tape, got, want)
				}
			}
		})
		s.Drop(keep...)
		if err := s.Trim(); err != nil {
			r.Fatal(err)
		}
		if info, err := os.Stat(filepath.Join(dir, "tapes")); err != nil || info.Size() > 0 {
			r.Fatalf("with no tape left: %v, %v", info, err)
		}
	})
}
