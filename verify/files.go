package verify

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/internal/lfwalk"
	"github.com/bwtforge/bwtforge/internal/seqio"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// checkManifest refuses what store.Open lets pass, but no build of this kind can have.
func (c *checker) checkManifest() error {
	b := c.build
	format := seqio.Format(b.Input.Format)
	width := max(1, map[seqio.Format]int{seqio.U16: 2, seqio.U32: 4}[format])
	switch {
	case format == seqio.Auto, !slices.Contains(seqio.Formats, format), width != b.SymbolWidth:
		return fmt.Errorf("%w: the input format %q does not give symbols of %d bytes", ErrDamaged, format, b.SymbolWidth)
	case b.Primary != 0 && b.Kind != store.BWT, b.LyndonFactors != 0 && b.Kind != store.BBWT:
		return damaged("the manifest has a count that its kind has not")
	case b.Has(store.LCPFile) && !b.Kind.Terminated(), b.Has(store.StartsFile) && b.Kind != store.EBWT:
		return damaged("the manifest lists a file that its kind has not")
	case b.Input.RevComp && b.Records%2 != 0:
		return damaged("# records cannot be pairs of reverse complements", b.Records)
	case b.Records == 0 && b.Files[store.NamesFile].Size > 0:
		return damaged("it has names, but no records")
	}
	return nil
}

// readFilesAndInput checks the checksums and the records, and takes the input's fingerprint.
// The input is opened first, so that a missing one is refused at once.
func (c *checker) readFilesAndInput(ctx context.Context, meter workers.Meter) error {
	var input *seqio.Reader
	if len(c.inputs) > 0 {
		var err error
		if input, err = c.openInput(ctx); err != nil {
			return err
		}
		defer input.Close()
	}
	if err := meter.Part(0, 0.5).Stage(ctx, "checksums", c.checkSums); err != nil {
		return err
	}
	if err := meter.Part(0.5, 0.55).Stage(ctx, "records", c.weighRecords); err != nil || input == nil {
		return err
	}
	return meter.Part(0.55, 1).Stage(ctx, "input", func(_ context.Context, m workers.Meter) error { return c.readInput(input, m) })
}

func (c *checker) checkSums(ctx context.Context, meter workers.Meter) error {
	const maxOpen = 8
	known := []string{store.BWTFile, store.SAFile, store.LCPFile, store.DAFile, store.RecordsFile, store.NamesFile, store.StartsFile}
	names := slices.Sorted(maps.Keys(c.build.Files))
	var total int64
	for _, name := range names {
		if total += c.build.Files[name].Size; !slices.Contains(known, name) {
			c.report.Opaque = append(c.report.Opaque, name)
		}
	}
	c.report.Files = names
	var done atomic.Int64
	return workers.For(ctx, min(c.Threads, maxOpen), len(names), func(_, task int) error {
		err := c.build.CheckFile(ctx, names[task])
		meter.Report(done.Add(c.build.Files[names[task]].Size), total)
		return asDamage(ctx, err)
	})
}

// asDamage marks an error of package store as ErrDamaged, unless the system caused it.
func asDamage(ctx context.Context, err error) error {
	if _, system := errors.AsType[*fs.PathError](err); err == nil || system || ctx.Err() != nil || errors.Is(err, ErrDamaged) {
		return err
	}
	return damage{err}
}

// damage is ErrDamaged with a message of its own, which names the file.
type damage struct{ error }

func (damage) Is(target error) bool { return target == ErrDamaged }

// weighRecords adds to the balances what the files records and starts say.
func (c *checker) weighRecords(ctx context.Context, _ workers.Meter) error {
	const recordsPerLook = 1 << 12
	var previous int64
	return asDamage(ctx, lfwalk.EachStart(c.build, func(record store.Record, row uint64) error {
		switch circular := !c.build.Kind.Terminated(); {
		case c.build.Input.RevComp && record.Number%2 == 1 && record.Length != previous:
			return damaged("record # is not as long as its reverse complement", record.Number)
		case record.Length == 0 && row != 0, record.Length > 0 && row >= c.rows:
			return damaged("record # cannot start at row #", record.Number+1, int64(row))
		case !circular:
			c.weighTerminated(record)
		case c.build.Kind == store.EBWT && record.Length > 0:
			c.lengths.Left.Add(uint64(record.Number), c.keys.Pair(uint64(record.Length), row))
			c.sa.Left.Add(c.startKey(uint64(record.Number)), uint64(record.Start))
		}
		if previous = record.Length; record.Number%recordsPerLook == 0 {
			return ctx.Err()
		}
		return nil
	}))
}

// checkCounts holds the manifest against the scan of the file bwt.
func (c *checker) checkCounts() error {
	b, s := c.build, c.source
	lastBase := uint64(len("ACGTN") - 1)
	if b.Kind == store.Multi && !strings.ContainsRune("ACGTN", rune(b.Terminator)) {
		lastBase++
	}
	switch {
	case s.Runs != b.Runs:
		return damaged("the file bwt has # runs, the manifest says #", s.Runs, b.Runs)
	case b.Kind == store.Multi && s.Zeros != b.Records:
		return damaged("the file bwt holds # terminators for # records", s.Zeros, b.Records)
	case b.Input.DNA && s.MaxCode > lastBase:
		return damaged("the file bwt holds a symbol that --dna does not make")
	}
	return nil
}

func (c *checker) checkAlphabet() error {
	alphabet := c.source.Distinct
	if c.build.Kind == store.Multi && c.build.Records > 0 {
		alphabet--
	}
	if alphabet != c.build.Alphabet {
		return damaged("the file bwt has # distinct symbols, the manifest says #", alphabet, c.build.Alphabet)
	}
	return nil
}
