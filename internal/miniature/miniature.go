// Package miniature lets the self-test lower the sizes at which a job takes its parallel, multi-level
// and out-of-core paths, so that a few symbols reach them. Those sizes are private to each job's
// options, since all that is exported is a promise; its package registers here how to choose them.
package miniature

import "reflect"

// Pick returns one of the values. The first is the plainest, which a failing case falls back to.
type Pick func(label string, values ...int) int

// Bool picks false or true.
func (p Pick) Bool(label string) bool { return p(label, 0, 1) == 1 }

// choosers holds a func(*O, Pick) for each type O of options.
var choosers = map[reflect.Type]any{}

// Register says how to lower the sizes in options of the type O. Call it from an init function.
func Register[O any](choose func(*O, Pick)) { choosers[reflect.TypeFor[O]()] = choose }

// Apply lowers the sizes in o, whose type must be registered.
func Apply[O any](o *O, pick Pick) { choosers[reflect.TypeFor[O]()].(func(*O, Pick))(o, pick) }
