package shuffle

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

// Answers are a number for each record that was dealt. They can be saved as JSON.
type Answers struct {
	Bins []BinAnswers
	// Routes holds the bin of each record, for each stretch. One bin needs none.
	Routes []*extmem.Tape
	// Entries has a tape for each pass. For each stretch and each bin of the pass, it says how many
	// records of other stretches had arrived in the bin first.
	Entries []*extmem.Tape
}

// BinAnswers are those of one bin, in order of arrival. Each is stored less Base, in Width bytes.
type BinAnswers struct {
	Tape  *extmem.Tape
	Width int
	Base  uint64
}

// NewAnswers returns answers that are yet to be dealt for.
func NewAnswers(stretches, bins int) *Answers {
	return &Answers{Bins: make([]BinAnswers, bins), Routes: make([]*extmem.Tape, stretches)}
}

// InOrder returns answers that need no route. Each stretch starts at its entry in firsts.
func InOrder(g *Stage, all BinAnswers, firsts []int64) *Answers {
	a, entries := NewAnswers(len(firsts), 1), NewResult[int64](g)
	entries.Write(firsts)
	a.Bins[0], a.Entries = all, []*extmem.Tape{entries.Close()}
	return a
}

// Tapes lists the tapes of the answers, which may be nil. Some of the tapes may be nil too.
func (a *Answers) Tapes() []*extmem.Tape {
	if a == nil {
		return nil
	}
	tapes := slices.Concat(a.Routes, a.Entries)
	for _, bin := range a.Bins {
		tapes = append(tapes, bin.Tape)
	}
	return tapes
}

// Width returns the bytes that numbers up to greatest take.
func Width[I int64 | uint64](greatest I) int { return max(1, (bits.Len64(uint64(greatest))+7)/8) }

// WriteNumbers appends values to a tape of bytes, in so many bytes each. One may span two blocks.
func WriteNumbers[E store.Entry](w *extmem.Writer[byte], values []E, width int) {
	for len(values) > 0 {
		room := w.Room(1)
		n := min(len(values), len(room)/width)
		if n == 0 {
			var spanning [8]byte
			w.Write(store.EncodeEntries(spanning[:], values[:1], width))
			values = values[1:]
			continue
		}
		w.Used += len(store.EncodeEntries(room, values[:n], width))
		values = values[n:]
	}
}

// A Collector reads the answers of one stretch at a time, in the order of its records.
// It holds a tape for each bin, and one for the route.
type Collector struct {
	drive   *extmem.Drive
	answers *Answers
	route   *extmem.Reader[byte]
	heads   []head
	readers []*extmem.Reader[byte] // opened when the route first names the bin
	entries []int64
	steps   [BatchRecords]uint16
}

// A head is the block at hand of one bin's answers.
type head struct {
	block []byte
	// From limit on, an answer needs more than a load: the next block is due, or the block ends.
	at, limit, width int
	mask, base       uint64
}

// NewCollector returns a collector that is at no stretch yet.
func (a *Answers) NewCollector(d *extmem.Drive) *Collector {
	bins := len(a.Bins)
	return &Collector{drive: d, answers: a, heads: make([]head, bins), readers: make([]*extmem.Reader[byte], bins), entries: make([]int64, bins)}
}

// Start goes to the first answer of a stretch.
func (c *Collector) Start(stretch int) {
	c.Close()
	a, entries := c.answers, c.entries
	for _, tape := range a.Entries {
		bins := int(extmem.Len[int64](tape)) / len(a.Routes)
		extmem.ReadTapeAt(c.drive, tape, entries[:bins], int64(stretch*bins))
		entries = entries[bins:]
	}
	for i, bin := range a.Bins {
		c.heads[i] = head{width: bin.Width, mask: ^uint64(0) >> (64 - 8*bin.Width), base: bin.Base}
	}
	if len(a.Bins) > 1 {
		c.route = extmem.NewReader[byte](c.drive, a.Routes[stretch], extmem.Keep)
	}
}

// Skip passes over the first n answers of a stretch that has just been started. It reads only the route.
func (c *Collector) Skip(n int64) {
	if c.route == nil {
		c.entries[0] += n
		return
	}
	for n > 0 {
		short, long := c.nextSteps(n)
		for _, bin := range short {
			c.entries[bin]++
		}
		for _, bin := range long {
			c.entries[bin]++
		}
		n -= int64(len(short) + len(long))
	}
}

// nextSteps returns from one to most steps of the route, in the size that they have.
func (c *Collector) nextSteps(most int64) (short []uint8, long []uint16) {
	if !c.route.Fill() {
		panic("more answers are wanted than the stretch has")
	}
	block := c.route.Block
	if len(c.heads) > ShortRoute {
		n := min(most, int64(len(block)/2))
		c.route.Block = block[2*n:]
		return nil, extmem.Cast[uint16](block[:2*n])
	}
	n := min(most, int64(len(block)))
	c.route.Block = block[n:]
	return block[:n], nil
}

// onlyBin is the route where there is one bin.
var onlyBin [BatchRecords]uint8

// Read fills out with the next answers. The stretch must have so many left.
func (c *Collector) Read(out []uint64) {
	for len(out) > 0 {
		short, long := onlyBin[:min(len(out), len(onlyBin))], []uint16(nil)
		if c.route != nil {
			short, long = c.nextSteps(int64(min(len(out), len(c.steps))))
		}
		steps := long
		if long == nil {
			steps = c.steps[:len(short)]
			for i, bin := range short {
				steps[i] = uint16(bin)
			}
		}
		for done := follow(c.heads, steps, out); done < len(steps); done += 1 + follow(c.heads, steps[done+1:], out[done+1:]) {
			out[done] = c.readNearEnd(int(steps[done]))
		}
		out = out[len(steps):]
	}
}

// followInGo takes the next answer of each step's bin. It returns how many it took before one that is near the end of its block.
func followInGo(heads []head, steps []uint16, out []uint64) int {
	out = out[:len(steps)]
	for i, bin := range steps {
		h := &heads[bin]
		if h.at >= h.limit {
			return i
		}
		out[i] = binary.LittleEndian.Uint64(h.block[h.at:h.at+8])&h.mask + h.base
		h.at += h.width
	}
	return len(steps)
}

// readNearEnd reads an answer a byte at a time. A bin's next block is requested only when three
// quarters of this one are used, so that hundreds of bins can share a few spare blocks.
func (c *Collector) readNearEnd(bin int) uint64 {
	h, r := &c.heads[bin], c.readers[bin]
	if r == nil {
		r = extmem.NewReader[byte](c.drive, c.answers.Bins[bin].Tape, extmem.Keep)
		r.Ahead, c.readers[bin] = 0, r
		r.StartAt(c.entries[bin] * int64(h.width))
		h.hold(r.Block)
	} else if h.limit < len(h.block)-8 {
		r.Request(1)
		h.limit = len(h.block) - 8
	}
	var value uint64
	for i := range h.width {
		if h.at == len(h.block) {
			h.hold(r.Next())
		}
		value |= uint64(h.block[h.at]) << (8 * i)
		h.at++
	}
	return value + h.base
}

func (h *head) hold(block []byte) {
	h.block, h.at, h.limit = block, 0, len(block)-len(block)/4-9
}

// Close gives the collector's blocks back. It can be started again.
func (c *Collector) Close() {
	for _, r := range c.readers {
		if r != nil {
			r.Close()
		}
	}
	if c.route != nil {
		c.route.Close()
	}
	clear(c.readers)
	c.route = nil
}
