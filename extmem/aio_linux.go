//go:build amd64 || arm64

package extmem

import (
	"errors"
	"unsafe"

	"golang.org/x/sys/unix"
)

// aio is a context of Linux's asynchronous I/O, which is asynchronous for direct files alone.
// Its twin in plain Go is the pool of movers.
type aio uintptr

// An aioRequest is struct iocb, on a little-endian machine.
type aioRequest struct {
	tag     uint64
	_       [2]uint32
	opcode  uint16
	_       int16
	file    uint32
	address uint64
	size    uint64
	offset  int64
	_       [2]uint64
}

// An aioEvent is struct io_event.
type aioEvent struct {
	tag    uint64
	_      uint64
	result int64 // the bytes moved, or an error number below 0
	_      int64
}

func openAIO(capacity int) (aio, error) {
	var a aio
	if _, _, errno := unix.Syscall(unix.SYS_IO_SETUP, uintptr(capacity), uintptr(unsafe.Pointer(&a)), 0); errno != 0 {
		return 0, errno
	}
	return a, nil
}

// close waits for all that is in flight.
func (a aio) close() { _, _, _ = unix.Syscall(unix.SYS_IO_DESTROY, uintptr(a), 0, 0) }

// newAIORequest describes a transfer. data must not lie on a stack, and must outlive it.
func newAIORequest(tag int, file uintptr, data []byte, offset int64, write bool) aioRequest {
	r := aioRequest{tag: uint64(tag), file: uint32(file), address: uint64(uintptr(unsafe.Pointer(&data[0]))), size: uint64(len(data)), offset: offset}
	if write {
		r.opcode = 1
	}
	return r
}

// submit returns how many of the requests, from the first on, have been started.
func (a aio) submit(requests []*aioRequest) int {
	n, _, errno := unix.Syscall(unix.SYS_IO_SUBMIT, uintptr(a), uintptr(len(requests)), uintptr(unsafe.Pointer(&requests[0])))
	if errno != 0 {
		return 0
	}
	return int(n)
}

// reap fills events with the transfers that have ended, and waits until they are at least so many.
// A signal can make them fewer.
func (a aio) reap(events []aioEvent, least int) (int, error) {
	n, _, errno := unix.Syscall6(unix.SYS_IO_GETEVENTS, uintptr(a), uintptr(least), uintptr(len(events)), uintptr(unsafe.Pointer(&events[0])), 0, 0)
	switch {
	case errno == 0:
		return int(n), nil
	case errors.Is(errno, unix.EINTR):
		return 0, nil
	}
	return 0, errno
}
