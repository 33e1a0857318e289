// Package oracle asks the library about a build whose records are known, and compares each answer
// with the naive definition. The self-test, verify.Analyses and the tests of stored builds share it.
//
// Functions that return no error must run under workers.Guard, and abort at the first difference.
package oracle

import (
	"errors"
	"fmt"

	"github.com/bwtforge/bwtforge/workers"
)

// ErrDisagrees reports a result that is not what its definition gives.
var ErrDisagrees = errors.New("the result differs from the naive definition")

func same[T comparable](what string, got, want T) {
	if got != want {
		workers.Abort(fmt.Errorf("%s: %w: it is %+v, not %+v", what, ErrDisagrees, got, want))
	}
}

func identical[T comparable](a, b T) bool { return a == b }

func sameList[T comparable](what string, got, want []T) { sameListBy(what, got, want, identical) }

func sameListBy[T any](what string, got, want []T, equal func(a, b T) bool) {
	for i := range min(len(got), len(want)) {
		if !equal(got[i], want[i]) {
			workers.Abort(fmt.Errorf("%s: %w: entry %d is %+v, not %+v", what, ErrDisagrees, i, got[i], want[i]))
		}
	}
	if len(got) != len(want) {
		workers.Abort(fmt.Errorf("%s: %w: there are %d, not %d", what, ErrDisagrees, len(got), len(want)))
	}
}

func mapped[A, B any](values []A, convert func(A) B) []B {
	results := make([]B, len(values))
	for i, value := range values {
		results[i] = convert(value)
	}
	return results
}
