package shape

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"html"
	"io"
	"math"
	"strings"

	"github.com/bwtforge/bwtforge/internal/seqio"
	"github.com/bwtforge/bwtforge/internal/shapes/input"
)

// The measures of a plot, in pixels, and the most records that it shows.
const (
	plotColumns, plotHeight = 1100, 220
	plotLeft, plotMargin    = 80, 30
	plotPanels              = 24
)

// A Plot draws the curves of a build of series, with matches marked on them.
type Plot struct {
	index *Index
	// panels holds, for each record with a match, the patterns' colours on it.
	panels  map[int64]*panel
	omitted int64
}

// A panel is a curve cut into at most plotColumns slices.
type panel struct {
	length, matches int64
	// marked holds for each slice 1 plus the last pattern that matches from there to the next.
	marked []int
}

// NewPlot starts a plot, for a build that was read as series or CSV.
func (x *Index) NewPlot() (*Plot, error) {
	if format := x.build.Options.Format; format != input.CSV && format != input.Series {
		return nil, fmt.Errorf("%s has no curve to plot: that needs the kind cbwt with --input csv or series", x.build.Dir)
	}
	return &Plot{index: x, panels: map[int64]*panel{}}, nil
}

func (p *Plot) newPanel(record int64) *panel {
	length := p.index.build.Notes(int(record)).Size() / 4
	return &panel{length: length, marked: make([]int, min(length, plotColumns))}
}

func (c *panel) slice(offset int64) int { return int(offset * int64(len(c.marked)) / c.length) }

// Mark enters a hit of a pattern with so many symbols.
func (p *Plot) Mark(hit Hit, symbols int) {
	c := p.panels[hit.Record]
	if c == nil && len(p.panels) == plotPanels {
		p.omitted++
		return
	} else if c == nil {
		c = p.newPanel(hit.Record)
		p.panels[hit.Record] = c
	}
	c.matches++
	from := c.slice(hit.Offset)
	for i := from; i < max(from+1, c.slice(hit.Offset+min(int64(symbols)-1, c.length))); i++ {
		c.marked[i%len(c.marked)] = 1 + hit.Pattern
	}
}

// WriteSVG draws the first two dozen records that have a match, or the first record if none has.
func (p *Plot) WriteSVG(w io.Writer) error {
	const step = plotHeight + 2*plotMargin
	if len(p.panels) == 0 && p.index.build.Records > 0 {
		p.panels[0] = p.newPanel(0)
	}
	var svg strings.Builder
	top := plotMargin
	for record := range p.index.build.Records {
		if c := p.panels[record]; c != nil && c.length > 0 {
			if err := p.draw(&svg, int(record), c, top); err != nil {
				return err
			}
			top += step
		}
	}
	if p.omitted > 0 {
		fmt.Fprintf(&svg, "<text x=\"%d\" y=\"%d\">%d more matches lie in other records</text>\n", plotLeft, top-plotMargin/2, p.omitted)
	}
	_, err := fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="13">`+
		"\n<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n%s</svg>\n", plotLeft+plotColumns+plotMargin, top, svg.String())
	return err
}

// An extent holds the least and the greatest value of a slice.
type extent struct{ low, high float64 }

func (p *Plot) extents(record int, c *panel) (slices []extent, all extent, err error) {
	notes := bufio.NewReader(p.index.build.Notes(record))
	var word [4]byte
	all = extent{math.Inf(1), math.Inf(-1)}
	for offset := range c.length {
		if _, err := io.ReadFull(notes, word[:]); err != nil {
			return nil, all, err
		}
		value, i := float64(math.Float32frombits(binary.LittleEndian.Uint32(word[:]))), c.slice(offset)
		if i == len(slices) {
			slices = append(slices, extent{value, value})
		}
		slices[i], all = extent{min(slices[i].low, value), max(slices[i].high, value)}, extent{min(all.low, value), max(all.high, value)}
	}
	return slices, all, nil
}

var plotColours = []string{"#d62728", "#1f77b4", "#2ca02c", "#ff7f0e", "#9467bd"}

func (p *Plot) draw(svg *strings.Builder, record int, c *panel, top int) error {
	slices, all, err := p.extents(record, c)
	if err != nil {
		return err
	}
	x := func(i int) float64 { return plotLeft + float64(i)*plotColumns/float64(max(len(slices)-1, 1)) }
	line := func(lo, hi int, style string) {
		svg.WriteString(`<polyline fill="none" stroke-linejoin="round" ` + style + ` points="`)
		for i := lo; i < hi; i++ {
			for _, value := range []float64{slices[i].low, slices[i].high} {
				fmt.Fprintf(svg, "%.1f,%.1f ", x(i), float64(top)+plotHeight*(all.high-value)/max(all.high-all.low, math.SmallestNonzeroFloat64))
			}
		}
		svg.WriteString("\"/>\n")
	}
	label := func(x, y int, anchor, text string) {
		fmt.Fprintf(svg, "<text x=\"%d\" y=\"%d\" text-anchor=\"%s\">%s</text>\n", x, y, anchor, html.EscapeString(text))
	}
	label(plotLeft, top-10, "start", fmt.Sprintf("%s, matches: %d", seqio.AppendEscaped(nil, p.index.build.Name(record)), c.matches))
	label(plotLeft-8, top+10, "end", fmt.Sprintf("%.5g", all.high))
	label(plotLeft-8, top+plotHeight, "end", fmt.Sprintf("%.5g", all.low))
	label(plotLeft, top+plotHeight+16, "start", "0")
	label(plotLeft+plotColumns, top+plotHeight+16, "end", fmt.Sprint(c.length-1))
	line(0, len(slices), `stroke="#777"`)
	for lo, hi := 0, 1; lo < len(slices); lo, hi = hi, hi+1 {
		for hi < len(slices) && c.marked[hi] == c.marked[lo] {
			hi++
		}
		if c.marked[lo] > 0 {
			colour := plotColours[(c.marked[lo]-1)%len(plotColours)]
			fmt.Fprintf(svg, "<rect x=\"%.1f\" y=\"%d\" width=\"%.1f\" height=\"%d\" fill=\"%s\" opacity=\"0.15\"/>\n",
				x(lo), top, max(x(min(hi, len(slices)-1))-x(lo), 2), plotHeight, colour)
			line(lo, min(hi+1, len(slices)), `class="match" stroke-width="2.5" stroke="`+colour+`"`)
		}
	}
	return nil
}
