package verify

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/verify/internal/column"
	"github.com/bwtforge/bwtforge/verify/internal/finger"
	"github.com/bwtforge/bwtforge/workers"
)

// Each array is fixed by its values where records start or end, and by a rule along LF:
//
//	sa[LF(i)] = sa[i] - 1    da[LF(i)] = da[i]    lcp[LF(i)] = see column.Reader.PredictLCP
//
// So the pairs (i, array[i]) and the pairs (LF(i), what the rule says) must be the same multiset,
// and one scan gives both. A row that ends with a terminator links to the key rows; the records
// supply what stands against those, and the values of the rows that start with one.

var arrayFiles = []string{store.SAFile, store.LCPFile, store.DAFile}

// sums holds a balance for each array. content weighs the build's symbols against the input's:
// as pairs of symbol and position, or else of record and hash.
type sums struct{ sa, lcp, da, content finger.Balance }

func newSums(keys *finger.Keys) sums {
	empty := keys.NewBalance()
	return sums{empty, empty, empty, empty}
}

func (c *checker) weighTerminated(record store.Record) {
	number, start, length := uint64(record.Number), uint64(record.Start+record.Number), uint64(record.Length)
	c.lengths.Left.Add(number, length)
	c.sa.Left.Add(c.rows, start)
	c.sa.Right.Add(number, start+length+1)
	c.lcp.Left.Add(c.rows, 0)
	c.lcp.Right.Add(number, 0)
	c.da.Left.Add(c.rows, number)
	c.da.Right.Add(number, number)
}

// startKey is the key under which the balance sa holds the position of a circular record.
func (c *checker) startKey(record uint64) uint64 { return c.rows + 1 + record }

// A scan is one pass over the rows. Workers take turns to get a batch of them with their links,
// and weigh it in parallel.
type scan struct {
	*checker
	files map[string]*column.File

	turn   sync.Mutex
	failed bool
	links  *column.Reader
	starts *extmem.Reader[wrap]
	// wrap is the latest of starts, and origin the position at its first row.
	wrap   wrap
	origin uint64
}

func (c *checker) checkArrays(ctx context.Context, meter workers.Meter) error {
	s := &scan{checker: c, files: map[string]*column.File{}}
	for _, name := range arrayFiles {
		if c.build.Has(name) {
			file, err := column.Open(c.build, name)
			if err != nil {
				return err
			}
			defer file.Close()
			s.files[name] = file
		}
	}
	s.links = c.source.NewReader(c.build.Has(store.LCPFile))
	defer s.links.Close()
	if c.wraps != nil {
		s.starts = extmem.NewReader[wrap](c.space.Drive, c.wraps, extmem.Consume)
	}
	batchRows := c.source.BatchRows
	threads := min(int64(c.Threads), 1+int64(c.rows)/int64(batchRows), max(1, c.budget.Available()/2/column.BatchMemory(batchRows)))
	if err := workers.Run(ctx, int(threads), func(ctx context.Context, _ int) error { return s.work(ctx, meter) }); err != nil {
		return err
	}
	for i, balance := range []finger.Balance{c.sa, c.lcp, c.da} {
		if name := arrayFiles[i]; c.build.Has(name) && !balance.Even() {
			return fmt.Errorf("%w: the files %s, bwt and records do not belong together", ErrDamaged, name)
		}
	}
	return nil
}

func (s *scan) work(ctx context.Context, meter workers.Meter) error {
	b, own := column.NewBatch(s.budget, s.source.BatchRows), newSums(s.keys)
	defer b.Free(s.budget)
	for {
		if err := ctx.Err(); err != nil {
			return err
		}
		first, more := s.take(b, &own)
		if !more {
			return nil
		}
		if s.build.Has(store.LCPFile) {
			own.lcp.Left.AddRun(uint64(first), b.Values, 0)
			own.lcp.Right.AddAll(b.Links, b.Images)
		}
		if s.build.Kind.Terminated() {
			s.weighPositions(b, first, &own)
		}
		meter.Report(first, int64(s.rows))
	}
}

// take does the part of a batch's work that must follow the order of the rows.
// After the last batch it hands in the worker's sums.
func (s *scan) take(b *column.Batch, own *sums) (first int64, more bool) {
	s.turn.Lock()
	defer s.turn.Unlock()
	first = s.links.Row
	if s.failed || b.Resize(int64(s.rows)-first) == 0 {
		s.sa.Merge(own.sa)
		s.lcp.Merge(own.lcp)
		s.da.Merge(own.da)
		s.content.Merge(own.content)
		return first, false
	}
	s.failed = true // stays so if this worker aborts
	s.links.Read(b)
	if s.read(store.LCPFile, b.Values, first, b.Raw) {
		s.links.PredictLCP(b)
	}
	if !s.build.Kind.Terminated() {
		s.weighCircular(b, first, own)
	}
	s.failed = false
	return first, true
}

// read fills values with rows of an array, if the build has it.
func (s *scan) read(name string, values []uint64, first int64, raw []uint64) bool {
	file := s.files[name]
	if file == nil {
		return false
	}
	file.Rows(values, first, raw)
	limit := s.rows
	if name == store.DAFile {
		limit = uint64(s.build.Records)
	}
	if highest := slices.Max(values); highest >= limit {
		workers.Abort(fmt.Errorf("%w: the file %s holds %d, which is out of range", ErrDamaged, name, highest))
	}
	return true
}

func (s *scan) weighPositions(b *column.Batch, first int64, own *sums) {
	if s.read(store.SAFile, b.Values, first, b.Raw) {
		own.sa.Left.AddRun(uint64(first), b.Values, 1)
		own.sa.Right.AddAll(b.Links, b.Values)
		if len(s.inputs) > 0 {
			own.content.Left.AddAll(b.Codes, b.Values)
		}
	}
	if s.read(store.DAFile, b.Values, first, b.Raw) {
		own.da.Left.AddRun(uint64(first), b.Values, 0)
		own.da.Right.AddAll(b.Links, b.Values)
	}
}

func (s *scan) weighCircular(b *column.Batch, first int64, own *sums) {
	var sa, da []uint64
	if s.read(store.SAFile, b.Values, first, b.Raw) {
		sa = b.Values
		own.sa.Left.AddRun(uint64(first), sa, 1)
	}
	if s.read(store.DAFile, b.Images, first, b.Raw) {
		da = b.Images
		own.da.Left.AddRun(uint64(first), da, 0)
		own.da.Right.AddAll(b.Links, da)
	}
	lo, hi := uint64(first), uint64(first)+uint64(len(b.Links))
	for {
		end := s.wrap.row + s.wrap.copies
		for row := max(lo, s.wrap.row); row < min(hi, end); row++ {
			if da != nil && s.build.Kind == store.EBWT && da[row-lo] != s.wrap.owner {
				workers.Abort(damaged("the file da has the wrong record in row #", int64(row)))
			}
			if sa != nil {
				s.unwrap(row, &sa[row-lo], own)
			}
		}
		if end > hi || !s.starts.Fill() {
			break
		}
		s.wrap = s.starts.Get()
	}
	if sa != nil {
		own.sa.Right.AddAll(b.Links, sa)
	}
}

// unwrap checks the position in a row where a cycle starts, and moves it to the cycle's end.
func (s *scan) unwrap(row uint64, position *uint64, own *sums) {
	w := &s.wrap
	switch {
	case s.build.Kind == store.BBWT:
		s.origin = w.owner
	case row == w.row:
		s.origin = *position
		own.sa.Right.Add(s.startKey(w.owner), s.origin)
	}
	if *position != s.origin+(row-w.row)*w.length {
		workers.Abort(damaged("the file sa has the wrong position in row #", int64(row)))
	}
	*position += w.length
}
