package walk

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"

	"github.com/bwtforge/bwtforge/construct/internal/merging/lastfirst"
)

// counted is a table that counts its steps, and the calls in which it takes them.
type counted struct {
	bwt          []byte
	rows         [256][]int64 // of each symbol
	smaller      [257]int64
	steps, calls int
}

func newCounted(bwt []byte) *counted {
	c := &counted{bwt: bwt}
	for row, symbol := range bwt {
		c.rows[symbol] = append(c.rows[symbol], int64(row))
	}
	for symbol, rows := range c.rows {
		c.smaller[symbol+1] = c.smaller[symbol] + int64(len(rows))
	}
	return c
}

func (c *counted) Stepper() lastfirst.Stepper { return c }
func (*counted) Batches() bool                { return true }
func (*counted) Close()                       {}

func (c *counted) Back(rows []int64, codes []uint32) {
	for i, row := range rows {
		codes[i] = uint32(c.bwt[row])
	}
	c.Extend(rows, codes)
}

func (c *counted) Extend(bounds []int64, codes []uint32) {
	c.steps, c.calls = c.steps+len(bounds), c.calls+1
	for i, code := range codes {
		rank, _ := slices.BinarySearch(c.rows[code], bounds[i])
		bounds[i] = c.smaller[code] + int64(rank)
	}
}

// rankSink keeps the rank of each row.
type rankSink map[int64]int64

func (s rankSink) Mark(_ int, rows, ranks, _, _ []int64) {
	for i, row := range rows {
		s[row] = ranks[i]
	}
}

// circular returns the transform of one primitive circular record, and its sorted rotations.
func circular(text []byte) (bwt []byte, rotations [][]byte) {
	twice := slices.Concat(text, text)
	for i := range text {
		rotations = append(rotations, twice[i:i+len(text)])
	}
	slices.SortFunc(rotations, bytes.Compare)
	for _, rotation := range rotations {
		bwt = append(bwt, rotation[len(text)-1])
	}
	return bwt, rotations
}

func walkAll(t *testing.T, guestBWT, hostBWT []byte, spacing int64, records []Record) (*counted, rankSink) {
	t.Helper()
	guest, ranks := newCounted(guestBWT), rankSink{}
	w := New(Options{
		Threads: 1, Circular: true, Sink: ranks,
		Guest: guest, GuestRows: int64(len(guestBWT)), Host: newCounted(hostBWT), HostRows: int64(len(hostBWT)),
	})
	if spacing > 0 {
		if err := w.Scout(t.Context(), spacing); err != nil {
			t.Fatal(err)
		}
	}
	if err := errors.Join(w.Walk(t.Context(), records), w.Finish(t.Context())); err != nil || len(ranks) != len(guestBWT) {
		t.Fatalf("walked %d of %d rows: %v", len(ranks), len(guestBWT), err)
	}
	return guest, ranks
}

func TestOneLongRecordIsWalkedInBatchesOrElseInLinearTime(t *testing.T) {
	const n = 20000
	random := rand.New(rand.NewPCG(1, 2))
	text := make([]byte, n)
	for i := range text {
		text[i] = "ACGT"[random.IntN(4)]
	}
	hostBWT, hostRotations := circular(text)
	for _, c := range []struct{ mutations, spacing, mostCalls, mostSteps int }{
		{400, 100, n / 10, 3 * n},
		{0, 100, n / 8, 7 * n / 2}, // loose anchors alone
		{0, 0, 3 * n, 5 * n / 2},   // no anchors
	} {
		text := bytes.Clone(text)
		for range c.mutations {
			text[random.IntN(n)] = "ACGT"[random.IntN(4)]
		}
		bwt, rotations := circular(text)
		guest, ranks := walkAll(t, bwt, hostBWT, int64(c.spacing), []Record{{Length: n}})
		if guest.calls > c.mostCalls || guest.steps > c.mostSteps {
			t.Errorf("%d mutations: %d steps in %d batches, want at most %d in %d", c.mutations, guest.steps, guest.calls, c.mostSteps, c.mostCalls)
		}
		for row, rotation := range rotations {
			want := sort.Search(n, func(i int) bool { return bytes.Compare(hostRotations[i], rotation) > 0 })
			if ranks[int64(row)] != int64(want) {
				t.Fatalf("%d mutations: row %d has the rank %d, want %d", c.mutations, row, ranks[int64(row)], want)
			}
		}
	}
}

// Each record ab or ba takes as many laps as the host has copies of ab, unless they share them.
func TestRecordsWithOneRootPayForItsPowerOnce(t *testing.T) {
	const copies, count = 2000, 2000
	hostBWT, _ := circular(append(bytes.Repeat([]byte("ab"), copies), 'b'))
	records := make([]Record, count)
	for i := range records {
		records[i] = Record{Row: int64(i + i%2*count), Length: 2}
	}
	guest, ranks := walkAll(t, slices.Concat(bytes.Repeat([]byte("b"), count), bytes.Repeat([]byte("a"), count)), hostBWT, 0, records)
	if most := 6 * (2*copies + 2*count); guest.steps > most {
		t.Errorf("took %d steps, want at most %d", guest.steps, most)
	}
	for row, rank := range ranks { // each of the host's rotations is larger than the guest's with its first letter
		if want := row / count * copies; rank != want {
			t.Fatalf("row %d has the rank %d, want %d", row, rank, want)
		}
	}
}
