package stream

// A checkpoint is the state as JSON, followed by its checksum. Nothing is flushed to the disk for
// it. Instead, all that it lists is read and checked before a later run builds on it.

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// The names of the checkpoint in the work directory, and of the tapes in the scratch directory.
const (
	CheckpointFile = "checkpoint"
	TapesFile      = "tapes"
)

// stateVersion changes with the meaning of the state or of any tape.
const stateVersion = 1

// start opens the text and the scratch file, and takes over an earlier run's state if it can.
func (s *sorter) start() {
	s.text = s.openFile(s.Text, os.O_RDONLY)
	var identity string
	workers.Check(s.Meter.Part(0, 0).Stage(s.ctx, "read", func(ctx context.Context, _ workers.Meter) error {
		identity = s.identify(ctx)
		return nil
	}))
	if earlier, ok := s.loadState(); ok && earlier.Identity == identity && s.resume(earlier) {
		return
	}
	workers.Check(discard(s.WorkDir, s.ScratchDir))
	usable := s.Budget.Available()
	p, ok := newPlan(&s.Job, usable, 0)
	if !ok {
		workers.Abort(&extmem.MemoryError{Job: "this build", Limit: extmem.LimitFor(usable), Needed: extmem.LimitFor(MemoryNeeded(s.Job))})
	}
	s.state = state{Identity: identity, Block: p.Block, Extent: p.extent, Files: map[string]store.FileInfo{}}
	s.adopt(p)
}

// discard deletes a job's checkpoint, and the files that belong to it.
func discard(workDir, scratchDir string) error {
	paths := []string{filepath.Join(workDir, CheckpointFile), filepath.Join(scratchDir, TapesFile)}
	for _, name := range []string{store.BWTFile, store.SAFile, store.LCPFile, store.DAFile, store.StartsFile, positionsFile} {
		paths = append(paths, filepath.Join(workDir, name))
	}
	for _, path := range paths {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// adopt sets to work by a plan, with the tapes of the state.
func (s *sorter) adopt(p plan) {
	workers.Check(s.Budget.Reserve(p.bookkeeping))
	s.plan, s.reserved, s.saved = p, p.bookkeeping, s.tapes()
	options := extmem.ScratchOptions{BlockSize: s.Block, ExtentBlocks: s.Extent, Direct: s.Direct}
	scratch, err := extmem.OpenScratch(s.FS, filepath.Join(s.ScratchDir, TapesFile), options, s.saved...)
	workers.Check(err)
	s.scratch = scratch
}

// identify describes all that the result depends on. The text counts by two checksums.
func (s *sorter) identify(ctx context.Context) string {
	m := s.Manifest
	var second uint32
	text, err := store.Describe(ctx, s.text, m.Rows*int64(m.SymbolWidth), func(piece []byte) {
		second = crc32.Update(second, crc32.IEEETable, piece)
	})
	workers.Check(err)
	return fmt.Sprint(stateVersion, m.Kind, m.SymbolWidth, m.Width, m.Order(), s.SA, s.LCP, s.DA, s.Tuning,
		m.Records, m.Files[store.RecordsFile], text, second)
}

func (s *sorter) loadState() (earlier state, ok bool) {
	data, err := os.ReadFile(filepath.Join(s.WorkDir, CheckpointFile))
	end := len(data) - len(seal(nil))
	return earlier, err == nil && end > 0 && string(data[end:]) == seal(data[:end]) && json.Unmarshal(data[:end], &earlier) == nil
}

func seal(data []byte) string { return fmt.Sprintf("\n%08x\n", crc32.ChecksumIEEE(data)) }

// resume takes over a state, unless its files are damaged or its blocks too large for this budget.
func (s *sorter) resume(earlier state) bool {
	p, ok := newPlan(&s.Job, s.Budget.Available(), earlier.Block)
	if !ok || earlier.Answers != nil && len(earlier.Answers.Parts) > min(p.blocks()/3, p.blocks()-inducingBlocks) {
		return false
	}
	s.state = earlier
	s.adopt(p)
	err := workers.Guard(func() error {
		s.run(s.Meter.Part(0, 0), "resume", p.workers, func(g stage) {
			g.each(p.workers, len(s.saved), func(_, i int) { extmem.CheckTape(g.drive, s.saved[i]) })
			files := map[string]unfinished{}
			if s.Halfway != nil {
				files = s.Halfway.Files
			}
			for name, info := range s.Files {
				files[name] = unfinished{info, [][2]int64{{0, info.Size / int64(s.entryWidth(name))}}}
			}
			for name, u := range files {
				if !s.isWhole(g.drive, name, u) {
					workers.Abort(extmem.ErrDamaged)
				}
			}
		})
		return nil
	})
	if errors.Is(err, extmem.ErrDamaged) || errors.Is(err, extmem.ErrShrank) || errors.Is(err, fs.ErrNotExist) {
		_ = s.scratch.Close() // about to be deleted
		_ = s.Budget.Reserve(-s.reserved)
		s.scratch, s.reserved = nil, 0
		return false
	}
	workers.Check(err)
	s.outcome.Resumed = true
	return true
}

// save writes the checkpoint, and only then frees what the last one needed.
func (s *sorter) save() {
	data, err := json.Marshal(&s.state)
	workers.Check(err)
	file, err := extmem.CreateAtomic(s.FS, s.path(CheckpointFile))
	workers.Check(err)
	defer func() { _ = file.Close() }()
	_, err = file.Write(append(data, seal(data)...))
	workers.Check(err)
	workers.Check(file.Swap())

	earlier, kept := s.saved, map[*extmem.Tape]bool{}
	s.saved = s.tapes()
	for _, tape := range s.saved {
		kept[tape] = true
	}
	for _, tape := range earlier {
		if !kept[tape] {
			s.scratch.Drop(tape)
		}
	}
}
