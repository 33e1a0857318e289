package seqio

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"runtime/debug"

	"github.com/bwtforge/bwtforge/extmem"
)

const (
	sourceBuffer = 64 << 10
	// headSize is how much of a file tells its compression and its encoding.
	headSize = 512
	// A decompressor of this size is worth a collection once it is done.
	largeDecompressor = 1 << 20
)

// unpacking says how compression is recognised.
type unpacking int

const (
	unpackNever  unpacking = iota
	unpackByName           // where any bytes are valid input, those of an archive too
	unpackByContent
)

// choose returns the codec of a file that starts with head, or nil.
func (u unpacking) choose(path string, head []byte) (*codec, error) {
	// No archive is shorter than this, so a shorter file with an archive's name is a stump.
	const shortestArchive = 13
	named, found := codecByName(path), codecByContent(head)
	switch {
	case u == unpackNever, u == unpackByName && named == nil:
		return nil, nil
	case found != nil, named == nil:
		return found, nil
	case len(head) < shortestArchive && (len(head) == 0 || head[0] != '>'):
		return nil, named.damaged(errCutShort)
	case u == unpackByName:
		return nil, fmt.Errorf("it is named like a %s archive but is none; rename it, or give --input raw to take its bytes as they are", named.name)
	}
	return nil, nil
}

// A source is the decompressed bytes of one input.
type source struct {
	io.Reader
	// memory is what the decompressor holds.
	memory int64

	ctx          context.Context
	cancel       context.CancelFunc
	file         *os.File   // if regular
	decompressor *readAhead // if compressed, and no team unpacks it
	blockTeam    *blockTeam // if its blocks are shared
}

// openSource reads through buffer, which is the source's until it is closed.
func openSource(ctx context.Context, in input, stdin io.Reader, buffer *bufio.Reader) (*source, error) {
	ctx, cancel := context.WithCancel(ctx)
	s := &source{Reader: buffer, ctx: ctx, cancel: cancel}
	if !in.regular() {
		buffer.Reset(startReadAhead(ctx, func() (io.Reader, error) { return openStream(ctx, in.path, stdin) }))
		return s, nil
	}
	var err error
	if s.file, err = os.Open(in.path); err != nil {
		cancel()
		return nil, err
	}
	buffer.Reset(cancellable{ctx, s.file})
	return s, nil
}

// openStream may wait for a pipe's writer. The file is closed when ctx ends, which also ends
// a read that waits.
func openStream(ctx context.Context, path string, stdin io.Reader) (io.Reader, error) {
	if path == stdinPath {
		return stdin, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = file.Close() })
	return file, nil
}

// peekHead returns the first headSize bytes, or all if they are fewer.
func peekHead(buffer *bufio.Reader) ([]byte, error) {
	head, err := buffer.Peek(headSize)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return head, err
}

func (s *source) close() {
	s.cancel()
	if s.decompressor != nil {
		<-s.decompressor.stopped // soon, since all that it can wait for has been cancelled
	}
	if s.blockTeam != nil {
		s.blockTeam.close()
	}
	if s.file != nil {
		_ = s.file.Close() // it was only read
	}
	if s.memory >= largeDecompressor {
		debug.FreeOSMemory()
	}
}

// resuming reads a file that was unpacked early. If its team gives up, it has the file unpacked
// again, and passes over the bytes that it has given already.
type resuming struct {
	src   io.Reader
	again func() io.Reader
	given int64
}

func (r *resuming) Read(p []byte) (int, error) {
	n, err := r.src.Read(p)
	if r.given += int64(n); !errors.Is(err, errLeftOver) {
		return n, err
	}
	r.src = r.again()
	if _, err := io.CopyN(io.Discard, r.src, r.given); errors.Is(err, io.EOF) {
		return 0, errCutShort
	} else if err != nil {
		return 0, err
	}
	return r.src.Read(p)
}

// archive words a decompressor's errors.
type archive struct {
	src   io.Reader
	codec *codec
}

func (a archive) Read(p []byte) (int, error) {
	n, err := a.src.Read(p)
	if err == nil || errors.Is(err, io.EOF) || isCancellation(err) {
		return n, err
	}
	_, memory := errors.AsType[*extmem.MemoryError](err)
	if _, system := errors.AsType[*fs.PathError](err); memory || system {
		return n, err
	}
	return n, a.codec.damaged(err)
}

func isCancellation(err error) bool {
	return errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}
