// Package lyndon cuts a text into Lyndon words, and finds a record's least rotation and
// primitive root. All are forms of Duval's algorithm, which reads the text through two cursors
// that mostly move forward, so the text need not be in memory.
package lyndon

import (
	"encoding/binary"
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/lms"
	"github.com/bwtforge/bwtforge/extmem"
)

// A Cursor is one of the two places at which a text is read.
type Cursor int

// The cursors.
const (
	Behind Cursor = iota // rereads the start of the current factor
	Ahead
)

// A Text returns at least one symbol from a position on. They stay valid until the next call
// with the same cursor.
type Text[S lms.Symbol] func(cursor Cursor, position int64) []S

// Slice returns the Text of symbols that are in memory.
func Slice[S lms.Symbol](symbols []S) Text[S] {
	return func(_ Cursor, position int64) []S { return symbols[position:] }
}

// A Power is Count equal Lyndon factors, each Length symbols long, from Start on.
type Power struct{ Start, Length, Count int64 }

// Powers calls visit for each distinct Lyndon factor of the symbols in [lo, hi), in order.
func (t Text[S]) Powers(lo, hi int64, visit func(Power)) {
	for lo < hi {
		p := t.firstPower(lo, hi)
		visit(p)
		lo += p.Length * p.Count
	}
}

// LeastRotation returns the first offset at which the least rotation of the symbols in [lo, hi)
// starts, and the length of their primitive root. The range must not be empty.
func (t Text[S]) LeastRotation(lo, hi int64) (shift, period int64) {
	n := hi - lo
	twice := t.Twice(lo, hi)
	for start := int64(0); start < n; {
		p := twice.firstPower(start, 2*n)
		shift, period, start = start, p.Length, start+p.Length*p.Count
	}
	return shift, period
}

// Twice returns the symbols in [lo, hi) and then the same again, as a text of its own. Its suffixes
// in the first half start with the rotations.
func (t Text[S]) Twice(lo, hi int64) Text[S] {
	n := hi - lo
	return func(cursor Cursor, offset int64) []S {
		if offset >= n {
			offset -= n
		}
		symbols := t(cursor, lo+offset)
		return symbols[:min(int64(len(symbols)), n-offset)]
	}
}

// firstPower returns the first factor of [start, end). It ends at the first smaller suffix.
func (t Text[S]) firstPower(start, end int64) Power {
	at, matched := t.nextSmaller(start, start+1, end, end)
	return Power{start, at - start, 1 + matched/(at-start)}
}

// nextSmaller looks in [from, limit) for the first suffix that is smaller than the one at start,
// where the text ends at end and none before from is smaller. It returns that and how many symbols
// the two share, or else limit. A suffix that matches k symbols and is then greater rules out the next k too.
func (t Text[S]) nextSmaller(start, from, limit, end int64) (at, matched int64) {
	head := t(Behind, start)
	first, word := head[0], uint64(0)
	wide := extmem.SizeOf[S]() == 1 && len(head) >= 8 && start+8 <= end
	if wide {
		word = binary.BigEndian.Uint64(extmem.Cast[byte](head))
	}
	for at = from; at < limit; {
		symbols := t(Ahead, at)
		symbols = symbols[:min(int64(len(symbols)), limit-at)]
		skipped := 0
		if wide {
			skipped = skipGreater(extmem.Cast[byte](symbols), word)
		}
		for skipped < len(symbols) && symbols[skipped] > first {
			skipped++
		}
		if at += int64(skipped); skipped == len(symbols) {
			continue
		}
		matched, greater := t.compare(start, at, end)
		if !greater {
			return at, matched
		}
		at += matched + 1
	}
	return limit, 0
}

// skipGreater counts the leading positions whose eight bytes are greater than word.
func skipGreater(text []byte, word uint64) (n int) {
	for n+8 <= len(text) && binary.BigEndian.Uint64(text[n:n+8]) > word {
		n++
	}
	return n
}

// compare returns how many symbols match at behind and ahead, and whether ahead is then greater.
func (t Text[S]) compare(behind, ahead, end int64) (matched int64, greater bool) {
	for ahead+matched < end {
		a, b := t(Behind, behind+matched), t(Ahead, ahead+matched)
		size := int(min(int64(len(a)), int64(len(b)), end-ahead-matched))
		same := CommonPrefix(a[:size], b[:size])
		if matched += int64(same); same < size {
			return matched, b[same] > a[same]
		}
	}
	return matched, false
}

// CommonPrefix returns the number of leading symbols in which a and b agree.
func CommonPrefix[S lms.Symbol](a, b []S) int {
	size := min(len(a), len(b))
	return commonBytes(extmem.Cast[byte](a[:size]), extmem.Cast[byte](b[:size])) / extmem.SizeOf[S]()
}

func commonBytes(a, b []byte) (n int) {
	const stride = 256
	b = b[:len(a)]
	for ; n+8 <= len(a); n += 8 {
		if differ := binary.LittleEndian.Uint64(a[n:]) ^ binary.LittleEndian.Uint64(b[n:]); differ != 0 {
			return n + bits.TrailingZeros64(differ)/8
		}
		for n&(stride-1) == stride-8 && n+8+stride <= len(a) && string(a[n+8:n+8+stride]) == string(b[n+8:n+8+stride]) {
			n += stride
		}
	}
	for n < len(a) && a[n] == b[n] {
		n++
	}
	return n
}
