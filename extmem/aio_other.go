//go:build !linux || !(amd64 || arm64)

package extmem

import "errors"

// aio cannot be opened here, so movers do all I/O.
type aio uintptr

type aioRequest struct{}

type aioEvent struct {
	tag    uint64
	result int64
}

func openAIO(int) (aio, error) { return 0, errors.ErrUnsupported }

func (aio) close() {}

func newAIORequest(int, uintptr, []byte, int64, bool) aioRequest { return aioRequest{} }

func (aio) submit([]*aioRequest) int { return 0 }

func (aio) reap([]aioEvent, int) (int, error) { return 0, errors.ErrUnsupported }
