package succinct

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
)

// A level is the arguments of descend, and what becomes of them.
type level struct {
	descents  []descent
	letters   []uint32
	positions []int64
	panicked  bool
}

func (l level) after(descend func(_, _ []descent, _ []uint32, _ []int64, _ int, _ bool) int, depth int, given bool) (next level) {
	next = level{descents: slices.Clone(l.descents), letters: slices.Clone(l.letters), positions: slices.Clone(l.positions)}
	defer func() {
		if recover() != nil {
			next = level{panicked: true}
		}
	}()
	next.descents = next.descents[:descend(next.descents, next.descents, next.letters, next.positions, depth, given)]
	return next
}

func TestDescendEqualsItsPlainTwinInAndOutOfRange(t *testing.T) {
	budget := extmem.NewBudget(1 << 30)
	defer budget.Close()
	s, err := BuildSequence(t.Context(), budget, 1, SliceSource(skewed[uint16](1, 3<<pageShift, 900)))
	if err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, func(t *rapid.T) {
		n, given := rapid.IntRange(1, 100).Draw(t, "n"), rapid.Bool().Draw(t, "given")
		l := level{
			descents:  slices.Clone(fromRoot[:n]),
			letters:   rapid.SliceOfN(rapid.Uint32Range(0, uint32(s.Letters()-1)), n, n).Draw(t, "letters"),
			positions: rapid.SliceOfN(rapid.Int64Range(0, s.Len()-1), n, n).Draw(t, "positions"),
		}
		wrong := rapid.IntRange(0, 9).Draw(t, "wrong")
		switch wrong {
		case 6:
			l.positions[n/2] = -1
		case 7:
			l.positions[n/2] = int64(len(s.lines)) << lineShift
		case 8:
			l.descents[n/2] = newDescent(int64(len(s.edges)), n/2)
		case 9:
			l.letters[n/2], given = uint32(s.Letters()), true
		}
		for depth := 0; len(l.descents) > 0; depth++ {
			got, want := l.after(s.descend, depth, given), l.after(s.descendPlain, depth, given)
			if got.panicked != (wrong >= 6) || got.panicked != want.panicked || !slices.Equal(got.descents, want.descents) ||
				!slices.Equal(got.letters, want.letters) || !slices.Equal(got.positions, want.positions) {
				t.Fatalf("at depth %d: got %v, want %v", depth, got, want)
			}
			l = got
		}
	})
}
