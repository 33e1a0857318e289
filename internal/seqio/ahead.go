package seqio

import (
	"context"
	"io"

	"github.com/bwtforge/bwtforge/workers"
)

const (
	chunkSize   = 128 << 10
	chunksAhead = 3
)

// readAhead reads on a goroutine of its own, so that decompressing overlaps the caller's work,
// and so that a cancelled caller need not wait for a silent pipe.
type readAhead struct {
	ctx  context.Context
	full chan chunk
	free chan []byte
	// stopped is closed when the goroutine has ended.
	stopped chan struct{}

	current chunk
	offset  int
}

// A chunk is some bytes, and the error that follows them.
type chunk struct {
	data []byte
	err  error
}

// startReadAhead calls open and then reads from its result, until that ends or ctx does.
func startReadAhead(ctx context.Context, open func() (io.Reader, error)) *readAhead {
	r := &readAhead{
		ctx:     ctx,
		full:    make(chan chunk, chunksAhead+1), // with room for the error, so that no send blocks
		free:    make(chan []byte, chunksAhead),
		stopped: make(chan struct{}),
	}
	for range chunksAhead {
		r.free <- nil // allocated once it is needed
	}
	go func() {
		defer close(r.stopped)
		r.full <- chunk{err: workers.Guard(func() error { return r.produce(open) })}
	}()
	return r
}

func (r *readAhead) produce(open func() (io.Reader, error)) error {
	src, err := open()
	for err == nil {
		select {
		case <-r.ctx.Done():
			return r.ctx.Err()
		case buffer := <-r.free:
			if buffer == nil {
				buffer = make([]byte, chunkSize)
			}
			var n int
			n, err = src.Read(buffer[:chunkSize])
			r.full <- chunk{data: buffer[:n]}
		}
	}
	return err
}

func (r *readAhead) Read(p []byte) (int, error) {
	for r.offset == len(r.current.data) {
		if r.current.err != nil {
			return 0, r.current.err
		}
		if r.current.data != nil {
			r.free <- r.current.data
		}
		r.offset = 0
		select {
		case <-r.ctx.Done():
			r.current = chunk{err: r.ctx.Err()}
		case r.current = <-r.full:
		}
	}
	n := copy(p, r.current.data[r.offset:])
	r.offset += n
	return n, nil
}

// fullReads fills each buffer as far as its source goes, so that a decompressor's small pieces
// do not each cost a hand-over between goroutines.
type fullReads struct{ io.Reader }

func (f fullReads) Read(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var more int
		more, err = f.Reader.Read(p[n:])
		n += more
	}
	return n, err
}

// cancellable reads from a source that never blocks for long, and looks at ctx between pieces.
type cancellable struct {
	ctx context.Context
	src io.Reader
}

func (c cancellable) Read(p []byte) (int, error) {
	const piece = 8 << 20
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.src.Read(p[:min(len(p), piece)])
}
