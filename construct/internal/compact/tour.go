package compact

import (
	"cmp"
	"context"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// tourShift is the binary logarithm of the distance between the anchors of a tour.
const tourShift = 11

// A tour passes every row of a transform with its position. It follows LF through the first copy
// of each word, in legs that start at the word's row and at anchors.
type tour struct {
	*build
	terminated bool
	chain      chain
	anchors    anchors
	legs       []leg // of the anchors; those that lie in other copies have nothing left
}

// A leg is a walk through a word, of which so many rows are left. It is at the offset left.
type leg struct{ word, left int64 }

// newTour measures the way from each anchor to the next, and then follows each word along these.
func (b *build) newTour(c chain) *tour {
	t := &tour{build: b, terminated: b.Manifest.Kind.Terminated(), chain: c, anchors: anchors{cmp.Or(b.Tuning.Spacing, tourShift)}}
	ways := t.measure()
	defer extmem.Free(b.Budget, ways)
	t.legs = alloc[leg](b, len(ways))
	t.walk(t.wordCount(), t.startWord, nil, func(row int64, l leg) {
		for anchor := row >> t.anchors.shift; l.left > 0; anchor = ways[anchor].next {
			t.legs[anchor] = l
			l.left -= ways[anchor].steps
		}
	})
	return t
}

// A way leads from an anchor to the next. It has no steps if the anchor lies past the end.
type way struct{ next, steps int64 }

func (t *tour) measure() []way {
	ways := alloc[way](t.build, int(t.anchors.count(t.chain[0].rows)))
	const endless = 1 << 62
	t.walk(int64(len(ways)), func(i int64) (int64, leg) { return t.anchors.row(i), leg{i, endless} }, nil, func(row int64, l leg) {
		ways[l.word] = way{row >> t.anchors.shift, endless - l.left}
	})
	return ways
}

func (t *tour) wordCount() int64 {
	if t.terminated {
		return int64(len(t.ends))
	}
	return int64(len(t.words))
}

// word returns a cycle, or a record as one that is turned to start with its terminator.
func (t *tour) word(i int64) word {
	if !t.terminated {
		return t.words[i]
	}
	start, length := t.record(int(i))
	return word{start: start, period: length + 1, copies: 1, shift: length, row: i}
}

func (t *tour) startWord(i int64) (int64, leg) {
	w := t.word(i)
	return w.row, leg{i, w.period}
}

// run shows visit each row of a first copy once. Several workers call it at a time.
func (t *tour) run(visit func(rows []int64, legs []leg)) {
	words := t.wordCount()
	t.walk(words+int64(len(t.legs)), func(i int64) (int64, leg) {
		if i < words {
			return t.startWord(i)
		}
		return t.anchors.row(i - words), t.legs[i-words]
	}, visit, func(int64, leg) {})
}

// walk takes so many legs, each until it comes to an anchor or has nothing left. visit may be nil.
func (t *tour) walk(count int64, start func(i int64) (row int64, l leg), visit func(rows []int64, legs []leg), end func(row int64, l leg)) {
	const claim = lanes / 4
	var claimed atomic.Int64
	workers.Check(workers.Run(t.ctx, int(min(int64(t.Threads), count/claim+1)), func(ctx context.Context, _ int) error {
		rows, legs, digits, anchors := make([]int64, lanes), make([]leg, lanes), make([]uint8, lanes), t.anchors
		for n, more, round := 0, true, 1; more || n > 0; round++ {
			for more && n+claim <= lanes {
				hi := claimed.Add(claim)
				for i := hi - claim; i < min(hi, count); i++ {
					if rows[n], legs[n] = start(i); legs[n].left > 0 && rows[n] < t.chain[0].rows {
						n++
					}
				}
				more = hi < count
			}
			if visit != nil {
				visit(rows[:n], legs[:n])
			}
			for i, c := range t.chain {
				advance(c, t.chain.after(i), rows[:n], digits, true)
			}
			for i := n - 1; i >= 0; i-- {
				if legs[i].left--; legs[i].left == 0 || anchors.has(rows[i]) {
					end(rows[i], legs[i])
					n--
					rows[i], legs[i] = rows[n], legs[n]
				}
			}
			if round%roundsPerPause == 0 && ctx.Err() != nil {
				break
			}
		}
		return ctx.Err()
	}))
}
