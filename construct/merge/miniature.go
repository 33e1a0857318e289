package merge

import (
	"github.com/bwtforge/bwtforge/construct/internal/merging"
	"github.com/bwtforge/bwtforge/internal/miniature"
)

func init() { miniature.Register((*Options).miniaturize) }

// miniaturize sends small builds through the paths of large ones, and of those that are short of memory.
func (o *Options) miniaturize(pick miniature.Pick) {
	o.tuning = merging.Tuning{
		BlockRows: int64(pick("block rows", 4096, 128, 64)), ShortestLeg: int64(pick("leg", 0, 16, 3, 1)), GroupSize: int64(pick("group", 0, 3, 1)),
		SampleGuest: pick.Bool("sample guest"), SampleHost: pick.Bool("sample host"),
		ReadLCP: pick.Bool("read lcp"), Spill: pick.Bool("spill"), Survey: pick.Bool("survey"),
	}
}
