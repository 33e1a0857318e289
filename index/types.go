// Package index adds indexes to a build, and searches them.
//
// Create adds an index to a build directory. Open maps it, in constant time, and the Index then
// counts and locates patterns and extracts text, from any number of goroutines. OpenTree and
// OpenBidirectional give the further operations of a suffix tree and of a bidirectional index.
package index

import (
	"fmt"
	"slices"

	"github.com/bwtforge/bwtforge/index/internal/engine"
	"github.com/bwtforge/bwtforge/internal/store"
)

// Type names a kind of index. A build holds at most one of each.
type Type string

// The types.
const (
	// FM is the FM-index with sampled positions; for a bijective BWT, its self-index.
	FM Type = "fm"
	// R is the r-index, whose size follows the number of runs in the transform.
	R Type = "r"
	// CST is the compressed suffix tree, for the kinds bwt and multi. It includes an FM-index; see OpenTree.
	CST Type = "cst"
	// Bidirectional is the bidirectional index, for the kinds bwt and multi. It includes an FM-index; see OpenBidirectional.
	Bidirectional Type = "bidirectional"
)

// types lists the types in the order in which Open prefers them.
var types = []Type{FM, CST, Bidirectional, R}

// Check refuses a name that is not a type. The empty Type, which means the default, passes.
func (t Type) Check() error {
	if t != "" && !slices.Contains(types, t) {
		return fmt.Errorf("there is no index type %q; choose one of %q", t, types)
	}
	return nil
}

func (t Type) fileName() string { return "index." + string(t) }

type layoutKey struct {
	Type
	store.Kind
}

var layouts = map[layoutKey]engine.Layout{}

// register says how a type indexes some kinds of transform. To add a type, write an engine.Layout
// in a package under internal, list its Type above, and call register in the init function of a
// file of its own.
func register(t Type, layout engine.Layout, kinds ...store.Kind) {
	for _, kind := range kinds {
		layouts[layoutKey{t, kind}] = layout
	}
}

func layoutFor(t Type, b *store.Build) (engine.Layout, error) {
	layout, ok := layouts[layoutKey{t, b.Kind}]
	if !ok {
		return layout, fmt.Errorf("%s: the kind %s has no index of the type %s, which is for the kinds bwt and multi", b.Dir, b.Kind, t)
	}
	return layout, nil
}
