package succinct

import (
	"cmp"
	"io"
	"sort"

	"github.com/bwtforge/bwtforge/extmem"
)

// EliasFano is a sequence of n integers below a limit that never fall, in about
// 2.5 + log2(limit/n) bits each: the low bits packed, the high bits in unary.
type EliasFano struct {
	low      *Packed
	high     *BitVector
	limit    int64
	lowWidth int
}

func eliasFanoShape(n, limit int64) (lowWidth int, highBits int64) {
	lowWidth = WidthOf(limit / max(1, n) / 2)
	return lowWidth, n + limit>>lowWidth + 1
}

// EliasFanoWords returns the size of a sequence of n integers below limit.
func EliasFanoWords(n, limit int64) int64 {
	lowWidth, highBits := eliasFanoShape(n, limit)
	return lineWords + PackedWords(n, lowWidth) + BitVectorWords(highBits, n)
}

// OpenEliasFano views what an EliasFanoWriter wrote.
func OpenEliasFano(words []uint64, pager *extmem.Pager) (*EliasFano, error) {
	h, ok := header(words, pager)
	if !ok || int64(len(words)) != EliasFanoWords(h[0], h[1]) {
		return nil, damaged("Elias-Fano sequence")
	}
	lowWidth, highBits := eliasFanoShape(h[0], h[1])
	words = words[lineWords:]
	low, lowErr := OpenPacked(cut(&words, PackedWords(h[0], lowWidth)), pager)
	high, highErr := OpenBitVector(words, pager)
	if lowErr != nil || highErr != nil || low.length != h[0] || low.width != int64(lowWidth) || high.length != highBits || high.ones != h[0] {
		return nil, damaged("Elias-Fano sequence")
	}
	return &EliasFano{low: low, high: high, limit: h[1], lowWidth: lowWidth}, nil
}

// Len returns the number of integers.
func (e *EliasFano) Len() int64 { return e.low.length }

// Limit returns the bound that all integers are below.
func (e *EliasFano) Limit() int64 { return e.limit }

// Get returns integer i.
func (e *EliasFano) Get(i int64) int64 {
	low := e.low.Get(i)
	return (e.high.Select(i)-i)<<e.lowWidth | low
}

// Rank returns how many integers are less than x.
func (e *EliasFano) Rank(x int64) int64 {
	if x <= 0 {
		return 0
	} else if x >= e.limit {
		return e.Len()
	}
	const scanned = 8 // a bucket holds one or two integers, unless they cluster
	bucket, low := x>>e.lowWidth, x&(1<<e.lowWidth-1)
	end := e.high.SelectZero(bucket) - bucket
	for range scanned {
		if end == 0 || !e.high.Get(end-1+bucket) || e.low.Get(end-1) < low {
			return end
		}
		end--
	}
	var start int64
	if bucket > 0 {
		start = e.high.SelectZero(bucket-1) - (bucket - 1)
	}
	return start + int64(sort.Search(int(end-start), func(i int) bool { return e.low.Get(start+int64(i)) >= low }))
}

// Predecessor returns the last integer that is at most x, and its index; or the index -1.
func (e *EliasFano) Predecessor(x int64) (index, value int64) {
	if index = e.Rank(x+1) - 1; index >= 0 {
		value = e.Get(index)
	}
	return index, value
}

// An EliasFanoWriter writes an EliasFano.
type EliasFanoWriter struct {
	head               wordStream
	low                *PackedWriter
	high               *BitVectorWriter
	count, last, limit int64
	disordered         bool
}

// NewEliasFanoWriter starts a sequence of exactly n integers below limit.
func NewEliasFanoWriter(out io.WriterAt, n, limit int64) *EliasFanoWriter {
	lowWidth, highBits := eliasFanoShape(n, limit)
	w := &EliasFanoWriter{
		head:  newWordStream(out, 0, lineWords),
		low:   NewPackedWriter(after(out, lineWords), n, lowWidth),
		high:  NewBitVectorWriter(after(out, lineWords+PackedWords(n, lowWidth)), highBits, n),
		limit: limit,
	}
	w.head.putHeader(n, limit)
	return w
}

// Put appends an integer that is not less than the last.
func (w *EliasFanoWriter) Put(value int64) {
	w.disordered = w.disordered || value < w.last || value >= w.limit
	w.low.Put(value & (1<<w.low.width - 1))
	w.high.Set(value>>w.low.width + w.count)
	w.count++
	w.last = value
}

// Close ends the sequence, and returns the first error.
func (w *EliasFanoWriter) Close() error {
	return cmp.Or(w.head.close(), w.low.Close(), w.high.Close(), expect(!w.disordered))
}
