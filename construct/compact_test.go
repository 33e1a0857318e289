package construct

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/construct/internal/compact"
)

func TestCompactEqualsNaive(t *testing.T) {
	checkAgainstNaive(t, func(r *rapid.T, o *Options) {
		pick := func(label string, values ...int) int { return rapid.SampledFrom(values).Draw(r, label) }
		o.Method, o.Threads, o.TempDir = MethodCompact, pick("threads", 1, 2, 3, 64), "no such directory"
		o.tuning.compact = compact.Tuning{
			Block: pick("block", 0, 2, 8, 32), Batch: pick("batch", 0, 1, 7, 60), Spacing: uint(pick("spacing", 0, 1, 4)),
			Grain: pick("grain", 128, 128, 0), Wide: rapid.Bool().Draw(r, "wide"),
		}
	})
}
