package index

import (
	"github.com/bwtforge/bwtforge/index/internal/fm"
	"github.com/bwtforge/bwtforge/internal/store"
)

func init() { register(FM, fm.Layout, store.BWT, store.Multi, store.EBWT) }
