package succinct

import (
	"bytes"
	"cmp"
	"io"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/prefetch"
)

// A SparseSet tells quickly whether a number is a member, and which. It suits sets that hold one
// number in ten to a thousand, such as sampled rows: each member keeps its lowest byte, and each
// bucket of 256 numbers takes 16 bits. Those count the members before the bucket, from the start
// of its group of 256 buckets.
type SparseSet struct {
	groups        []uint64
	buckets       []uint16
	lowBytes      []byte
	length, limit int64
	pager         *extmem.Pager
}

func sparseSetParts(n, limit int64) (groups, buckets, lowBytes int64) {
	count := limit>>8 + 2
	return wholeLines(count>>8 + 1), wholeLines(count/4 + 1), wholeLines(n/8 + 1)
}

// SparseSetWords returns the size of a set of n numbers below limit.
func SparseSetWords(n, limit int64) int64 {
	groups, buckets, lowBytes := sparseSetParts(n, limit)
	return lineWords + groups + buckets + lowBytes
}

// OpenSparseSet views what a SparseSetWriter wrote.
func OpenSparseSet(words []uint64, pager *extmem.Pager) (*SparseSet, error) {
	h, ok := header(words, pager)
	if !ok || int64(len(words)) != SparseSetWords(h[0], h[1]) {
		return nil, damaged("sparse set")
	}
	groups, buckets, _ := sparseSetParts(h[0], h[1])
	words = words[lineWords:]
	s := &SparseSet{groups: cut(&words, groups), length: h[0], limit: h[1], pager: pager}
	s.buckets = extmem.Cast[uint16](cut(&words, buckets))
	s.lowBytes = extmem.Cast[byte](words)
	return s, nil
}

// Len returns the number of members.
func (s *SparseSet) Len() int64 { return s.length }

// Limit returns the bound that all members are below.
func (s *SparseSet) Limit() int64 { return s.limit }

func (s *SparseSet) before(bucket int64) int64 {
	return int64(s.groups[bucket>>8]) + int64(s.buckets[bucket])
}

func (s *SparseSet) pagedBefore(bucket int64) int64 {
	extmem.Touch(s.pager, &s.groups[bucket>>8])
	group := s.groups[bucket>>8]
	extmem.Touch(s.pager, &s.buckets[bucket])
	return int64(group) + int64(s.buckets[bucket])
}

// Find returns how many members are less than x if x is one, or else -1. x is below Limit.
func (s *SparseSet) Find(x int64) int64 {
	lo, hi := s.pagedBefore(x>>8), s.pagedBefore(x>>8+1)
	extmem.TouchAll(s.pager, s.lowBytes[lo:hi])
	return s.search(x, lo, hi)
}

func (s *SparseSet) search(x, lo, hi int64) int64 {
	i := int64(bytes.IndexByte(s.lowBytes[lo:hi], byte(x)))
	return (lo + i) | i>>63
}

// FindAll sets found[i] to Find(numbers[i]), with the cache misses overlapped.
func (s *SparseSet) FindAll(found, numbers []int64) {
	found = found[:len(numbers)]
	if s.pager != nil {
		inZoneOrder(numbers, s.limit, func(i uint32) { found[i] = s.Find(numbers[i]) })
		return
	}
	for i, x := range numbers {
		found[i] = s.before(x >> 8)
	}
	prefetch.At(s.lowBytes, found)
	for i, x := range numbers {
		found[i] = s.search(x, found[i], s.before(x>>8+1))
	}
}

// A SparseSetWriter writes a SparseSet.
type SparseSetWriter struct {
	groups, buckets, lowBytes PackedWriter // without headers of their own
	groupStart, next, limit   int64
	disordered                bool
}

// NewSparseSetWriter starts a set of exactly n numbers below limit.
func NewSparseSetWriter(out io.WriterAt, n, limit int64) *SparseSetWriter {
	groups, buckets, lowBytes := sparseSetParts(n, limit)
	lastBucket := limit>>8 + 1
	w := &SparseSetWriter{
		groups:   PackedWriter{stream: newWordStream(out, 0, lineWords+groups), length: lastBucket>>8 + 1, width: 64},
		buckets:  PackedWriter{stream: newWordStream(out, lineWords+groups, buckets), length: lastBucket + 1, width: 16},
		lowBytes: PackedWriter{stream: newWordStream(out, lineWords+groups+buckets, lowBytes), length: n, width: 8},
		limit:    limit,
	}
	w.groups.stream.putHeader(n, limit)
	return w
}

// Put adds a member that is greater than the last.
func (w *SparseSetWriter) Put(x int64) {
	if x < w.next || x >= w.limit {
		w.disordered = true
		return
	}
	w.beginBuckets(x >> 8)
	w.lowBytes.Put(x & 255)
	w.next = x + 1
}

func (w *SparseSetWriter) beginBuckets(last int64) {
	for w.buckets.count <= last {
		if w.buckets.count&255 == 0 {
			w.groupStart = w.lowBytes.count
			w.groups.Put(w.groupStart)
		}
		w.buckets.Put(w.lowBytes.count - w.groupStart)
	}
}

// Close ends the set, and returns the first error.
func (w *SparseSetWriter) Close() error {
	w.beginBuckets(w.limit>>8 + 1)
	return cmp.Or(w.groups.Close(), w.buckets.Close(), w.lowBytes.Close(), expect(!w.disordered))
}
