package invert

import (
	"github.com/bwtforge/bwtforge/internal/lfwalk"
	"github.com/bwtforge/bwtforge/internal/miniature"
)

func init() { miniature.Register((*Options).miniaturize) }

// miniaturize cuts the walks of a small transform into as many pieces as those of a large one.
func (o *Options) miniaturize(pick miniature.Pick) {
	o.tuning = lfwalk.Tuning{Spacing: pick("spacing", 0, 16, 3, 1), Page: pick("page", 0, 5, 1), Wide: pick.Bool("wide rows")}
}
