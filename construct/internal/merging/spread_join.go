package merging

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sort"

	"github.com/bwtforge/bwtforge/construct/internal/merging/patch"
	"github.com/bwtforge/bwtforge/construct/internal/merging/source"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// ErrBadPieces is Join's error for pieces that were made from damaged files. They must all be made again.
var ErrBadPieces = errors.New("it was damaged when it was interleaved")

// A joining is one call of Join.
type joining struct {
	*Spread
	pieces []*Piece
	notes  []*bufio.Reader
	build  *store.Build
}

// JoinNeed returns the memory of Join.
func (s *Spread) JoinNeed() Need {
	const perRange = 8 << 10 // its piece, and a buffer for its notes
	size := extmem.LimitFor(int64(s.Ranges)*perRange + source.AlphabetMemory(mergePlan(s.Host, s.Guest, nil).Distinct))
	return Need{Least: size, Full: size}
}

// Join completes the files in dir, given each range's piece and the path of its notes, and returns
// them as a build that has no records and names. In its file starts, an empty record may have any row.
func (s *Spread) Join(ctx context.Context, pieces []*Piece, notes []string, dir string) (*store.Build, error) {
	j := &joining{Spread: s, pieces: pieces, build: &store.Build{Dir: dir, Manifest: s.result()}}
	for _, path := range notes {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		j.notes = append(j.notes, bufio.NewReader(file))
	}
	return j.build, workers.Guard(func() error {
		for _, name := range append([]string{store.BWTFile}, s.Arrays...) {
			if err := j.checkRead(name); err != nil {
				return err
			}
			if err := j.mend(name); err != nil {
				return err
			}
		}
		if err := j.count(); err != nil || s.Host.Kind != store.EBWT {
			return err
		}
		return j.writeStarts(ctx)
	})
}

// checkRead compares what the pieces have read of a file with the checksums of both builds.
func (j *joining) checkRead(name string) error {
	for side, build := range []*store.Build{j.Host, j.Guest} {
		var read store.FileInfo
		for _, piece := range j.pieces {
			read.Concat(piece.Read[name][side])
		}
		if read != build.Files[name] {
			return fmt.Errorf("%s: %w", build.Path(name), ErrBadPieces)
		}
	}
	return nil
}

// mend puts the pieces' edges into a file, and lists it.
func (j *joining) mend(name string) (err error) {
	file, err := j.FS.OpenFile(j.build.Path(name), os.O_WRONLY|os.O_CREATE)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	var whole store.FileInfo
	for i, piece := range j.pieces {
		if err := patch.Mend(file, j.span(piece, name), j.notes[i]); err != nil {
			return err
		}
		whole.Concat(piece.Written[name])
	}
	j.build.Files[name] = whole
	if err := file.Truncate(whole.Size); err != nil || j.NoSync {
		return err
	}
	return file.Sync()
}

func (j *joining) readNote(piece int) int64 {
	value, err := binary.ReadUvarint(j.notes[piece])
	workers.Check(err)
	return int64(value)
}

// count finds the result's runs and alphabet.
func (j *joining) count() error {
	budget := extmem.NewBudget(j.Memory)
	defer budget.Close()
	alphabet, err := source.NewAlphabet(budget, source.Distinct(j.build))
	if err != nil {
		return err
	}
	var last uint32
	for i, piece := range j.pieces {
		for range piece.Symbols {
			source.Collect(alphabet, []uint32{uint32(j.readNote(i))})
		}
		if piece.Runs == 0 {
			continue
		}
		if j.build.Runs > 0 && piece.Ends[0] == last {
			j.build.Runs--
		}
		j.build.Runs, last = j.build.Runs+piece.Runs, piece.Ends[1]
	}
	alphabet.CountInto(&j.build.Manifest)
	return nil
}

func (j *joining) writeStarts(ctx context.Context) error {
	file, err := extmem.CreateAtomic(j.FS, filepath.Join(j.build.Dir, store.StartsFile))
	if err != nil {
		return err
	}
	defer file.Close()
	var info store.FileInfo
	out, entry := bufio.NewWriter(file), make([]byte, 8)
	err = j.eachStart(ctx, func(side int, row int64) error {
		if i := sort.Search(len(j.pieces), func(i int) bool { return j.pieces[i].To[side] > row }); i < len(j.pieces) {
			row = j.pieces[i].From[0] + j.pieces[i].From[1] + j.readNote(i)
		}
		binary.LittleEndian.PutUint64(entry, uint64(row))
		info.Append(entry)
		_, err := out.Write(entry)
		return err
	})
	if err := errors.Join(err, out.Flush()); err != nil {
		return err
	}
	j.build.Files[store.StartsFile] = info
	return file.Commit(!j.NoSync)
}

// Check compares a piece's range of the joined files in dir with what Interleave has written.
func (s *Spread) Check(ctx context.Context, piece *Piece, dir string) error {
	for name, want := range piece.Written {
		file, err := s.FS.OpenFile(filepath.Join(dir, name), os.O_RDONLY)
		if err != nil {
			return err
		}
		got, err := store.Describe(ctx, shifted{file, s.span(piece, name).Lo}, want.Size, nil)
		if _ = file.Close(); err != nil {
			return err
		} else if got != want {
			return fmt.Errorf("%s: the file does not hold what was written to it", file.Name())
		}
	}
	return nil
}

// A shifted file is read from an origin on.
type shifted struct {
	extmem.File
	origin int64
}

func (f shifted) ReadAt(data []byte, offset int64) (int, error) {
	return f.File.ReadAt(data, f.origin+offset)
}
