package workers

import (
	"errors"
	"fmt"
	"runtime/debug"
)

// ErrFault reports a read of mapped memory that the system could not serve.
var ErrFault = errors.New("a mapped file shrank or became unreadable while it was in use")

// PanicError is a panic that a worker caught. It always means a fault in the program.
type PanicError struct {
	Message string
	Stack   []byte
}

func (e *PanicError) Error() string { return "internal error: " + e.Message }

type aborted struct{ err error }

// Abort unwinds the calling worker, whose Guard then returns err. It lets an inner loop that
// touches a file once in many thousand steps go without an error check in each of them.
// It may be called only under Guard; every worker of this package runs under one.
func Abort(err error) {
	panic(aborted{err})
}

// Check calls Abort if err is not nil.
func Check(err error) {
	if err != nil {
		Abort(err)
	}
}

// Must returns value, or calls Abort if err is not nil.
func Must[T any](value T, err error) T {
	Check(err)
	return value
}

// Guard calls work, and turns an Abort, a panic or a fault on mapped memory into an error.
func Guard(work func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case aborted:
			err = cause.err
		case interface{ Addr() uintptr }:
			err = ErrFault
		default:
			err = &PanicError{Message: fmt.Sprint(cause), Stack: debug.Stack()}
		}
	}()
	return work()
}
