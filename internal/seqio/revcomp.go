package seqio

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/bwtforge/bwtforge/extmem"
)

// RevCompSuffix follows a record's name in the name of its reverse complement.
const RevCompSuffix = "/rc"

const strandBuffer = 256 << 10

var complement = [256]byte{'A': 'T', 'C': 'G', 'G': 'C', 'T': 'A', 'N': 'N'}

// A strand is a stack of bases: what is pushed comes back as its reverse complement.
// The top is in memory, and the rest in a scratch file.
type strand struct {
	fs  extmem.FS
	dir string

	top     []byte
	file    extmem.File
	spilled int64
}

func newStrand(o Options) *strand {
	return &strand{fs: cmp.Or(o.FS, extmem.FS(extmem.OS{})), dir: cmp.Or(o.TempDir, os.TempDir()), top: make([]byte, 0, strandBuffer)}
}

func (s *strand) push(data []byte) error {
	for len(data) > 0 {
		if len(s.top) == cap(s.top) {
			if err := s.spill(); err != nil {
				return fmt.Errorf("scratch space for its reverse complement: %w; choose another place with --tmp", err)
			}
		}
		n := min(len(data), cap(s.top)-len(s.top))
		s.top, data = append(s.top, data[:n]...), data[n:]
	}
	return nil
}

func (s *strand) spill() error {
	if s.file == nil {
		file, err := s.fs.OpenFile(filepath.Join(s.dir, ".bwtforge-strand-"+rand.Text()), os.O_RDWR|os.O_CREATE|os.O_EXCL)
		if err != nil {
			return err
		}
		s.file = file
		_ = os.Remove(file.Name()) // where an open file can go, not even a crash leaves it behind
	}
	err := extmem.WriteAt(s.file, s.top, s.spilled)
	s.spilled += int64(len(s.top))
	s.top = s.top[:0]
	return err
}

// pop returns io.EOF once the stack is empty.
func (s *strand) pop(p []byte) (int, error) {
	if len(s.top) == 0 {
		if s.spilled == 0 {
			return 0, io.EOF
		}
		s.top = s.top[:cap(s.top)]
		s.spilled -= int64(len(s.top))
		if err := extmem.ReadAt(s.file, s.top, s.spilled); err != nil {
			return 0, fmt.Errorf("scratch space for its reverse complement: %w", err)
		}
	}
	n := min(len(p), len(s.top))
	taken := s.top[len(s.top)-n:]
	for i, base := range taken {
		p[n-1-i] = complement[base]
	}
	s.top = s.top[:len(s.top)-n]
	return n, nil
}

func (s *strand) close() error {
	file := s.file
	if file == nil {
		return nil
	}
	s.file = nil
	err := file.Close()
	_ = os.Remove(file.Name()) // gone already, except on Windows
	return err
}
