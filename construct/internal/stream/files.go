package stream

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// positionsFile holds each row's position where later steps need that, but it is not the file sa.
const positionsFile = "positions"

func (s *sorter) path(name string) string { return filepath.Join(s.WorkDir, name) }

// positionsName returns the file that the sorter's own positions go to.
func (j *Job) positionsName() string {
	if j.SA && j.Manifest.Kind != store.EBWT {
		return store.SAFile
	}
	return positionsFile
}

// entryWidth returns the bytes that a file has for each row, or the file starts for each record.
func (j *Job) entryWidth(name string) int {
	switch name {
	case store.BWTFile:
		return j.Manifest.SymbolWidth
	case store.StartsFile:
		return 8
	case positionsFile:
		return store.DefaultWidth(j.Manifest.Rows)
	}
	return j.Manifest.Width
}

// openFile opens a file that is closed when the job ends, at the latest.
func (s *sorter) openFile(path string, flag int) extmem.File {
	if flag&os.O_CREATE != 0 {
		// A file of that name may be a link to one in a published build.
		if err := os.Remove(path); !errors.Is(err, os.ErrNotExist) {
			workers.Check(err)
		}
	}
	file := workers.Must(s.FS.OpenFile(path, flag))
	s.open = append(s.open, file)
	return file
}

func (s *sorter) closeFile(file extmem.File) {
	s.open = slices.DeleteFunc(s.open, func(other extmem.File) bool { return other == file })
	workers.Check(file.Close())
}

// readAt reads from a file, unless the stage has ended.
func readAt(d *extmem.Drive, file extmem.File, data []byte, offset int64) {
	d.Poll()
	workers.Check(extmem.ReadAt(file, data, offset))
}

// The two ways between symbols and their codes, which sort as numbers.
const encoding, decoding = true, false

// coding returns a function that turns the input's symbols into codes or back, in place.
func (s *sorter) coding(encode bool) func(data []byte) {
	switch order := s.Manifest.Order(); s.Manifest.SymbolWidth {
	case 1:
		return codingOf[uint8](order, encode)
	case 2:
		return codingOf[uint16](order, encode)
	default:
		return codingOf[uint32](order, encode)
	}
}

func codingOf[T store.Symbol](order store.Order, encode bool) func(data []byte) {
	coder := store.NewCoder[T](order)
	if encode {
		return func(data []byte) { coder.Encode(extmem.Cast[T](data)) }
	}
	return func(data []byte) { coder.Decode(extmem.Cast[T](data)) }
}

// codesOf returns a function that reads the input's file from a position on, as codes.
func (s *sorter) codesOf(d *extmem.Drive) func(data []byte, position int64) {
	encode := s.coding(encoding)
	return func(data []byte, position int64) {
		readAt(d, s.text, data, position*int64(s.Manifest.SymbolWidth))
		encode(data)
	}
}

// A madeFile is one that steps have written the first Written bytes of. Info has its final size,
// and what those bytes add to its checksum.
type madeFile struct {
	Info    store.FileInfo
	Written int64
}

// An output is a file that is being made. Any worker may write to it, each byte once.
type output struct {
	name  string
	file  extmem.File
	width int

	mu sync.Mutex
	madeFile
}

// output starts a file in the work directory, or goes on with it.
func (s *sorter) output(name string) *output {
	o := &output{name: name, width: s.entryWidth(name), madeFile: s.Files[name]}
	if s.has(name) {
		o.file = s.openFile(s.path(name), os.O_RDWR)
		return o
	}
	if o.Info.Size = s.Manifest.Rows * int64(o.width); name == store.StartsFile {
		o.Info.Size = s.Manifest.Records * int64(o.width)
	}
	o.file = s.openFile(s.path(name), os.O_RDWR|os.O_CREATE|os.O_EXCL)
	return o
}

// writeAt writes entries, from the one of the given number on.
func (o *output) writeAt(data []byte, first int64) {
	if len(data) == 0 {
		return
	}
	piece := store.FileInfo{Size: o.Info.Size}
	piece.Place(data, first*int64(o.width))
	workers.Check(extmem.WriteAt(o.file, data, first*int64(o.width)))
	o.mu.Lock()
	defer o.mu.Unlock()
	o.Info.CRC32C ^= piece.CRC32C
	o.Written += int64(len(data))
}

// closeOutputs closes those that are not nil, and lists them in the state.
func (s *sorter) closeOutputs(outputs ...*output) {
	for _, o := range outputs {
		if o != nil {
			s.closeFile(o.file)
			s.Files[o.name] = o.madeFile
		}
	}
}

// readThrough reads what has been written of a file on all workers, and returns what that adds to
// its checksum. visit, if not nil, sees it in pieces of a fixed size, in any order.
func (s *sorter) readThrough(ctx context.Context, file extmem.File, made madeFile, visit func(piece []byte, offset int64)) store.FileInfo {
	scan := store.Scan{Threads: s.plan.workers, Budget: s.Budget}
	if visit != nil {
		scan.Visit = func(_ int, piece []byte, offset int64) error {
			visit(piece, offset)
			return nil
		}
	}
	info := workers.Must(scan.Describe(ctx, file, made.Written))
	info.Concat(store.FileInfo{Size: made.Info.Size - made.Written})
	return info
}

// checkFile aborts with extmem.ErrDamaged unless a file holds what was written to it.
func (s *sorter) checkFile(ctx context.Context, file extmem.File, made madeFile, visit func(piece []byte, offset int64)) {
	if s.readThrough(ctx, file, made, visit) != made.Info {
		workers.Abort(fmt.Errorf("%s: %w", file.Name(), extmem.ErrDamaged))
	}
}

// countRuns reads the finished transform for its runs.
func (s *sorter) countRuns(transform *output, meter workers.Meter) {
	width, runs := transform.width, atomic.Int64{}
	runsIn := map[int]func([]byte) int64{1: runsOf[uint8], 2: runsOf[uint16], 4: runsOf[uint32]}[width]
	workers.Check(meter.Stage(s.ctx, "count runs", func(ctx context.Context, _ workers.Meter) error {
		s.checkFile(ctx, transform.file, transform.madeFile, func(piece []byte, offset int64) {
			before := make([]byte, min(int64(width), offset))
			workers.Check(extmem.ReadAt(transform.file, before, offset-int64(len(before))))
			goesOn := bytes.Equal(before, piece[:width])
			runs.Add(runsIn(piece) - int64(bitset.Bit(goesOn)))
		})
		return nil
	}))
	s.Runs = runs.Load()
}

func runsOf[T store.Symbol](data []byte) int64 {
	var tally store.Tally[T]
	tally.Add(extmem.Cast[T](data))
	return tally.Runs
}
