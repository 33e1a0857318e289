package extmem_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/workers"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// onDrive runs work on a scratch file, and checks that its memory comes back.
func onDrive(t rapid.TB, path string, options extmem.ScratchOptions, spare int, work func(*extmem.Drive)) error {
	scratch, err := extmem.OpenScratch(extmem.OS{}, path, options)
	if err != nil {
		return err
	}
	budget := extmem.NewBudget(extmem.MinMemory)
	err = scratch.Run(context.Background(), budget, extmem.DriveOptions{Held: 3, Spare: spare}, func(_ context.Context, d *extmem.Drive) error {
		work(d)
		return nil
	})
	if budget.Available() != extmem.Usable(extmem.MinMemory) {
		t.Fatalf("the drive has kept memory")
	}
	return errors.Join(err, scratch.Close())
}

func counting(n int) []uint32 {
	values := make([]uint32, n)
	for i := range values {
		values[i] = uint32(i)
	}
	return values
}

func writeTape(d *extmem.Drive, values []uint32) *extmem.Tape {
	w := extmem.NewWriter[uint32](d)
	w.Write(values)
	return w.Close()
}

func TestTapesAndQueuesKeepTheirValues(t *testing.T) {
	checkTapes(t, filepath.Join(t.TempDir(), "tapes"), false)
}

// checkTapes tries tapes of up to some dozen blocks.
func checkTapes(t *testing.T, path string, direct bool) {
	t.Helper()
	rapid.Check(t, func(r *rapid.T) {
		options := extmem.ScratchOptions{BlockSize: 8 * rapid.IntRange(2, 9).Draw(r, "block"), ExtentBlocks: rapid.IntRange(1, 3).Draw(r, "extent")}
		scale := 1
		if direct {
			options.Direct, options.BlockSize, scale = true, extmem.SectorSize, 100
		}
		values := counting(scale * rapid.IntRange(0, 300).Draw(r, "length"))
		from, bursts := rapid.IntRange(0, len(values)).Draw(r, "from"), rapid.SliceOfN(rapid.IntRange(0, 60*scale), 1, 9).Draw(r, "bursts")
		var forward, backward, queued, wanted []uint32
		var grown int64
		part := make([]uint32, (len(values)-from)/2)
		err := onDrive(r, path, options, rapid.IntRange(0, 9).Draw(r, "spare"), func(d *extmem.Drive) {
			tape := writeTape(d, values)
			extmem.CheckTape(d, tape)
			extmem.ReadTapeAt(d, tape, part, int64(from))
			for block := range extmem.NewReader[uint32](d, tape, extmem.Keep).Blocks() {
				forward = append(forward, block...)
			}
			for block := range extmem.NewReader[uint32](d, tape, extmem.Consume|extmem.Backward).Blocks() {
				backward = slices.Concat(block, backward)
			}
			peak := d.Scratch().Peak()
			writeTape(d, values)
			grown = d.Scratch().Peak() - peak

			var q extmem.Queue[uint32]
			q.Open(d)
			for _, burst := range bursts {
				block := q.Next()
				q.Write(counting(burst))
				queued, wanted = append(queued, block...), append(wanted, counting(burst)...)
			}
			for block := q.Next(); block != nil; block = q.Next() {
				queued = append(queued, block...)
			}
			q.Reset()
			q.Write(values)
			extmem.CheckTape(d, q.Close())
		})
		if err != nil || grown != 0 || !slices.Equal(forward, values) || !slices.Equal(backward, values) ||
			!slices.Equal(part, values[from:from+len(part)]) || !slices.Equal(queued, wanted) {
			r.Fatalf("%s; grown by %d\n%v\n%v\n%v\n%v", testenv.Explain(err), grown, forward, backward, part, queued)
		}
	})
}

func TestADamagedBlockIsAnError(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tapes")
	err := onDrive(t, path, extmem.ScratchOptions{BlockSize: 64}, 2, func(d *extmem.Drive) {
		tape := writeTape(d, counting(100))
		data, err := os.ReadFile(path)
		workers.Check(err)
		data[130]++
		workers.Check(os.WriteFile(path, data, 0o666))
		extmem.ReadTapeAt(d, tape, make([]uint32, 100), 0)
	})
	if !errors.Is(err, extmem.ErrDamaged) {
		t.Fatalf("got %v", err)
	}
}

func TestABudgetRefusesWithTheLimitThatWouldDo(t *testing.T) {
	const size = 40 << 20
	_, err := extmem.Alloc[byte](extmem.NewBudget(extmem.MinMemory), size)
	refusal, ok := errors.AsType[*extmem.MemoryError](err)
	if !ok {
		t.Fatalf("got %v", err)
	}
	budget := extmem.NewBudget(refusal.Needed)
	defer budget.Close()
	values, err := extmem.Alloc[byte](budget, size)
	if extmem.Free(budget, values); err != nil || budget.Available() < size {
		t.Fatalf("%v, and %d available", err, budget.Available())
	}
}

func TestAMappedFileThatShrinksIsAnError(t *testing.T) {
	path := filepath.Join(t.TempDir(), "text")
	if err := os.WriteFile(path, make([]byte, 1<<20), 0o666); err != nil {
		t.Fatal(err)
	}
	mapping, err := extmem.Map(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = mapping.Close() }()
	if err := os.Truncate(path, 10); err != nil {
		t.Skipf("this system keeps a mapped file from shrinking: %v", err)
	}
	err = workers.Guard(func() error {
		t.Errorf("read %d beyond the end", mapping.Data[1<<19])
		return nil
	})
	if !errors.Is(err, workers.ErrFault) {
		t.Fatalf("got %v", err)
	}
}

func TestDiscardTouchesNothingOutsideItsPart(t *testing.T) {
	const n, step = 3 * extmem.FaultSpan / 4, 100_003
	budget := extmem.NewBudget(extmem.MinMemory)
	defer budget.Close()
	values, err := extmem.Alloc[uint32](budget, n)
	if err != nil {
		t.Fatal(err)
	}
	want, kept := counting(n), 1
	copy(values, want)
	values[0], want[0] = 7, 7
	for end := step; end < n; end += step {
		kept = end - len(extmem.Discard(values[kept:end]))
		if end-kept > extmem.FaultSpan/2 || values[0] != 7 || !slices.Equal(values[kept:], want[kept:]) {
			t.Fatalf("up to %d, from %d on: too much is kept, or too little", end, kept)
		}
	}
}
