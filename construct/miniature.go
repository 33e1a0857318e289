package construct

import (
	"github.com/bwtforge/bwtforge/construct/internal/compact"
	"github.com/bwtforge/bwtforge/construct/internal/inmem"
	"github.com/bwtforge/bwtforge/construct/internal/sais"
	"github.com/bwtforge/bwtforge/construct/internal/stream"
	"github.com/bwtforge/bwtforge/internal/miniature"
)

func init() { miniature.Register((*Options).miniaturize) }

// miniaturize sends a few hundred symbols through the paths that the method has for large input.
func (o *Options) miniaturize(pick miniature.Pick) {
	switch o.Method {
	case MethodStream:
		o.tuning.stream = stream.Tuning{
			Block: pick("block", 1024, 256, 128), Window: pick("window", 4096, 128, 64), Stretches: pick("stretches", 1, 3, 100),
			Distinct: pick("distinct", 1000, 16, 3), Part: pick("part", 8000, 600, 200), Fan: pick("fan", 64, 5, 3), Room: pick("room", 1<<20, 2000, 100),
			Chunk: pick("chunk", 1024, 32, 4), Base: pick("base", 60, 4, 1), Lent: pick("lent", 0, 2048, 1<<20),
			Wide: pick.Bool("wide"), Resident: pick.Bool("resident"), Landmarks: pick("landmarks", 0, 0, 1) == 1,
		}
	case MethodCompact:
		o.tuning.compact = compact.Tuning{
			Block: pick("block", 0, 32, 8, 2), Batch: pick("batch", 0, 60, 7, 1), Spacing: uint(pick("spacing", 0, 4, 1)),
			Grain: pick("grain", 0, 128, 128), Wide: pick.Bool("wide"), Leap: pick.Bool("leap"),
		}
	default:
		o.tuning.memory = inmem.Tuning{Wide: pick.Bool("wide")}
		if pick("small pieces", 0, 1, 1) == 1 {
			o.tuning.memory.Sorter = sais.Tuning{
				Grain: 64, Share: 16, Team: 2, Leaf: 16,
				Dense: pick("dense", 512, 4, 4), HashFrom: pick("hash from", 1<<12, 8, 8), Dictionary: pick("dictionary", 10, 1000, 1000),
			}
		}
	}
}
