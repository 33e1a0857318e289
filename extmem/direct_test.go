package extmem_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

var directOptions = extmem.ScratchOptions{BlockSize: extmem.SectorSize, Direct: true}

// directPath names a scratch file, or skips the test where it could not be a direct one.
func directPath(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "tapes")
	if err := onDrive(t, path, directOptions, 0, func(*extmem.Drive) {}); err != nil {
		t.Skip(err)
	}
	return path
}

func TestDirectTapesAndQueuesKeepTheirValues(t *testing.T) { checkTapes(t, directPath(t), true) }

// With Movers set, the plain twin of the system's asynchronous I/O runs.
func TestWorkersShareADirectDrive(t *testing.T) {
	const threads = 5
	scratch, err := extmem.OpenScratch(extmem.OS{}, directPath(t), directOptions)
	if err != nil {
		t.Fatal(err)
	}
	values := counting(100_000)
	for _, options := range []extmem.DriveOptions{{Spare: 1}, {Spare: 7}, {Spare: 96}, {Spare: 7, Movers: 3}} {
		options.Held = threads
		err := scratch.Run(t.Context(), extmem.NewBudget(extmem.MinMemory), options, func(ctx context.Context, d *extmem.Drive) error {
			return workers.For(ctx, threads, 3*threads, func(_, task int) error {
				var got []uint32
				for block := range extmem.NewReader[uint32](d, writeTape(d, values[task:]), extmem.Consume).Blocks() {
					got = append(got, block...)
				}
				if !slices.Equal(got, values[task:]) {
					return errors.New("a tape has other values")
				}
				return nil
			})
		})
		if err != nil {
			t.Errorf("%+v: %v", options, err)
		}
	}
	if err := scratch.Close(); err != nil {
		t.Fatal(err)
	}
}

func TestADirectReadAheadReportsDamage(t *testing.T) {
	const intact = 5 * extmem.SectorSize
	for want, damage := range map[error]func(data []byte) []byte{
		extmem.ErrShrank:  func(data []byte) []byte { return data[:intact] },
		extmem.ErrDamaged: func(data []byte) []byte { data[intact]++; return data },
	} {
		path := directPath(t)
		err := onDrive(t, path, directOptions, 16, func(d *extmem.Drive) {
			tape := writeTape(d, counting(20_000))
			data, err := os.ReadFile(path)
			workers.Check(err)
			workers.Check(os.WriteFile(path, damage(data[:d.Scratch().Peak()]), 0o666))
			extmem.ReadTapeAt(d, tape, make([]uint32, 20_000), 0)
		})
		if !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
