package stream

// An expander takes phrases in the order of the ranks of their next samples. Each position of a
// phrase joins the group of its key, and so every group is in its final order. When the groups
// fill their memory they leave as records. A record's tie is the rank that its first row came with,
// which puts the records of one key in order too.

import (
	"encoding/binary"
	"math/bits"
	"sort"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/keysort"
	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
)

// jobForGroups returns the sorting of the rows of phrases. Its tasks are their bins, and then the tapes of loose rows.
func (s *sorter) jobForGroups(p *phrases, room int64) *keysort.Job {
	slots, rows := s.plan.expanderSizes(p.Chunk, s.Levels[0].Size)
	job := &keysort.Job{
		Format: keysort.Format{Head: keysort.HeadFor(p.Ranks), Row: s.rowSize(), Grouped: true}, Goal: keysort.Visits, Crew: s.crew,
		Name: stageName(0, "rows"), Limits: s.plan.limits(expanderMemory(slots, rows), 0, room), Stretches: len(p.Bins) + len(p.Loose), ProducerTapes: 1,
	}
	job.Bins = shuffle.MaxBins // no answers are collected
	job.NewProducer = func(g *shuffle.Stage, out *keysort.Outlet) func(int) {
		x := &expander{
			phrases: p, drive: g.Drive, whole: s.Top.Whole, positions: s.wantsPositions(), terminated: s.Manifest.Kind.Terminated(),
			slots:  shuffle.Take[phrase](g, int(slots)),
			groups: newGroups(g, job.Format, out, int(rows)),
		}
		return x.expand
	}
	return job
}

func expanderMemory(slots, rows int64) int64 { return slots*phraseCost + rows*groupRowCost }

// A phrase in memory. Its body is padded as its keys are.
type phrase struct {
	body  uint64
	place uint64 // its first position, above its shape
}

const phraseCost = 16

type expander struct {
	*phrases
	*groups
	drive                 *extmem.Drive
	whole                 *keysort.Mark
	positions, terminated bool
	slots                 []phrase // by rank
}

func (x *expander) expand(task int) {
	if task < len(x.Bins) {
		x.expandBin(task)
	} else {
		x.expandLoose(x.Loose[task-len(x.Bins)])
	}
	x.sendAll()
}

func (x *expander) expandBin(task int) {
	first := int64(task) * x.Chunk
	size := min(x.Chunk, x.Ranks-first)
	// A bin that is larger than the slots, for want of tapes to deal to, is read more than once.
	for lo := int64(0); lo < size; lo += int64(len(x.slots)) {
		slots, rank := x.slots[:min(int64(len(x.slots)), size-lo)], uint64(first+lo)
		x.place(&x.Bins[task], slots, uint64(lo))
		// The row of the whole text must be the first of its record, to be found again.
		if x.whole != nil && x.whole.Tie-rank < uint64(len(slots)) {
			x.expandAll(slots[:x.whole.Tie-rank], rank)
			x.sendAll()
			slots, rank = slots[x.whole.Tie-rank:], x.whole.Tie
		}
		x.expandAll(slots, rank)
	}
}

// A shapeRule has ones in the bytes of a shape's body, and the padding that follows them.
type shapeRule struct{ mask, fill uint64 }

var shapeRules = func() (rules [1 << shapeBits]shapeRule) {
	for shape, size := range bodySizes {
		if rules[shape].mask = ^(^uint64(0) >> (8 * size)); shape < openPhrase {
			rules[shape].fill = ^rules[shape].mask
		}
	}
	return rules
}()

// place puts the phrases of a bin into slots by rank, where the first slot is for the rank lo within the bin.
func (x *expander) place(bin *shuffle.Bin, slots []phrase, lo uint64) {
	clear(slots)
	j := placeJob{slots: slots, first: lo, head: x.headSize(), mask: ^uint64(0) >> (64 - 8*x.headSize())}
	j.fixed = j.head + 2*bitset.Bit(x.positions)
	for i := range bin.Tapes {
		j.page = 0 // each tape has its own
		bin.OneTape(i).Blocks(x.drive, extmem.Keep, func(records []byte) { placeBlock(&j, records) })
	}
}

// A placeJob is where phrases go, and how they lie on a tape.
type placeJob struct {
	slots       []phrase
	first       uint64 // the rank of the first slot, within the bin
	head, fixed int    // the bytes of a head, and all before the body
	mask        uint64 // of a head
	page        uint64 // the rest of the positions, by the last page record
}

func placeBlockInGo(j *placeJob, records []byte) {
	for at := 0; at < len(records); {
		record := (*[24]byte)(records[at : at+24])
		word := binary.LittleEndian.Uint64(record[:])
		shape := word & shapeMask
		if shape == pageRecord {
			j.page, at = uint64(uint32(word))>>8<<pageBits, at+pageSize
			continue
		}
		rule := &shapeRules[shape]
		if slot := word&j.mask>>shapeBits - j.first; slot < uint64(len(j.slots)) {
			j.slots[slot] = phrase{
				body:  binary.BigEndian.Uint64(record[j.fixed&15:])&rule.mask | rule.fill,
				place: (j.page|uint64(binary.LittleEndian.Uint16(record[j.head&7:])))<<shapeBits | shape,
			}
		}
		at += j.fixed + int(packedSizes>>(shape*4)&15)
	}
}

// packedSizes is bodySizes, in four bits each. It stays in a register, since finding each record waits for the last.
const packedSizes uint64 = 0x0876543288765430

// expandAll adds the rows of phrases, of which the first has the given rank.
func (x *expander) expandAll(phrases []phrase, rank uint64) {
	pass := passBounds{x.out.From.Key[0], x.out.From.Tie, x.out.Until.Key[0], x.out.Until.Tie}
	for lo := 0; lo < len(phrases); lo += queuedPhrases {
		if x.queue.count > queueRoom-queuedPhrases*(longestReach+1) {
			x.join()
		}
		part := phrases[lo:min(len(phrases), lo+queuedPhrases)]
		// No key of the others is also a key of a plain phrase, so it does not matter that they come later.
		for others := queueRows(x.queue, part, rank+uint64(lo), &pass); others != 0; others &= others - 1 {
			i := lo + bits.TrailingZeros8(others)
			x.expandOther(phrases[i], rank+uint64(i))
		}
	}
}

// queuedPhrases are taken apart together.
const queuedPhrases = 8

// passBounds are the marks between which a pass lies, for keys of one word.
type passBounds struct{ fromKey, fromTie, untilKey, untilTie uint64 }

// queueRowsInGo queues those rows of the plain phrases, which end at an LMS position or are open,
// that lie within a pass. It returns a bit for each other phrase.
//
// A body holds the symbol before a position in its top byte, and the position's key below. Moved a
// byte up, it is the body of the next position.
//
// A loop over the positions of each phrase would end where no processor can predict. So it takes
// the last position of every phrase, then the last but one, and so on, and counts only those that
// exist. Equal keys are equally long, and so still come in the order of the phrases.
func queueRowsInGo(q *rowQueue, phrases []phrase, rank uint64, pass *passBounds) (others uint8) {
	var sizes [queuedPhrases]int
	var tags [queuedPhrases]uint64
	longest := 0
	for i, p := range phrases {
		shape := int(p.place & shapeMask)
		isOpen, isOther := bitset.Bit(shape == openPhrase), bitset.Bit(shape > openPhrase)
		sizes[i], tags[i] = shape&(isOther-1)-isOpen*(openPhrase-1), 0xFF-uint64(isOpen)*(0xFF-tagOpen)
		longest, others = max(longest, sizes[i]), others|uint8(isOther)<<i
	}
	n := q.count
	for back := 1; back <= longest; back++ {
		for i, p := range phrases {
			offset, tie := sizes[i]-back, rank+uint64(i)
			body := ^(^p.body << (8 * offset & 63))
			key := body<<8 | tags[i]
			q.keys[n%queueRoom], q.rows[n%queueRoom], q.ties[n%queueRoom] = key, (p.place>>shapeBits+uint64(offset))<<8|body>>56, tie
			n += bitset.Bit(offset >= 0) & (isBefore(key, tie, pass.untilKey, pass.untilTie) &^ isBefore(key, tie, pass.fromKey, pass.fromTie))
		}
	}
	q.count = n
	return others
}

// isBefore returns 1 if one pair of key and tie is less than another, and else 0.
func isBefore(key, tie, otherKey, otherTie uint64) int {
	_, less := bits.Sub64(tie, otherTie, 0)
	_, less = bits.Sub64(key, otherKey, less)
	return int(less)
}

// expandOther adds the rows of a phrase that ends at a terminator, or is a run.
func (x *expander) expandOther(p phrase, rank uint64) {
	body, position, shape := p.body, p.place>>shapeBits, p.place&shapeMask
	if shape == runPhrase {
		x.expandRun(body, position, rank)
		return
	}
	for left := shape - openPhrase; left > 0; left-- {
		x.offer(body<<8|left, position<<8|body>>56, rank)
		body, position = body<<8, position+1
	}
}

// expandRun adds the rows of a long run: those that have more than a key's reach of it left.
func (x *expander) expandRun(body, position, rank uint64) {
	before, symbol, tag, number := body>>56, byte(body>>48), byte(body>>40), body&numberMask
	word := repeated(symbol, tag)
	if !x.mayWant(word) {
		return
	}
	// The rows' keys descend in a run of type L, and ascend in one of type S. So those of this pass lie together.
	left, step := number, ^uint64(0)
	if tag == tagRunS {
		left, step = ^number&numberMask, 1
	}
	firstBeyond := func(mark *keysort.Mark) uint64 {
		return uint64(sort.Search(int(left-longestReach), func(row int) bool {
			return precedes(word, numberWord(number+uint64(row)*step), rank, mark) == (tag == tagRunL)
		}))
	}
	lo, hi := uint64(0), left-longestReach
	if word == x.out.From.Key[0] || word == x.out.Until.Key[0] {
		from, until := firstBeyond(&x.out.From), firstBeyond(&x.out.Until)
		lo, hi = min(from, until), max(from, until)
	}
	for row := lo; row < hi; row++ {
		if row > 0 {
			before = uint64(symbol)
		}
		x.add(numberedKey(symbol, number+row*step, tag), (position+row)<<8|before, rank)
	}
}

func (x *expander) expandLoose(tape *extmem.Tape) {
	for block := range extmem.NewReader[loose](x.drive, tape, extmem.Keep).Blocks() {
		for _, rows := range block {
			start, symbol := rows.start>>8, byte(rows.start)
			if x.terminated {
				x.offerLoose(0, tagTerminator, start, uint64(rows.more)<<8|uint64(symbol))
				continue
			}
			for position := start; position < start+uint64(rows.more) && x.mayWant(repeated(symbol, tagSingle)); position++ {
				x.offerLoose(symbol, tagSingle, position, position<<8|uint64(symbol))
			}
		}
	}
}

// offerLoose adds a row whose key holds its position, if it is wanted. The position serves as the tie within its group.
func (x *expander) offerLoose(symbol, tag byte, position, row uint64) {
	if x.wants(repeated(symbol, tag), numberWord(position), 0) {
		x.add(numberedKey(symbol, 0, tag), row, position)
	}
}

// repeated returns the first word of a key of one symbol.
func repeated(symbol, tag byte) uint64 { return uint64(symbol)*0x0101010101010100 | uint64(tag) }

// A group's key is one word. That is the key itself, unless it has a number. numberedKey packs
// such a key into a word, which its tag tells from all others.
func numberedKey(symbol byte, number uint64, tag byte) uint64 {
	return uint64(symbol)<<56 | number<<8 | uint64(tag)
}

// spellKey writes the key of a group whose first row came with a tie. It returns the key's
// length, and the record's tie. Terminators and single cycles came with their positions, and those go into the key.
func spellKey(to []byte, key, tie uint64) (length int, _ uint64) {
	switch tag := byte(key); tag {
	case tagRunL, tagRunS:
		return putNumbered(to, key>>56, 1, tag, key>>8), tie
	case tagTerminator, tagSingle:
		return putNumbered(to, key>>56, 1, tag, tie), 0
	}
	binary.BigEndian.PutUint64(to, key)
	return 8 - bits.TrailingZeros64(^key)/8, tie // an LMS position never holds 0xFF
}
