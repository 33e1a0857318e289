package stream

import (
	"math/bits"

	"github.com/bwtforge/bwtforge/construct/internal/keysort"
	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
	"github.com/bwtforge/bwtforge/extmem"
)

// groups collects rows by their keys, each key's in order of arrival. It is a counting sort whose
// counters are the slots of a hash table. A row is its position, above the symbol before it.
type groups struct {
	format   keysort.Format
	out      *keysort.Outlet
	mostRows int // in a record

	queue *rowQueue

	table []group // at most half full
	used  []usedSlot
	// rows holds each row below the number of its slot, in order of arrival.
	rows []uint64
	// These hold the rows by group, in the columns of a record.
	symbols, highs []byte
	lows           []uint32
}

// Rows wait in a queue, so that the loop which makes them and the loop which hashes them are both short.
type rowQueue struct {
	keys, rows, ties [queueRoom]uint64
	count            int
}

const queueRoom = 512

type group struct {
	key   uint64
	count uint32 // 0 in an empty slot; while rows are sorted, the place of the next
}

type usedSlot struct {
	slot int
	tie  uint64 // of the group's first row
}

const (
	rowBits = 48
	// rowsPerSlot sizes the table. Text has ten or more rows in a group.
	rowsPerSlot = 4
	// groupRowCost is the memory for each row: its two places, and its share of the table.
	groupRowCost = 8 + 6 + 24/rowsPerSlot
	// mostGroupRows stay in the cache with their table. More would make hardly fewer records.
	mostGroupRows = 128 << 10
)

func newGroups(g *shuffle.Stage, f keysort.Format, out *keysort.Outlet, rows int) *groups {
	slots := int(max(4, floorPower(int64(rows/rowsPerSlot))))
	room := extmem.BlockLen[byte](g.Drive) - shuffle.Slack - f.Head - longestReach - 1 - tagSize - numberSize - 1
	return &groups{
		format: f, out: out, mostRows: min(keysort.MaxRows, room/f.Row),
		queue: &shuffle.Take[rowQueue](g, 1)[0], table: shuffle.Take[group](g, slots), used: shuffle.Take[usedSlot](g, slots/2)[:0],
		rows:    shuffle.Take[uint64](g, rows)[:0],
		symbols: shuffle.Take[byte](g, rows), lows: shuffle.Take[uint32](g, rows), highs: shuffle.Take[byte](g, rows),
	}
}

// mayWant reports whether this pass has any keys that start with a word.
func (g *groups) mayWant(word uint64) bool {
	return g.out.From.Key[0] <= word && word <= g.out.Until.Key[0]
}

// wants reports whether a row belongs to this pass, by the first two words of its padded key and
// its tie. That must be decided row by row: a group that lay across the border of two passes would
// be cut into other records in each, and go to both or neither.
func (g *groups) wants(first, second, tie uint64) bool {
	return !precedes(first, second, tie, &g.out.From) && precedes(first, second, tie, &g.out.Until)
}

func precedes(first, second, tie uint64, m *keysort.Mark) bool {
	return first < m.Key[0] || first == m.Key[0] && (second < m.Key[1] || second == m.Key[1] && tie < m.Tie)
}

// noNumber is the second word of a key that has only one.
const noNumber = ^uint64(0)

// numberWord returns the second word of a key that has a number.
func numberWord(number uint64) uint64 { return number<<(64-8*numberSize) | noNumber>>(8*numberSize) }

// offer adds a row with a key of one word, if it is wanted.
func (g *groups) offer(key, row, tie uint64) {
	if g.wants(key, noNumber, tie) {
		g.add(key, row, tie)
	}
}

// add takes a row. The ties that come with one key must ascend.
func (g *groups) add(key, row, tie uint64) {
	if g.queue.count == queueRoom {
		g.join()
	}
	q := g.queue
	q.keys[q.count], q.rows[q.count], q.ties[q.count] = key, row, tie
	q.count++
}

// join moves the waiting rows to their groups. Any of them may start a group.
func (g *groups) join() {
	for done := 0; done < g.queue.count; {
		n := min(g.queue.count-done, cap(g.rows), cap(g.used))
		if n > min(cap(g.rows)-len(g.rows), cap(g.used)-len(g.used)) {
			g.send()
		}
		countRows(g, done, done+n)
		done += n
	}
	g.queue.count = 0
}

// countRowsInGo counts the rows of the queue from lo up to hi in their groups.
func countRowsInGo(g *groups, lo, hi int) {
	table, q, rows := g.table, g.queue, g.rows[len(g.rows):][:hi-lo]
	shift, mask := bits.LeadingZeros64(uint64(len(table)-1))&63, uint64(len(table)-1)
	for i, key := range q.keys[lo:hi] {
		slot := (key ^ key>>32) * 0x9E3779B97F4A7C15 >> shift
		for table[slot].key != key && table[slot].count != 0 {
			slot = (slot + 1) & mask
		}
		if table[slot].count == 0 {
			table[slot].key = key
			g.used = append(g.used, usedSlot{int(slot), q.ties[lo+i]})
		}
		table[slot].count++
		rows[i] = slot<<rowBits | q.rows[lo+i]
	}
	g.rows = g.rows[:len(g.rows)+hi-lo]
}

// sendAll sends every row that has been added.
func (g *groups) sendAll() {
	g.join()
	g.send()
}

// send turns the groups into records, and empties them.
func (g *groups) send() {
	var place uint32
	for _, used := range g.used {
		place, g.table[used.slot].count = place+g.table[used.slot].count, place
	}
	g.sortRows()
	place = 0
	for _, used := range g.used {
		group := &g.table[used.slot]
		// Each row came with a greater tie than the one before. So the first tie plus a row's number
		// in the group is not above its own tie, and below that of any later record.
		for tie := used.tie; place < group.count; {
			n := min(group.count-place, uint32(g.mostRows))
			g.putRecord(group.key, tie, place, place+n)
			place, tie = place+n, tie+uint64(n)
		}
		group.count = 0
	}
	g.used, g.rows = g.used[:0], g.rows[:0]
}

func (g *groups) sortRows() {
	table, symbols, lows, highs := g.table, g.symbols, g.lows[:len(g.symbols)], g.highs[:len(g.symbols)]
	hasLows, hasHighs := g.format.Row > 1, g.format.Row > 1+lowSize
	for _, row := range g.rows {
		next := &table[row>>rowBits].count
		place := *next
		symbols[place], *next = byte(row), place+1
		if hasLows {
			lows[place] = uint32(row >> 8)
		}
		if hasHighs {
			highs[place] = byte(row >> 40)
		}
	}
}

// putRecord sends the sorted rows from lo up to hi.
func (g *groups) putRecord(key, tie uint64, lo, hi uint32) {
	var spelled [24]byte
	length, tie := spellKey(spelled[:], key, tie)
	f, rows := g.format, int(hi-lo)
	size := f.Head + length + 1 + rows*f.Row
	if !g.out.Batch.Fits(size) {
		g.out.Flush()
	}
	record := g.out.Batch.Add(size)
	keysort.PutHead(record, length, tie)
	*(*[16]byte)(record[f.Head:]) = [16]byte(spelled[:])
	record[f.Head+length] = byte(rows)
	payload := record[f.Head+length+1:]
	if copy(payload, g.symbols[lo:hi]); f.Row > 1 {
		copy(payload[rows:], extmem.Cast[byte](g.lows[lo:hi]))
	}
	if f.Row > 1+lowSize {
		copy(payload[rows*(1+lowSize):], g.highs[lo:hi])
	}
}
