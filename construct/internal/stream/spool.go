package stream

import (
	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
)

// A spool is tapes of bytes that are read as one, each written by its own task.
type spool []*extmem.Tape

// A spoolReader reads a spool anywhere. It holds a block, so reading on from where it stopped is cheap.
type spoolReader struct {
	drive  *extmem.Drive
	tapes  spool
	ahead  int
	reader *extmem.Reader[byte]
	offset int64 // of the reader's next byte
}

// readAt fills data from an offset on.
func (r *spoolReader) readAt(data []byte, offset int64) {
	if r.reader != nil && offset > r.offset && offset-r.offset < int64(len(r.reader.Block)) {
		r.reader.Block, r.offset = r.reader.Block[offset-r.offset:], offset
	}
	for len(data) > 0 {
		if r.reader == nil || offset != r.offset || !r.reader.Fill() {
			r.seek(offset)
		}
		n := copy(data, r.reader.Block)
		data, r.reader.Block = data[n:], r.reader.Block[n:]
		offset += int64(n)
		r.offset = offset
	}
}

func (r *spoolReader) close() {
	if r.reader != nil {
		r.reader.Close()
	}
	r.reader = nil
}

func (r *spoolReader) seek(offset int64) {
	r.close()
	for _, tape := range r.tapes {
		if offset < tape.Bytes {
			r.reader = extmem.NewReader[byte](r.drive, tape, extmem.Keep)
			r.reader.Ahead = r.ahead
			r.reader.StartAt(offset)
			return
		}
		offset -= tape.Bytes
	}
	panic("read past the end of a spool")
}

// A bitWriter writes a tape of bits from its ones, which must ascend.
type bitWriter struct {
	tape *extmem.Writer[byte]
	word [1]uint64
	done int64 // the words that have been written
}

func newBitWriter(g *shuffle.Stage) *bitWriter { return &bitWriter{tape: shuffle.NewResult[byte](g)} }

func (w *bitWriter) add(i int64) {
	w.skipTo(i >> 6)
	w.word[0] |= 1 << (i & 63)
}

func (w *bitWriter) skipTo(word int64) {
	for ; w.done < word; w.done++ {
		w.tape.Write(extmem.Cast[byte](w.word[:]))
		w.word[0] = 0
	}
}

// close ends a tape of n bits, in whole words.
func (w *bitWriter) close(n int64) *extmem.Tape {
	w.skipTo(ceilDiv(n, 64))
	return w.tape.Close()
}
