package index

import (
	"errors"
	"fmt"
	"sort"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index/shape"
	"github.com/bwtforge/bwtforge/internal/store"
)

// A Record is one record of a build. A text is one record.
type Record struct {
	Number int64 // from 0, in the order of the input
	Name   string
	Length int64 // in symbols
}

var (
	// ErrUnknownRecord reports a name or number that no record has.
	ErrUnknownRecord = shape.ErrUnknownRecord
	// ErrAmbiguousRecord reports a name that several records have.
	ErrAmbiguousRecord = errors.New("the name is ambiguous")
)

// Records returns the number of records.
func (x *Index) Records() int64 { return x.build.Records }

// Record returns the record with a number.
func (x *Index) Record(number int64) (record Record, err error) {
	if number < 0 || number >= x.Records() {
		return record, fmt.Errorf("%s: %w: the build has %d, and number %d counts from 0", x.build.Dir, ErrUnknownRecord, x.Records(), number)
	}
	err = x.query(func() error {
		record = Record{number, string(x.records.appendName(nil, number)), x.records.get(number).Length}
		return nil
	})
	return record, err
}

// FindRecord returns the one record with a name. It reads all names.
func (x *Index) FindRecord(name string) (Record, error) {
	var found []int64
	err := x.query(func() error {
		var other []byte
		for number := int64(0); number < x.Records() && len(found) < 2; number++ {
			if other = x.records.appendName(other[:0], number); string(other) == name {
				found = append(found, number)
			}
		}
		return nil
	})
	switch {
	case err != nil:
		return Record{}, err
	case len(found) == 0:
		return Record{}, fmt.Errorf("%s: %w: none is named %q", x.build.Dir, ErrUnknownRecord, name)
	case len(found) > 1:
		return Record{}, fmt.Errorf("%s: %w: the records numbered %d and %d are both named %q", x.build.Dir, ErrAmbiguousRecord, found[0], found[1], name)
	}
	return x.Record(found[0])
}

// A recordTable views the mapped files records and names.
type recordTable struct {
	entries     []recordEntry
	names       []byte
	terminators int64 // how many follow each record in the count of positions
	pager       *extmem.Pager
}

type recordEntry struct{ end, nameEnd int64 }

func newRecordTable(build *store.Build, entries, names []byte, pager *extmem.Pager) recordTable {
	table := recordTable{entries: extmem.Cast[recordEntry](entries), names: names, pager: pager}
	if build.Kind == store.Multi {
		table.terminators = 1
	}
	return table
}

func (t *recordTable) entry(number int64) recordEntry {
	if number < 0 {
		return recordEntry{}
	}
	extmem.Touch(t.pager, &t.entries[number])
	return t.entries[number]
}

// get returns a record without its name.
func (t *recordTable) get(number int64) store.Record {
	start := t.entry(number - 1).end
	return store.Record{Number: number, Start: start, Length: t.entry(number).end - start}
}

func (t *recordTable) appendName(name []byte, number int64) []byte {
	stored := t.names[t.entry(number-1).nameEnd:t.entry(number).nameEnd]
	extmem.TouchAll(t.pager, stored)
	return append(name, stored...)
}

// positions returns where a record starts and ends, as the file sa counts.
func (t *recordTable) positions(number int64) (start, end int64) {
	return t.entry(number-1).end + number*t.terminators, t.entry(number).end + number*t.terminators
}

// holding returns the number of the first record that ends after a position.
func (t *recordTable) holding(position int64) int64 {
	return int64(sort.Search(len(t.entries), func(i int) bool { return t.entry(int64(i)).end+int64(i)*t.terminators > position }))
}
