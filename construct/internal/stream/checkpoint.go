package stream

// A checkpoint is the state as JSON, followed by its checksum. Nothing is flushed to the disk for
// it. Instead, all that it lists is read and checked before a later run builds on it.
//
// A job whose tapes all fit in memory writes none of them, and so has no checkpoint while it
// sorts. If it is cancelled or fails, it writes the tapes of its last step then.

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// The names of the checkpoint in the work directory, and of the first file of tapes in the scratch directory.
const (
	CheckpointFile = "checkpoint"
	TapesFile      = "tapes"
)

// stateVersion changes with the meaning of the state or of any tape.
const stateVersion = 2

// start opens the text and the scratch space, and takes over an earlier run's state if it can.
func (s *sorter) start() {
	usable := s.Budget.Available()
	p, ok := newPlan(&s.Job, usable)
	if !ok {
		workers.Abort(&extmem.MemoryError{Job: "this build", Limit: extmem.LimitFor(usable), Needed: extmem.LimitFor(MemoryNeeded(s.Job))})
	}
	s.plan, s.text = p, s.openFile(s.Text, os.O_RDONLY)
	var identity string
	workers.Check(s.Meter.Part(0, 0).Stage(s.ctx, "read", func(ctx context.Context, _ workers.Meter) error {
		identity = s.identify(ctx)
		return nil
	}))
	if data, err := os.ReadFile(s.path(CheckpointFile)); err == nil {
		s.outcome.Discarded = s.resume(data, identity)
		if s.outcome.Resumed = s.outcome.Discarded == ""; s.outcome.Resumed {
			return
		}
	}
	workers.Check(discard(s.ctx, s.WorkDir, s.ScratchDir))
	s.state = state{Version: stateVersion, Identity: identity, Layout: p.tapeLayout, Files: map[string]madeFile{}}
	s.openScratch(p)
}

// discard deletes a job's checkpoint, and the files that belong to it.
func discard(ctx context.Context, workDir, scratchDir string) error {
	for _, name := range []string{CheckpointFile, store.BWTFile, store.SAFile, store.LCPFile, store.DAFile, store.StartsFile, positionsFile} {
		if err := os.Remove(filepath.Join(workDir, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return RemoveTapes(ctx, scratchDir)
}

// RemoveTapes deletes the files of tapes in a directory. That is slow where they are cached, so it takes a worker for each.
func RemoveTapes(ctx context.Context, dir string) error {
	entries, _ := os.ReadDir(dir) // none if there is no such directory
	entries = slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return strings.TrimSuffix(e.Name(), filepath.Ext(e.Name())) != TapesFile })
	return workers.For(context.WithoutCancel(ctx), mostStripes, len(entries), func(_, i int) error {
		return os.Remove(filepath.Join(dir, entries[i].Name()))
	})
}

// removeTapes gives up the scratch space of a job that is done.
func (s *sorter) removeTapes() {
	workers.Check(s.Meter.Part(1, 1).Stage(s.ctx, "free scratch", func(ctx context.Context, _ workers.Meter) error {
		return errors.Join(s.closeScratch(), RemoveTapes(ctx, s.ScratchDir))
	}))
}

// openScratch sets to work by a plan, with the tapes of the state.
func (s *sorter) openScratch(p plan) {
	s.saved = s.tapes()
	options := extmem.ScratchOptions{BlockSize: p.Block, ExtentBlocks: p.Extent, Stripes: p.Stripes, Direct: s.Direct}
	workers.Check(s.Budget.Reserve(p.bookkeeping))
	scratch, err := extmem.OpenScratch(s.FS, filepath.Join(s.ScratchDir, TapesFile), options, s.saved...)
	if err != nil {
		_ = s.Budget.Reserve(-p.bookkeeping)
		workers.Abort(err)
	}
	s.crew.Scratch = scratch
	s.adopt(p)
}

// adopt shares out the memory by a plan of the same layout. Tapes that are in memory keep it, so
// there must be none unless the plan lends as much.
func (s *sorter) adopt(p plan) {
	s.plan = p
	if int64(len(s.lent)) != p.lent {
		s.crew.Scratch.Lend(nil)
		extmem.Free(s.Budget, s.lent)
		s.lent = nil
		s.lent = extmem.MustAlloc[byte](s.Budget, p.lent)
		s.crew.Scratch.Lend(s.lent)
	}
	s.crew = shuffle.Crew{Ctx: s.ctx, Scratch: s.crew.Scratch, Budget: s.Budget, Workers: p.workers, Spare: p.spare, Checkpoints: !p.resident}
}

func (s *sorter) closeScratch() error {
	scratch := s.crew.Scratch
	if scratch == nil {
		return nil
	}
	s.outcome.PeakScratch, s.outcome.ScratchWritten = scratch.Peak(), scratch.Written()
	extmem.Free(s.Budget, s.lent)
	_ = s.Budget.Reserve(-s.plan.bookkeeping)
	s.crew.Scratch, s.lent = nil, nil
	return scratch.Close()
}

// identify describes all that the result depends on. The text counts by two checksums.
func (s *sorter) identify(ctx context.Context) string {
	m, size, second := s.Manifest, s.textSize(), atomic.Uint64{}
	text := s.readThrough(ctx, s.text, madeFile{store.FileInfo{Size: size}, size}, func(piece []byte, offset int64) {
		second.Add(uint64(crc32.ChecksumIEEE(piece)) * uint64(2*offset+1))
	})
	return fmt.Sprint(m.Kind, m.SymbolWidth, m.Width, m.Order(), s.SA, s.LCP, s.DA, s.Tuning, m.Records, m.Files[store.RecordsFile], text, second.Load())
}

func seal(data []byte) string { return fmt.Sprintf("\n%08x\n", crc32.ChecksumIEEE(data)) }

// resume takes over the state of a checkpoint, or returns why it cannot.
func (s *sorter) resume(data []byte, identity string) (refusal string) {
	const damaged = "it is damaged, or its scratch files are elsewhere"
	end := len(data) - len(seal(nil))
	var header struct{ Version int }
	var earlier state
	switch {
	case end <= 0 || string(data[end:]) != seal(data[:end]) || json.Unmarshal(data[:end], &header) != nil:
		return damaged
	case header.Version != stateVersion:
		return "it is from another version of bwtforge"
	case json.Unmarshal(data[:end], &earlier) != nil:
		return damaged
	case earlier.Identity != identity:
		return "it is for another input or other options"
	}
	p, ok := planToResume(&s.Job, s.Budget.Available(), &earlier)
	if !ok {
		return "it needs more memory than this run has, or was made without --direct-io"
	}
	s.state = earlier
	s.Layout.Direct = s.Direct // from here on, last blocks may be stored at any size
	s.openScratch(p)
	err := workers.Guard(func() error {
		s.crew.Run(s.Meter.Part(0, 0), "resume", 1, func(g *shuffle.Stage) {
			g.Each(len(s.saved), func(_, i int) { extmem.CheckTape(g.Drive, s.saved[i]) })
			for name, made := range s.Files {
				file := s.openFile(s.path(name), os.O_RDONLY)
				s.checkFile(g.Ctx, file, made, nil)
				s.closeFile(file)
			}
		})
		return nil
	})
	if errors.Is(err, extmem.ErrDamaged) || errors.Is(err, extmem.ErrShrank) || errors.Is(err, fs.ErrNotExist) {
		_ = s.closeScratch() // about to be deleted
		return damaged
	}
	workers.Check(err)
	return ""
}

// save writes the checkpoint, and only then frees what the last one needed.
func (s *sorter) save() {
	data, tapes := workers.Must(json.Marshal(&s.state)), s.tapes()
	if s.unsaved = data; !slices.ContainsFunc(tapes, (*extmem.Tape).InMemory) {
		s.unsaved = nil
		s.writeCheckpoint(data)
	}
	kept := map[*extmem.Tape]bool{}
	for _, tape := range tapes {
		kept[tape] = true
	}
	for _, tape := range s.saved {
		if !kept[tape] {
			s.crew.Scratch.Drop(tape)
		}
	}
	s.saved = tapes
}

func (s *sorter) writeCheckpoint(data []byte) {
	file := workers.Must(extmem.CreateAtomic(s.FS, s.path(CheckpointFile)))
	defer func() { _ = file.Close() }()
	workers.Must(file.Write(append(data, seal(data)...)))
	workers.Check(file.Swap())
}

// rescue makes a checkpoint of the last step after a failure, if that step's tapes are in memory.
// Where it cannot, the checkpoint stays as it was.
func (s *sorter) rescue(failure error) {
	if _, crashed := errors.AsType[*workers.PanicError](failure); crashed || s.unsaved == nil {
		return
	}
	_ = workers.Guard(func() error {
		var last state
		workers.Check(json.Unmarshal(s.unsaved, &last))
		crew, tapes := s.crew, last.tapes()
		crew.Ctx, crew.Checkpoints = context.WithoutCancel(s.ctx), true
		crew.Run(s.Meter.Part(0, 0), "checkpoint", 2, func(g *shuffle.Stage) {
			g.Each(len(tapes), func(_, i int) {
				w := shuffle.NewResult[byte](g)
				for block := range extmem.NewReader[byte](g.Drive, tapes[i], extmem.Keep).Blocks() {
					if w.Used > 0 { // each block keeps its size
						w.Flush()
					}
					w.Write(block)
				}
				*tapes[i] = *w.Close()
			})
		})
		s.writeCheckpoint(workers.Must(json.Marshal(&last)))
		return nil
	})
}
