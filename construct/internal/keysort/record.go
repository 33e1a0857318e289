// Package keysort sorts records with short keys of varying length, out of core and on all workers.
// It is a sample sort on top of package shuffle:
//
//  1. a sample of the records gives splitters, which cut the order into bins (sample.go);
//  2. the records are dealt to the bins, in several passes if they would take too much scratch
//     space at once (splitters.go, pass.go, waves.go);
//  3. each bin is sorted in one worker's memory (part.go, words.go). One that is too large for
//     that is sampled and dealt again by its worker (solver.go).
//
// The result is each record's rank, or the rank of its key among the distinct keys, as answers to
// collect in the order of the input; or else the records themselves, in sorted parts.
//
// The functions of this package report failure by workers.Abort.
package keysort

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
)

const (
	// MaxKey is the most bytes of a key.
	MaxKey = 1<<LengthBits - 1
	// LengthBits hold the length of the key, at the low end of a record's head.
	LengthBits = 5
	// MaxRows is the most rows of a grouped record.
	MaxRows = 255
)

// A Format says how records are laid out:
//
//	head     Head bytes, little-endian: the length of the key, and above it the tie, below 2⁴⁰
//	key      up to MaxKey bytes
//	count    if Grouped, one byte: the number of rows that the record stands for; otherwise that is 1
//	payload  Row bytes for each row
//
// Records sort by key, and those with equal keys by tie. A key is read as if endless bytes of 0xFF
// followed it, so "ab" sorts after "abc". A record in memory must be followed by shuffle.Slack bytes.
type Format struct {
	Head, Row int
	Grouped   bool
}

// HeadFor returns the size of a head whose ties are below limit.
func HeadFor(limit int64) int {
	return (bits.Len64(uint64(max(limit, 1)-1)) + LengthBits + 7) / 8
}

// PutHead starts a record. It overwrites eight bytes, so the key must be written afterwards.
func PutHead(record []byte, keyLength int, tie uint64) {
	binary.LittleEndian.PutUint64(record, tie<<LengthBits|uint64(keyLength))
}

// Key returns the key of a record.
func (f Format) Key(record []byte) []byte { return record[f.Head:][:record[0]&MaxKey] }

// Tie returns the tie of a record.
func (f Format) Tie(record []byte) uint64 {
	return binary.LittleEndian.Uint64(record[:8]) & (1<<(8*f.Head&63) - 1) >> LengthBits
}

// Rows returns the number of rows of a record, and its payload with all that follows it.
func (f Format) Rows(record []byte) (rows int, payload []byte) {
	payload = record[f.Head+int(record[0]&MaxKey):]
	if f.Grouped {
		return int(payload[0]), payload[1:]
	}
	return 1, payload
}

// Size returns the bytes of a record.
func (f Format) Size(record []byte) int {
	rows, payload := f.Rows(record)
	return len(record) - len(payload) + rows*f.Row
}

// padding[n] has ones in all but the first n bytes of a big-endian word. It is indexed by how many
// bytes of a key are left, which is negative beyond the key's end; so the index wraps at 128.
var padding = func() (masks [128]uint64) {
	for left := -64; left < 8; left++ {
		masks[left&127] = ^uint64(0) >> (8 * max(left, 0))
	}
	return masks
}()

// word returns eight bytes of a record's padded key, from depth on.
func (f Format) word(record []byte, depth int) uint64 {
	at := f.Head + min(depth, int(record[0]&MaxKey))
	return binary.BigEndian.Uint64(record[at:at+8]) | padding[(int(record[0]&MaxKey)-depth)&127]
}

// A Mark is a place in the order: a padded key, and a tie.
type Mark struct {
	Key [(MaxKey + 7) / 8]uint64
	Tie uint64
}

// lastMark lies after every record.
var lastMark = Mark{[...]uint64{math.MaxUint64, math.MaxUint64, math.MaxUint64, math.MaxUint64}, math.MaxUint64}

// MarkOf returns the place of a record.
func (f Format) MarkOf(record []byte) Mark {
	return Mark{[...]uint64{f.word(record, 0), f.word(record, 8), f.word(record, 16), f.word(record, 24)}, f.Tie(record)}
}

// Compare returns -1, 0 or 1 as a record lies before, at or after a mark.
func (f Format) Compare(record []byte, m *Mark) int {
	for i, word := range m.Key {
		if own := f.word(record, 8*i); own != word {
			return cmp.Compare(own, word)
		}
	}
	return cmp.Compare(f.Tie(record), m.Tie)
}
