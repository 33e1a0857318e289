package analyze

import (
	"cmp"
	"context"
	"io"
	"os"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/succinct"
	"github.com/bwtforge/bwtforge/workers"
)

// answerLong reports a record whose start fills the block, and returns its length. A length can
// depend on all that follows it. So the record's letters go to a scratch file, are matched from the
// last block to the first, and their lengths come back through the same file.
func (q *queries) answerLong(ctx context.Context) (symbols int64) {
	resources := q.set.options.Resources
	dir := scratchDir{parent: resources.TempDir}
	defer dir.remove()
	path, err := dir.newPath()
	workers.Check(err)
	check := func(err error) {
		if err != nil {
			workers.Abort(scratchError(cmp.Or(dir.parent, os.TempDir()), err))
		}
	}
	file, err := resources.FS.OpenFile(path, os.O_RDWR|os.O_CREATE)
	check(err)
	defer file.Close()

	width := (succinct.WidthOf(int64(len(q.tree.Letters)-1)) + 7) / 8
	// eachPiece goes through the block's letters, which start at an offset, and their bytes in the file.
	eachPiece := func(offset int64, move func(letters []uint32, bytes []byte, at int64) error) {
		for letters := q.letters; len(letters) > 0; {
			n := min(len(letters), len(q.raw)/width)
			check(move(letters[:n], q.raw[:n*width], offset*int64(width)))
			letters, offset = letters[n:], offset+int64(n)
		}
	}
	for ended := false; ; ended = q.fill() {
		eachPiece(symbols, func(letters []uint32, bytes []byte, at int64) error {
			return extmem.WriteAt(file, store.EncodeEntries(bytes, letters, width), at)
		})
		if symbols, q.letters = symbols+int64(len(q.letters)), q.letters[:0]; ended {
			break
		}
	}

	onesAt, words := symbols*int64(width), symbols/32+1
	check(file.Truncate(onesAt + 8*words))
	out := fallingOnes{words: q.ones, end: words, write: func(words []uint64, first int64) {
		check(extmem.WriteAt(file, extmem.Cast[byte](words), onesAt+8*first))
	}}
	clear(q.ones)
	q.matcher.Prepend(ctx, append(q.letters, 0)) // nothing follows the record
	for end := symbols; end > 0; {
		start := max(0, end-int64(cap(q.letters)))
		q.letters = q.letters[:end-start]
		eachPiece(start, func(letters []uint32, bytes []byte, at int64) error {
			defer store.DecodeEntries(letters, bytes, width)
			return extmem.ReadAt(file, bytes, at)
		})
		lengths := q.matcher.Prepend(ctx, q.letters)
		for ; end > start; end-- {
			out.set(2*(end-1) + lengths[end-1-start])
		}
	}
	out.flush()
	q.letters = q.letters[:0]
	q.record.Name, q.record.start, q.record.symbols = q.reader.Name(), 0, symbols
	q.record.ones = io.NewSectionReader(file, onesAt, 8*words)
	workers.Check(q.visit(q.record))
	return symbols
}

// fallingOnes writes a string of bits whose ones come in descending order.
type fallingOnes struct {
	words []uint64 // the last ones before end
	end   int64
	write func(words []uint64, first int64)
}

func (f *fallingOnes) set(bit int64) {
	for bit>>6 < f.end-int64(len(f.words)) {
		f.flush()
	}
	f.words[int64(len(f.words))-f.end+bit>>6] |= 1 << (bit & 63)
}

func (f *fallingOnes) flush() {
	n := min(f.end, int64(len(f.words)))
	f.end -= n
	f.write(f.words[int64(len(f.words))-n:], f.end)
	clear(f.words)
}
