package store

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/bwtforge/bwtforge/extmem"
)

// maxManifestSize is far above any real manifest.
const maxManifestSize = 1 << 20

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A Build is a build directory that can be read.
type Build struct {
	Dir string
	Manifest
}

// Open reads the manifest in dir, and checks that each file is there at its size.
// It does not read the files: CheckFile does.
func Open(dir string) (*Build, error) {
	m, err := readManifest(dir)
	if err != nil {
		return nil, err
	}
	b := &Build{Dir: dir, Manifest: *m}
	for name, want := range m.Files {
		info, err := os.Stat(b.Path(name))
		if err != nil {
			return nil, fmt.Errorf("%s: the build is damaged: %w", dir, err)
		}
		if info.Size() != want.Size {
			return nil, fmt.Errorf("%s: the file is damaged: it has %d bytes, the manifest says %d", b.Path(name), info.Size(), want.Size)
		}
	}
	return b, nil
}

func readManifest(dir string) (*Manifest, error) {
	if info, err := os.Stat(dir); err != nil {
		return nil, fmt.Errorf("%s: %w", dir, extmem.Cause(err))
	} else if !info.IsDir() {
		return nil, fmt.Errorf("%s: %w: it is not a directory", dir, ErrNotABuild)
	}
	file, err := os.Open(filepath.Join(dir, ManifestFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w: it has no %s", dir, ErrNotABuild, ManifestFile)
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(file, maxManifestSize))
	if err != nil {
		return nil, err
	}
	m, err := ParseManifest(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	return m, nil
}

// Path returns the path of one of the build's files.
func (b *Build) Path(name string) string { return filepath.Join(b.Dir, name) }

// CheckFile reads one file and compares it with its checksum.
func (b *Build) CheckFile(ctx context.Context, name string) error {
	file, err := os.Open(b.Path(name))
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	got, err := Describe(ctx, file, b.Files[name].Size, nil)
	if err != nil {
		return err
	}
	return b.compare(name, got)
}

func (b *Build) compare(name string, got FileInfo) error {
	if want := b.Files[name]; got != want {
		return fmt.Errorf("%s: the file is damaged: its checksum is %08x, the manifest says %08x", b.Path(name), got.CRC32C, want.CRC32C)
	}
	return nil
}

// Append accounts for more bytes at the end of the file.
func (f *FileInfo) Append(data []byte) {
	f.Size += int64(len(data))
	f.CRC32C = crc32.Update(f.CRC32C, castagnoli, data)
}

// Describe reads the first size bytes of a file for their checksum. visit, if not nil, sees them
// in order, in pieces whose sizes are multiples of eight but for the last.
func Describe(ctx context.Context, file extmem.File, size int64, visit func([]byte)) (FileInfo, error) {
	var info FileInfo
	buffer := make([]byte, min(size, defaultPiece))
	for info.Size < size {
		piece := buffer[:min(int64(len(buffer)), size-info.Size)]
		if err := errors.Join(ctx.Err(), extmem.ReadAt(file, piece, info.Size)); err != nil {
			return info, err
		}
		info.Append(piece)
		if visit != nil {
			visit(piece)
		}
	}
	return info, nil
}
