package index

import (
	"github.com/bwtforge/bwtforge/index/internal/rindex"
	"github.com/bwtforge/bwtforge/internal/store"
)

func init() {
	register(R, rindex.Layout, store.Kinds...)
}
