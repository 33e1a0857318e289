package seqio

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"runtime"

	"github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"
)

const (
	// xzOverhead is what the decoder holds beside the dictionary.
	xzOverhead   = 512 << 10
	xzFooterSize = 12
)

var xzCodec = &codec{
	name:       "xz",
	extensions: []string{".xz", ".txz"},
	starts:     func(head []byte) bool { return bytes.HasPrefix(head, []byte("\xfd7zXZ\x00")) },
	memory:     xzMemory,
	open:       openXZ,
}

// xzMemory learns the size of the first dictionary by allowing none.
func xzMemory(head []byte) int64 {
	if len(head) == 0 {
		return ordinaryWindow + xzOverhead
	}
	reader, err := xz.ReaderConfig{DictCap: lzma.MinDictCap}.NewReader(bytes.NewReader(head))
	if err == nil {
		_, err = reader.Read(make([]byte, 1))
	}
	if tooLarge, ok := errors.AsType[*lzma.ErrDictSize](err); ok {
		return int64(tooLarge.HeaderDictSize) + xzOverhead
	}
	return lzma.MinDictCap + xzOverhead
}

type xzStreams struct {
	decoder *xz.Reader
	limit   allowance
}

func openXZ(src *bufio.Reader, limit allowance) (io.Reader, error) {
	config := xz.ReaderConfig{DictCap: int(min(limit.bytes-xzOverhead, math.MaxInt32))}
	decoder, err := config.NewReader(&xzSource{src: src})
	return xzStreams{decoder, limit}, err
}

func (x xzStreams) Read(p []byte) (int, error) {
	n, err := x.decoder.Read(p)
	if tooLarge, ok := errors.AsType[*lzma.ErrDictSize](err); ok {
		if needed := int64(tooLarge.HeaderDictSize) + xzOverhead; needed > x.limit.bytes {
			err = x.limit.refuse(needed)
		}
	}
	return n, err
}

// xzSource feeds the decoder, and makes up for two of its habits. It takes the end of the input
// in or before a block's header for the end of the archive, so io.EOF is passed on only after
// a footer. And it allocates a dictionary for each block, so the last one is collected first.
type xzSource struct {
	src *bufio.Reader
	// taken leaves out the padding that may follow a footer.
	taken trail
	// headerRest is what would remain of a block header, if the last read was its first byte.
	headerRest int
}

func (s *xzSource) Read(p []byte) (int, error) {
	if len(p) == 1 { // as nearly all reads are
		c, err := s.src.ReadByte()
		if err != nil {
			return 0, s.end(err)
		}
		p[0], s.headerRest = c, 4*int(c)+3
		s.taken.add(p)
		return 1, nil
	}
	if len(p) == s.headerRest && s.headerRest > 3 {
		runtime.GC()
	}
	s.headerRest = 0
	n, err := fullReads{s.src}.Read(p)
	if string(p[:n]) != "\x00\x00\x00\x00" || !s.afterFooter() {
		s.taken.add(p[:n])
	}
	return n, s.end(err)
}

func (s *xzSource) end(err error) error {
	if errors.Is(err, io.EOF) && !s.afterFooter() {
		return errCutShort
	}
	return err
}

func (s *xzSource) afterFooter() bool {
	last := s.taken.bytes()
	footer := last[len(last)-xzFooterSize:]
	return string(footer[10:]) == "YZ" && binary.LittleEndian.Uint32(footer) == crc32.ChecksumIEEE(footer[4:10])
}
