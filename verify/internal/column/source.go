package column

import (
	"cmp"
	"context"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// Tuning lets tests reach on small input what otherwise only large input does.
type Tuning struct {
	BatchRows int
	// Counters is the first code that makes an alphabet scattered.
	Counters int64
}

const (
	defaultBatchRows = 16 << 10
	// usualCounters covers the vocabularies of language models.
	usualCounters = 1 << 18
)

// A Source holds what is known about the file bwt after one scan.
type Source struct {
	Build *store.Build
	// BatchRows is how many rows are read at a time.
	BatchRows int
	// Runs counts runs of equal symbols, and Zeros the code 0.
	Runs, Zeros int64
	MaxCode     uint64
	// Distinct counts the codes. Where they are scattered, SortCodes finds it.
	Distinct int64

	file   *File
	budget *extmem.Budget
	// LF comes from counts of each code, or else from a tape of sorted values of the type linked.
	counts []uint64
	drive  *extmem.Drive
	links  *extmem.Tape
}

// Survey scans the file bwt of a build. The source keeps up to a quarter of the budget in use.
func Survey(ctx context.Context, b *store.Build, budget *extmem.Budget, t Tuning) (*Source, error) {
	file, err := Open(b, store.BWTFile)
	if err != nil {
		return nil, err
	}
	s := &Source{Build: b, file: file, budget: budget, BatchRows: int(min(Rows(&b.Manifest)+1, int64(cmp.Or(t.BatchRows, defaultBatchRows))))}
	limit := min(1<<(8*b.SymbolWidth), max(usualCounters, 4*b.Alphabet), budget.Available()/4/s.bytesPerCode())
	err = workers.Guard(func() (err error) {
		if s.counts, err = extmem.Alloc[uint64](budget, int(cmp.Or(t.Counters, limit))); err != nil {
			return err
		}
		return s.count(ctx)
	})
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	return s, nil
}

// bytesPerCode covers a count, a Reader's copy of it, and a place in its gaps.
func (s *Source) bytesPerCode() int64 {
	if s.Build.Has(store.LCPFile) {
		return 16 + gapBytesPerCode
	}
	return 16
}

func (s *Source) count(ctx context.Context) error {
	batch := NewBatch(s.budget, s.BatchRows)
	defer batch.Free(s.budget)
	last := ^uint64(0)
	for first := int64(0); first < s.Build.Rows; first += int64(len(batch.Codes)) {
		if err := ctx.Err(); err != nil {
			return err
		}
		batch.Resize(s.Build.Rows - first)
		s.file.Entries(batch.Codes, first, batch.Raw)
		s.tally(batch.Codes, last)
		last = batch.Codes[len(batch.Codes)-1]
	}
	s.Zeros = int64(s.counts[0])
	if s.MaxCode >= uint64(len(s.counts)) {
		extmem.Free(s.budget, s.counts)
		s.counts = nil
		return nil
	}
	s.counts = s.counts[:s.MaxCode+1]
	for _, count := range s.counts {
		s.Distinct += int64(min(count, 1))
	}
	return nil
}

func (s *Source) tally(codes []uint64, last uint64) {
	counts, runs, highest := s.counts, uint64(0), s.MaxCode
	for _, code := range codes {
		if code < uint64(len(counts)) {
			counts[code]++
		}
		change := code ^ last
		runs, highest, last = runs+(change|-change)>>63, max(highest, code), code
	}
	s.Runs, s.MaxCode = s.Runs+int64(runs), highest
}

// Scattered reports whether the codes are too large for a counter each.
// Then SortCodes must be called before NewReader.
func (s *Source) Scattered() bool { return s.counts == nil }

// Close closes the file.
func (s *Source) Close() error { return s.file.Close() }

// A Reader streams the last column and LF. In a row that ends with a terminator, the code is 0
// and the link is the number of rows.
type Reader struct {
	// Row is the next row to be read.
	Row int64

	source *Source
	next   []uint64 // the link of each code's next occurrence
	gaps   *gaps
	tape   *extmem.Reader[linked]
}

// NewReader starts at row 0. withLCP readies it for PredictLCP.
func (s *Source) NewReader(withLCP bool) *Reader {
	r := &Reader{source: s}
	if s.Scattered() {
		r.tape = extmem.NewReader[linked](s.drive, s.links, extmem.Keep)
		return r
	}
	var err error
	r.next, err = extmem.Alloc[uint64](s.budget, len(s.counts))
	workers.Check(err)
	row := uint64(Rows(&s.Build.Manifest) - s.Build.Rows)
	for code, count := range s.counts {
		r.next[code], row = row, row+count
	}
	if withLCP {
		r.gaps = newGaps(s.budget, len(s.counts))
	}
	return r
}

// Close gives the reader's memory back.
func (r *Reader) Close() {
	extmem.Free(r.source.budget, r.next)
	if r.gaps != nil {
		r.gaps.free(r.source.budget)
	}
	if r.tape != nil {
		r.tape.Close()
	}
}

// Read fills the batch's Codes and Links with the next rows. It may overwrite Images.
func (r *Reader) Read(b *Batch) {
	s, first := r.source, r.Row
	s.file.Rows(b.Codes, first, b.Raw)
	r.Row += int64(len(b.Codes))
	rows := uint64(Rows(&s.Build.Manifest))
	if r.tape != nil {
		for i, code := range b.Codes {
			entry := linked{link: rows}
			if !s.terminal(first+int64(i), code) {
				entry = r.tape.Get()
			}
			b.Links[i], b.Images[i] = entry.link, entry.lcp
		}
	} else if at := s.file.gap - first; 0 <= at && at < int64(len(b.Codes)) {
		r.link(b.Codes[:at], b.Links)
		b.Links[at] = rows
		r.link(b.Codes[at+1:], b.Links[at+1:])
	} else {
		r.link(b.Codes, b.Links)
	}
}

func (s *Source) terminal(row int64, code uint64) bool {
	return row == s.file.gap || code == 0 && s.Build.Kind == store.Multi
}

func (r *Reader) link(codes, links []uint64) {
	m := &r.source.Build.Manifest
	next, terminators, rows := r.next, uint64(Terminators(m)), uint64(Rows(m))
	links = links[:len(codes)]
	for i, code := range codes {
		link := next[code]
		next[code] = link + 1
		if link < terminators {
			link = rows
		}
		links[i] = link
	}
}

// PredictLCP follows every Read. Given the rows' LCP values in Values, it fills Images with those
// that the linked rows must have: 0 after a code's first occurrence, and else one more than the
// least value since its last. Only the true LCP array agrees with its own predictions.
func (r *Reader) PredictLCP(b *Batch) {
	if r.gaps == nil { // they came from the tape
		return
	}
	rows := uint64(Rows(&r.source.Build.Manifest))
	for i, code := range b.Codes {
		r.gaps.push(b.Values[i] + 1)
		if b.Images[i] = 0; b.Links[i] != rows {
			b.Images[i] = r.gaps.close(code)
		}
	}
}
