package index

import (
	"github.com/bwtforge/bwtforge/index/internal/fm"
	"github.com/bwtforge/bwtforge/index/internal/rindex"
	"github.com/bwtforge/bwtforge/internal/store"
)

func init() {
	register(FM, fm.Bijective, store.BBWT)
	register(R, rindex.Layout, store.Kinds...)
}
