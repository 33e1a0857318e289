package succinct

import (
	"math/bits"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/testenv"
)

// The ways down the tree agree with each other on every level, and end where LF does.
func TestLevelsLeadWhereLFDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := append(testenv.Text(t), rapid.SliceOfN(rapid.Byte(), 1, 100).Draw(t, "more")...)
		budget := extmem.NewBudget(1 << 30)
		defer budget.Close()
		plan, err := PlanSequence(t.Context(), budget, 1, SliceSource(text))
		if err != nil {
			t.Fatal(err)
		}
		s, err := plan.Build(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		lo := rapid.Int64Range(0, s.Len()-1).Draw(t, "lo")
		size := rapid.Int64Range(1, min(WindowSize, s.Len()-lo)).Draw(t, "size")
		wantLetter, wantRow := s.LF(lo)
		var level Level
		for level >= 0 {
			window := s.Window(lo, lo+size)
			digit, holding := window.First(Places(size))
			head, others := window.Head(Places(size))
			var byDigit [Degree]uint64
			var starts, ends [Degree]int64
			window.Sort(&byDigit, Places(size))
			s.DownAll(&starts, level, lo)
			s.DownAll(&ends, level, lo+size)
			below, start := s.Down(level, digit, lo)
			_, _, together := s.DownTogether(level, lo, lo+size)
			count := int64(bits.OnesCount64(holding))
			if head != digit || others != Places(size)^holding || byDigit[digit] != holding || together != (count == size) ||
				below != s.Below(level, digit) || starts[digit] != start || ends[digit] != start+count {
				t.Fatalf("level %d at %d: digit %d in %b; %v %v", level, lo, digit, holding, starts, ends)
			}
			level, lo, size = below, start, count
		}
		if letter, _ := level.Letter(); letter != wantLetter || lo != wantRow {
			t.Fatalf("got letter %d and row %d, want %d and %d", letter, lo, wantLetter, wantRow)
		}
	})
}
