package shape

import (
	"errors"
	"fmt"
	"math"

	"github.com/bwtforge/bwtforge/internal/shapes"
	"github.com/bwtforge/bwtforge/internal/shapes/dynamic"
)

// MaxStatic is the greatest static symbol of a parameterized Dynamic index.
const MaxStatic = shapes.Absent - 2

// ErrUnknownRecord reports a record that was never added, or is removed.
var ErrUnknownRecord = errors.New("no such record")

// A Dynamic index of records of the symbol S counts matches, and takes and drops records without
// sorting the others again. Count may run concurrently with itself, but nothing with Add or Remove.
type Dynamic[S uint32 | float64] struct {
	index   *dynamic.Index
	linear  bool
	encode  func(*shapes.Encoder, []S) error
	present []bool
}

// NewParameterized returns an empty index that matches up to a renaming of the parameters.
// Its records are circular unless linear is set.
func NewParameterized(linear bool, isParameter func(symbol uint32) bool) *Dynamic[uint32] {
	return &Dynamic[uint32]{index: dynamic.New(shapes.Parameterized), linear: linear, encode: func(e *shapes.Encoder, symbols []uint32) error {
		numbers := map[uint32]int{}
		for i, symbol := range symbols {
			if isParameter(symbol) {
				if _, met := numbers[symbol]; !met {
					numbers[symbol] = len(numbers)
				}
				e.Parameter(numbers[symbol])
			} else if e.Static(symbol + 1); symbol > MaxStatic {
				return fmt.Errorf("the static symbol %d at offset %d is above %d", symbol, i, MaxStatic)
			}
		}
		return nil
	}}
}

// NewCartesian returns an empty index that matches series with the same Cartesian tree.
// Its records are circular unless linear is set.
func NewCartesian(linear bool) *Dynamic[float64] {
	return &Dynamic[float64]{index: dynamic.New(shapes.Cartesian), linear: linear, encode: func(e *shapes.Encoder, values []float64) error {
		for i, value := range values {
			if math.IsNaN(value) {
				return fmt.Errorf("the value at offset %d is NaN, which has no place in any order", i)
			}
			e.Value(shapes.FloatValue(value))
		}
		return nil
	}}
}

func (d *Dynamic[S]) signature(symbols []S, linear bool) ([]shapes.Symbol, error) {
	if len(symbols) >= shapes.MaxRows {
		return nil, shapes.ErrTooLong
	}
	encoder := shapes.NewEncoder(nil, linear)
	if err := d.encode(encoder, symbols); err != nil {
		return nil, err
	}
	cycle := encoder.Finish()
	shapes.NewSigner(nil, d.index.Rule).Sign(cycle)
	return cycle, nil
}

// Add appends a record, and returns its number: the count of all that were added before.
func (d *Dynamic[S]) Add(record []S) (int, error) {
	signature, err := d.signature(record, d.linear)
	if err != nil {
		return 0, err
	} else if d.Rows()+len(signature) > shapes.MaxRows {
		return 0, shapes.ErrTooLong
	}
	d.present = append(d.present, true)
	return d.index.Add(signature), nil
}

// Remove takes out the record with a number. The others keep theirs.
func (d *Dynamic[S]) Remove(record int) error {
	if record < 0 || record >= len(d.present) || !d.present[record] {
		return fmt.Errorf("%w: %d", ErrUnknownRecord, record)
	}
	d.present[record] = false
	d.index.Remove(record)
	return nil
}

// Count returns the number of matches of a pattern. The empty one matches in every row.
func (d *Dynamic[S]) Count(pattern []S) (int, error) {
	signature, err := d.signature(pattern, false)
	if err != nil {
		return 0, err
	}
	return d.index.Search(signature).Len(), nil
}

// Rows returns the number of symbols in all records, terminators included.
func (d *Dynamic[S]) Rows() int { return d.index.Len() }

// Bytes estimates the memory that the index holds.
func (d *Dynamic[S]) Bytes() int64 { return d.index.Bytes() }
