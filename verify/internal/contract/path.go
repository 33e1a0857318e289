package contract

import (
	"github.com/bwtforge/bwtforge/verify/internal/finger"
	"github.com/bwtforge/bwtforge/verify/internal/rowtape"
)

// An end of a path is a row, or lies outside all rows.
const (
	// outside marks the record's number at a path's start, and an anchor's row at its end.
	outside  = 1 << 40
	terminal = 1 << 41
	// absorbed ends a path that has become part of a longer one.
	absorbed = terminal + 1
	endBits  = 42
)

// A path is a stretch of LF. It passes the row from, but not the row to.
type path struct {
	from uint64
	stretch
}

type stretch struct {
	to uint64
	// text is the symbols passed, in text order: the reverse of the walk's.
	text finger.Text
	// Circular kinds also keep the least row passed, and the part of text passed before it.
	minRow uint64
	suffix finger.Text
}

// step returns the path of one step.
func step(row, link, code uint64) path {
	return path{row, stretch{to: link, text: finger.Text{Length: 1, Hash: code}, minRow: row}}
}

// extend continues s with next.
func (c *contraction) extend(s, next *stretch) {
	if c.circular && next.minRow < s.minRow {
		s.minRow, s.suffix = next.minRow, c.keys.Join(next.suffix, s.text)
	}
	s.to, s.text = next.to, c.keys.Join(next.text, s.text)
}

// A path waits in the queue at its earlier end. Its record holds which end that is, the other end,
// and a value of 41 bits that is split over the first two words: a single step's code, or else
// the length. The hash follows, and for circular kinds minRow and suffix.
const (
	leaving = iota
	entering
	anchoring // not a path: the second word is a record's number

	roleBits     = 2
	lowValueBits = 64 - endBits

	stepWords, linearWords, circularWords = 2, 3, 6
)

func (c *contraction) pushEnds(from, to, value uint64, words int) []uint64 {
	near, far, role := from, to, uint64(leaving)
	if to>>c.space.BucketBits < from>>c.space.BucketBits {
		near, far, role = to, from, entering
	}
	record := c.queue.Push(near, value>>lowValueBits<<roleBits|role, words)
	record[1] = value<<endBits | far
	return record
}

func (c *contraction) push(p *path) {
	if !c.circular {
		c.pushEnds(p.from, p.to, p.text.Length, linearWords)[2] = p.text.Hash
		return
	}
	record := c.pushEnds(p.from, p.to, p.text.Length, circularWords)
	record[2], record[3], record[4], record[5] = p.text.Hash, p.minRow, p.suffix.Length, p.suffix.Hash
}

func roleOf(record []uint64) uint64 { return rowtape.Tag(record) & (1<<roleBits - 1) }

// decode fills s from a record, and returns where the path starts.
func (s *stretch) decode(record []uint64) (from uint64) {
	from, s.to = rowtape.Row(record), record[1]&(1<<endBits-1)
	if roleOf(record) == entering {
		from, s.to = s.to, from
	}
	value := rowtape.Tag(record)>>roleBits<<lowValueBits | record[1]>>endBits
	switch len(record) {
	case stepWords:
		s.text, s.minRow, s.suffix = finger.Text{Length: 1, Hash: value}, from, finger.Text{}
	case circularWords:
		s.minRow, s.suffix = record[3], finger.Text{Length: record[4], Hash: record[5]}
		fallthrough
	default:
		s.text = finger.Text{Length: value, Hash: record[2]}
	}
	return from
}
