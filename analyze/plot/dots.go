package plot

import (
	"fmt"
	"io"

	"github.com/dustin/go-humanize"

	"github.com/bwtforge/bwtforge/analyze"
)

// side is the width and height of a dot plot, in cells.
const side = 800

// Dots is a dot plot: the reference runs to the right, and the query upward. Forward matches rise,
// in blue, and reverse ones fall, in orange.
type Dots struct {
	reference, query *analyze.Text
	cells            [side][side]uint8 // by y and x, a bit for each strand
	counts           [2]int64
}

// NewDots starts the plot of two texts, which must stay open until it is written.
func NewDots(reference, query *analyze.Text) *Dots { return &Dots{reference: reference, query: query} }

func cellOf(t *analyze.Text, position int64) int64 { return position * side / t.Rows() }

// Add draws a match.
func (d *Dots) Add(m analyze.Match) {
	strand, direction, start := 0, int64(1), m.Query
	if m.Reverse {
		strand, direction, start.Offset = 1, -1, d.query.RecordLength(start.Record)-1-start.Offset
	}
	d.counts[strand]++
	x, y := d.reference.Position(m.Reference), d.query.Position(start)
	if m.Length > 1 { // from the middle of the first symbol to that of the last
		steps := 2*(m.Length*side/min(d.reference.Rows(), d.query.Rows())) + 1
		for step := range steps {
			d.mark(x, y, direction, float64(m.Length-1)*float64(step)/float64(steps), strand)
		}
	}
	d.mark(x, y, direction, float64(m.Length-1), strand)
}

func (d *Dots) mark(x, y, direction int64, along float64, strand int) {
	column := (float64(x) + 0.5 + along) * side / float64(d.reference.Rows())
	row := (float64(y) + 0.5 + along*float64(direction)) * side / float64(d.query.Rows())
	d.cells[int(row)][int(column)] |= 1 << strand
}

// WriteSVG writes the picture.
func (d *Dots) WriteSVG(w io.Writer) error {
	c := newCanvas(w, side, side, "", clip(d.reference.Name(), 90), clip(d.query.Name(), 90))
	c.text(0, -28, `fill="`+blue+`"`, fmt.Sprintf("forward matches: %s", humanize.Comma(d.counts[0])))
	c.text(side/3, -28, `fill="`+orange+`"`, fmt.Sprintf("reverse matches: %s", humanize.Comma(d.counts[1])))
	for _, position := range ticks(0, d.reference.Rows()) {
		c.xTick(float64(cellOf(d.reference, position)), position)
	}
	for _, position := range ticks(0, d.query.Rows()) {
		c.yTick(float64(side-cellOf(d.query, position)), position)
	}
	eachWideRecord(d.reference, func(name string, lo, hi float64) {
		c.line(lo, 0, lo, side, grey)
		c.line(hi, 0, hi, side, grey)
		if room := int(hi-lo) / 7; room >= 5 {
			c.text((lo+hi)/2, -6, `text-anchor="middle" font-size="11"`, clip(name, room))
		}
	})
	eachWideRecord(d.query, func(name string, lo, hi float64) {
		c.line(0, side-lo, side, side-lo, grey)
		c.line(0, side-hi, side, side-hi, grey)
		if hi-lo >= 11 {
			c.text(side+6, side-(lo+hi)/2+4, `font-size="11"`, clip(name, 17))
		}
	})
	for strand, colour := range []string{blue, orange} {
		d.writeStrand(c, 1<<strand, colour)
	}
	return c.close()
}

// eachWideRecord visits the records that are wide enough to be told apart.
func eachWideRecord(t *analyze.Text, visit func(name string, lo, hi float64)) {
	for record := range t.Records() {
		start := t.Position(analyze.Place{Record: record})
		if lo, hi := cellOf(t, start), cellOf(t, start+t.RecordLength(record)+1); hi-lo >= 4 {
			visit(string(t.RecordName(record)), float64(lo), float64(hi))
		}
	}
}

// writeStrand writes a path for each row of cells, since parsers limit the size of an attribute.
func (d *Dots) writeStrand(c *canvas, bit uint8, colour string) {
	c.printf(`<g transform="translate(.5 -.5)" stroke="%s" stroke-width="1.6" stroke-linecap="round">`+"\n", colour)
	for y := range d.cells {
		row, opening := &d.cells[y], `<path d="`
		for x := 0; x < side; x++ {
			if row[x]&bit == 0 {
				continue
			}
			start := x
			for x+1 < side && row[x+1]&bit != 0 {
				x++
			}
			c.printf("%sM%d %dh%d", opening, start, side-y, x-start)
			opening = ""
		}
		if opening == "" {
			c.printf(`"/>` + "\n")
		}
	}
	c.printf("</g>\n")
}
