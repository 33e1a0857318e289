// Package parts is how package shard reads a collection and builds parts of it with the code of
// package construct. That registers here, since all that it exported would be a promise.
package parts

import (
	"context"
	"io"

	"github.com/bwtforge/bwtforge/internal/store"
)

// A Collection is input that is read once, so that parts of it can be built apart from each other.
type Collection interface {
	// Manifest returns that of a build of it all. It has the sizes once Read has returned.
	Manifest() store.Manifest
	// Read writes the records to text end to end, in whole symbols, for the kind multi with their
	// terminators. It calls added after each, and returns how the input was read.
	Read(text io.Writer, added func(name []byte, length int64) error) (summary string, err error)
	io.Closer
}

// A Part is some of a Collection's records, in their order.
type Part struct {
	// Manifest is the collection's with the part's sizes.
	Manifest store.Manifest
	// Text has what Read wrote for the records.
	Text io.Reader
	// Lengths calls add with the length of each record.
	Lengths func(add func(length int64) error) error
}

// A Builder works with options of the type O, which is construct.Options.
type Builder[O any] struct {
	// Open opens the inputs as a build would, and refuses those that are one text.
	Open func(ctx context.Context, inputs []string, o O) (Collection, error)
	// Memory returns the limit below which Build is refused, and that at which it sorts any text in memory.
	Memory func(m *store.Manifest, o O) (least, full int64)
	// Build builds a part, whose records get no names. It takes the kind, the input and the width
	// from the part, and adds no index.
	Build func(ctx context.Context, p *Part, dir string, o O) error
}

var registered any // a Builder

// Register is for an init function.
func Register[O any](b Builder[O]) { registered = b }

// Registered returns what Register was given.
func Registered[O any]() Builder[O] { return registered.(Builder[O]) }
