package fm

import "github.com/bwtforge/bwtforge/internal/store"

// Extract walks back from each kept row within the range, and from the first after it, side by
// side. A walk in a circular record that is a power stays in one copy of the root, which spells
// the same.
func (x *index) Extract(codes []uint32, record store.Record, offset int64) {
	recordEnd := x.start(record) + record.Length
	start := x.start(record) + offset
	end := start + int64(len(codes))
	var rows, places, stops []int64 // of each walk: it reads the symbols from its stop up to its place
	for stop := start; stop < end; {
		place := min(recordEnd, (stop/x.stride+1)*x.stride)
		rows, places, stops = append(rows, x.rowAt(record, place, recordEnd)), append(places, place), append(stops, stop)
		if stop = place; len(rows) < x.lanes && stop < end {
			continue
		}
		x.spell(codes, start, rows, places, stops)
		rows, places, stops = rows[:0], places[:0], stops[:0]
	}
}

func (x *index) rowAt(record store.Record, position, recordEnd int64) int64 {
	switch {
	case position < recordEnd:
		return x.rowsAt.Get(position / x.stride)
	case x.kind == store.EBWT:
		return x.starts.Get(record.Number)
	}
	return record.Number // the row of its terminator
}

// spell runs walks to their stops. codes holds the positions from start on.
func (x *index) spell(codes []uint32, start int64, rows, places, stops []int64) {
	letters := make([]uint32, len(rows))
	for len(rows) > 0 {
		x.transform.LFAll(letters, rows)
		kept := 0
		for i, place := range places[:len(rows)] {
			if place--; place-start < int64(len(codes)) {
				codes[place-start] = x.transform.Symbol(letters[i])
			}
			if place > stops[i] {
				rows[kept], places[kept], stops[kept] = rows[i], place, stops[i]
				kept++
			}
		}
		rows = rows[:kept]
	}
}
